/* Stage 2: the story of a boot. */
#include "bios/a20.h"
#include "bios/dma.h"
#include "bios/drive.h"
#include "bios/entry.h"
#include "bios/jump.h"
#include "bios/platform.h"
#include "bios/ram.h"
#include "bios/terminal.h"
#include "bios/trap.h"
#include "bios/vbe.h"
#include "bootmeth/bootmeth.h"
#include "disk/stage2.h"
#include "entries/boot_count.h"
#include "entries/passed_over.h"
#include "load/load.h"
#include "ui/damage.h"
#include "ui/menu.h"

#define GIVE_UP_SECONDS 5U

static const struct console *const console = &firmware_console;
static struct machine machine = {
    .video = &vbe_firmware, .window = physical, .describe = platform_describe};
static struct heap *heap;
static struct drive drive;
static struct scan scan;
static struct boot_list boot;
static struct choice choice;
static struct report report = {.disk = &drive.disk, .drive = &drive.facts};

static void print_passed_over(void *context, enum passed_over kind, const char *text)
{
    (void)context, (void)kind;
    console_line(console, "Keel: %s", text);
}

/* Returns only if the user wants the menu. */
static void show_failure(const char *reason, bool has_menu)
{
    report_show(console, &report);
    if (has_menu)
        passed_over_list(&scan, &boot, print_passed_over, NULL);
    console_line(console, "Keel: cannot boot: %s", reason);
    console_line(console, "Press Space to keep this screen, %sEnter for the next device.",
                 has_menu ? "M for the menu, " : "");
    uint32_t key = console->wait_key(GIVE_UP_SECONDS);
    while (key == ' ')
        key = console_key(console);
    if (key == KEY_NONE || key == KEY_ENTER)
        jump_to_next_device();
}

static _Noreturn void give_up(const char *reason)
{
    show_failure(reason, false);
    jump_to_next_device();
}

static void report_trap(uint32_t vector, uint32_t address)
{
    struct why why;

    explain(&why, "processor exception %u at 0x%x", vector, address);
    give_up(why.text);
}

static void report_shut_gate(void)
{
    report.a20_method = NULL;
    report.scan = NULL; /* it points into the heap, which is out of reach */
    vbe_restore_text();
    give_up("the A20 gate stays shut");
}

static void prepare_machine(const struct handover_from_stage1 *from)
{
    machine.drive = from->drive;
    machine.pnp_segment = from->pnp_segment;
    machine.pnp_offset = from->pnp_offset;
    report.memory_call = ram_detect(&machine);
    report.memory = machine.memory;
    report.stage2[0] = from->copy_sectors == 0 ? COPY_GOOD : COPY_UNCHECKED;
    report.stage2[1] = from->copy_sectors == 0 ? COPY_UNCHECKED : COPY_GOOD;
    if (!ram_holds_stage2())
        give_up("the firmware leaves too little memory below 640 KiB");
    drive_open(&drive, from->drive, from->sector_paragraphs * PARAGRAPH);
    report.a20_method = a20_enable();
    if (report.a20_method == NULL)
        report_shut_gate();
    a20_keep_open(report_shut_gate);
    platform_detect(&machine);
    heap = ram_claim_heap(&machine);
    if (heap == NULL)
        give_up("the firmware reports less than 1 MiB of extended memory");
}

static void apply_settings(const struct handover_from_stage1 *from)
{
    scan_home(&scan, &drive.disk, from->slot_lba, heap);
    terminal_configure(&scan.home.settings);
    if (!scan.home.settings.no_ide_dma)
        dma_open(&drive.disk);
}

static void read_table(void)
{
    struct why why;

    report.scan = &scan;
    if (!scan_table(&scan, drive_surely_reaches, &why))
        give_up(why.text);
    if (!scan.has_home)
        terminal_configure(&scan.home.settings);
}

static void warn_of_damage(const struct handover_from_stage1 *from)
{
    uint32_t other = from->copy_sectors == 0;
    struct stage2_copy other_copy;

    stage2_check(&other_copy, &drive.disk,
                 disk_bytes(&drive.disk, from->slot_lba) + other * COPY_SIZE, heap);
    report.stage2[other] = other_copy.state;
    damage_warn(console, &scan, report.stage2);
}

static void print_notice(void *context, const struct notice *notice)
{
    (void)context;
    if (notice->kind < NOTICE_LINE)
        console_line(console, "Keel: warning: %s", notice->text);
}

static void list_candidates(void)
{
    struct why why;

    scan.notify = print_notice;
    scan.other_disk = drive_next_other;
    scan.lacks_long_mode = !(machine.cpu.features & CPU_LONG_MODE);
    if (!bootmeth_list(&scan, &boot, &why))
        give_up(why.text);
    if (scan.home.settings.serial_divisor == 0)
        terminal_configure(&boot.serial);
    boot_count_use_request(&scan, &boot);
}

/* Returns only if the candidate cannot be started; true if it is worth another try. */
static bool start(const struct candidate *candidate, struct why *why)
{
    struct payload payload;

    console_line(console, "Keel: starting %s (%s)", candidate->name, candidate->title);
    bool opened = choice.edited
                      ? candidate_open_edited(candidate, choice.line, &scan, &payload, why)
                      : candidate_open(candidate, &scan, &payload, why);
    if (!opened)
        return false;
    const struct plan *plan = load_plan(&payload, &machine, heap, why);
    if (plan == NULL || !load_pieces(plan, why) || !load_verify(&payload, why))
        return false;
    uint32_t jump = jump_prepare(plan);
    if (jump == 0)
        return false;
    if (vbe_set_mode(plan->video_mode))
        jump_to_payload(plan, jump);

    /* The kernel was about to be told of that mode, so it needs a new plan, with text. */
    machine.video = NULL;
    return true;
}

static void try_candidate(const struct candidate *candidate)
{
    uint32_t mark = heap->mark;
    struct why why;

    while (start(candidate, &why))
        heap->rewind(heap, mark);
    console_line(console, "Keel: %s failed: %s", candidate->name, why.text);
    heap->rewind(heap, mark);
}

/* Returns when the user leaves the choice to the list. */
static void offer_menu(uint32_t timeout)
{
    for (;; timeout = TIMEOUT_FOREVER) {
        menu_run(console, &boot, timeout, &report, &choice);
        if (choice.candidate == NULL)
            return;
        boot_count_start(&scan, &boot, choice.candidate, true, try_candidate);
        console_line(console, "Press a key for the menu.");
        console_key(console);
    }
}

static void offer_menu_if_wanted(void)
{
    if (console->wait_key(0) != KEY_NONE)
        offer_menu(TIMEOUT_FOREVER);
    else if (boot.timeout != 0)
        offer_menu(boot.timeout);
}

ASM_LINKAGE void keel_main(const struct handover_from_stage1 *from)
{
    trap_catch(report_trap);
    prepare_machine(from);
    apply_settings(from);
    read_table();
    warn_of_damage(from);
    list_candidates();
    offer_menu_if_wanted();
    for (;;) {
        boot_count_start_each(&scan, &boot, try_candidate);
        show_failure(scan.slot_count > 0 ? "nothing is left to start" : "no BIOS Boot partition",
                     true);
        offer_menu(TIMEOUT_FOREVER);
    }
}
