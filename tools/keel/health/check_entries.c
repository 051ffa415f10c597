/* What would boot, what would fail and why, and the notices that the loader would print. */
#include "health/check_entries.h"

#include "bootmeth/grub.h"
#include "entries/boot_count.h"
#include "entries/boot_dir_search.h"
#include "entries/empty_initrd.h"
#include "entries/list.h"
#include "entries/passed_over.h"
#include "gpt/partition.h"
#include "load/flat.h"
#include "load/load.h"
#include "loader/grub_core.h"
#include "loader/kernel_doubt.h"
#include "loader/simulate.h"
#include "loader/slot_policy.h"
#include "util/arena.h"
#include "util/host_heap.h"
#include "util/log.h"
#include "util/quote.h"
#include "util/size_text.h"
#include "volume/assemble.h"
#include "volume/md.h"

/* As far as the candidate opens. */
static void describe(struct candidate_result *result, const struct scan *scan)
{
    uint32_t mark = host_heap.mark;
    struct payload payload;
    struct why ignored;

    if (candidate_open(result->candidate, scan, &payload, &ignored)) {
        result->file_count = payload.part_count;
        result->files = allocate(payload.part_count * sizeof *result->files);
        for (uint32_t i = 0; i < payload.part_count; i++) {
            const struct payload_part *part = &payload.parts[i];
            result->files[i] = (struct described_file){
                text("%s", part->file->name), part->file->size, text("%s", part->arguments)};
        }
        result->doubt = kernel_doubt(&payload);
        result->lacks_boot_sector =
            payload.kind == KIND_BOOT_SECTOR && boot_sector_is_absent(payload.parts[0].file);
        load_identify(&payload, &host_heap, &ignored);
    }
    result->kind = kind_name(payload.kind);
    host_heap.rewind(&host_heap, mark);
}

static const struct slot *kept_slot(const struct health *health, const struct candidate *grub)
{
    const struct scanned_slot *at = health->inspected->scan.slots;

    while (at->slot.partition != grub->partition)
        at++;
    return &at->slot;
}

static const char *candidate_fix(const struct health *health, const struct candidate *candidate)
{
    if (candidate->tier == TIER_KEPT)
        return text("to drop it: %s",
                    problem_fix_install(health, kept_slot(health, candidate), ""));
    if (candidate->slot != NULL && candidate->on_trial)
        return problem_fix_command(health, "update", " --payload FILE");
    if (candidate->slot != NULL)
        return problem_fix_install(health, candidate->slot, " --payload FILE");
    if (candidate->method->source == SOURCE_FILE_ENTRY)
        return text("correct or remove %s in %s", printable(candidate->origin),
                    printable(candidate->device->name));
    return text("install a loader in that partition, or unmark it: sgdisk -A %u:clear:2 %s",
                candidate->partition->number, target_for_gdisk(&health->inspected->target));
}

/* The loader does not need its first sector, but keel uninstall does. */
static void check_kept_grub(struct health *health, const struct candidate *candidate)
{
    struct grub_core core;
    struct why why;

    if (!grub_core_kept(kept_slot(health, candidate), &core, &why))
        problem_add(health, "payload",
                    text("%s starts, but keel uninstall cannot put it back: %s",
                         printable(candidate->name), printable(why.text)),
                    candidate_fix(health, candidate));
}

/* For an array or a logical volume, its partition is in use for as long as it is active. */
static bool is_mounted(const struct target *target, const struct partition *partition)
{
    for (const struct sysfs_partition *part = target->known; part != NULL; part = part->next)
        if (part->in_use && part->number == partition->number)
            return true;
    return false;
}

/* A volume that cannot be read need not be one that boots, so none of these is a problem. */
static void note(void *context, const struct notice *notice)
{
    static const char *const codes[] = {
        [NOTICE_ERROR] = "skipped", [NOTICE_DIRTY] = "dirty", [NOTICE_ROLLBACK] = "rollback",
        [NOTICE_ENTRY] = "entry",   [NOTICE_LINE] = "line",   [NOTICE_UNVERIFIED] = "unverified"};
    struct health *health = context;

    if (notice->kind == NOTICE_DEFAULT) /* check_default.c says more */
        return;
    /* Linux is still writing a mounted file system's journal, and there is nothing to cure. */
    if (notice->kind == NOTICE_DIRTY && is_mounted(&health->inspected->target, notice->partition))
        return;
    struct problem *added =
        problem_add_warning(health, codes[notice->kind], printable(notice->text));
    if (notice->kind == NOTICE_DIRTY)
        added->fix = "mount that file system once, and unmount it; if Linux refuses, run e2fsck or "
                     "xfs_repair on it";
}

const char *check_entries_why_empty(struct inspected_disk *inspected)
{
    const struct gpt *gpt = &inspected->scan.gpt;
    const char *reason = "nothing would boot: there is no payload and no boot entry";
    bool has_searched = false;

    for (const struct partition *at = gpt->partitions; at < gpt->partitions + gpt->count; at++) {
        if (partition_may_hold_entries(at) || partition_is_for_assembly(at))
            has_searched = true;
        else if (!partition_may_be_slot(at) && inspect_write_conflict(inspected, at) == NULL &&
                 probe_is_file_system(&inspected->target, at->offset, at->size))
            reason = text("%s; partition %u is not searched, being of type %s", reason, at->number,
                          partition_type_name(at));
    }
    return !has_searched ? reason
                         : text("%s; entries go in loader/entries, EFI/Linux, extlinux.conf, "
                                "limine.conf or grub/grub.cfg, and syslinux.cfg is not read",
                                reason);
}

static void explain_empty_list(struct health *health)
{
    const struct slot *disabled = slot_policy_disabled(&health->inspected->scan);

    if (disabled != NULL)
        problem_add(
            health, "empty",
            text("nothing would boot: partition %u has priority 0", disabled->partition->number),
            text("sgdisk -A %u:set:48 %s", disabled->partition->number,
                 target_for_gdisk(&health->inspected->target)));
    else if (inspect_home_slot(health->inspected) != NULL)
        problem_add(health, "empty", check_entries_why_empty(health->inspected),
                    problem_fix_empty(health));
}

/* Much firmware drops all but 32 bits of a sector number (lba-reach-limit). CHS has 24. */
static void check_reach(struct health *health, const struct candidate *candidate)
{
    const struct target *target = &health->inspected->target;
    bool chs = inspect_has_chs(health->inspected);
    uint64_t reach = disk_bytes(&target->disk, chs ? STAGE1_CHS_SECTORS : FOUR_GIB);

    if (target->read_end <= reach && candidate->partition->offset < reach)
        return;
    struct problem *added = problem_add_warning(
        health, "reach",
        text("the files of %s lie beyond %s, which %s cannot reach", printable(candidate->name),
             size_text(reach), chs ? "CHS reads" : "some firmware"));
    added->fix = text("keep them in a partition that ends within the first %s", size_text(reach));
}

static struct candidate_result *judge(struct health *health, const struct candidate *candidate)
{
    const struct scan *scan = &health->inspected->scan;
    struct candidate_result *result = allocate(sizeof *result);
    struct why why;

    result->is_automatic = candidate_is_automatic(candidate, scan);
    bool is_next =
        (health->will_boot == NULL && result->is_automatic) || candidate == health->boot.once;
    /* GRUB's menus are full of entries that Keel cannot start, and need not. */
    result->is_needed = is_next || candidate->method->is_automatic == NULL;
    if (!grub_entry_is_understood(candidate, scan, &why))
        problem_add_warning(
            health, "line",
            text("%s: %s", printable(candidate->device->name), printable(why.text)));
    health->inspected->target.read_end = 0;
    result->candidate = candidate;
    describe(result, scan);
    if (result->doubt != NULL)
        problem_add_warning(health, "kernel",
                            text("%s: %s", printable(candidate->name), result->doubt));
    if (!simulate_candidate(candidate, scan, &why) ||
        (is_next && !simulate_reading(candidate, scan, &why))) {
        result->failure = printable(why.text);
        return result;
    }
    check_reach(health, candidate);
    if (candidate->tier == TIER_KEPT)
        check_kept_grub(health, candidate);
    if (health->loader_runs && is_next)
        health->will_boot = candidate;
    return result;
}

/* The kept GRUB does not count: where it is all that starts, the reasons are still of interest. */
static bool one_would_start(const struct health *health)
{
    for (const struct candidate_result *at = health->results; at != NULL; at = at->next)
        if (at->failure == NULL && at->is_automatic && at->candidate->tier != TIER_KEPT)
            return true;
    return false;
}

/* The slots have lines of their own. */
static void note_passed_over(void *context, enum passed_over kind, const char *reason)
{
    struct health *health = context;

    if (kind == PASSED_OVER_REFUSED || (kind == PASSED_OVER_OTHER && !one_would_start(health)))
        problem_add_warning(health, "passed-over", printable(reason));
}

/* Partitioners set the bootable flag on /boot by habit. That matters only if nothing else boots. */
static void report_failures(struct health *health)
{
    bool one_starts = one_would_start(health);

    for (const struct candidate_result *at = health->results; at != NULL; at = at->next) {
        if (at->failure == NULL || (one_starts && at->lacks_boot_sector))
            continue;
        const char *what = text("%s: %s", printable(at->candidate->name), at->failure);
        if (at->is_needed)
            problem_add(health, "payload", what, candidate_fix(health, at->candidate));
        else if (at->is_automatic)
            problem_add_warning(health, "payload", what);
    }
    passed_over_list(&health->inspected->scan, &health->boot, note_passed_over, health);
}

/* Only a warning, since the member may be on a disk that this command was not given. */
static void check_mirrors(struct health *health)
{
    const struct device_set *devices = health->boot.devices;
    uint32_t current;
    uint32_t wanted;

    for (const struct block_device *at = devices != NULL ? devices->first : NULL; at != NULL;
         at = at->next)
        if (at->partition != NULL && md_is_degraded(at, &current, &wanted))
            problem_add_warning(
                health, "degraded",
                text("%s: only %u of its %u members %s present and up to date; %s",
                     printable(at->name), current, wanted, current == 1 ? "is" : "are",
                     health->inspected->target.is_device ? "see /proc/mdstat"
                                                         : "name any other image with --with"));
}

void check_entries(struct health *health)
{
    struct scan *scan = &health->inspected->scan;
    struct candidate_result **link = &health->results;
    struct why why;

    scan->notify_context = health;
    scan->notify = note;
    if (!bootmeth_list(scan, &health->boot, &why))
        refuse("%s: %s", health->inspected->target.name, why.text);
    if (health->boot.first == NULL)
        explain_empty_list(health);
    for (struct candidate **next = &health->boot.first, *at;
         (at = empty_initrd_settle(scan, &health->boot, next)) != NULL; next = &at->next) {
        *link = judge(health, at);
        link = &(*link)->next;
    }
    report_failures(health);
    for (const struct grub_script *at = health->boot.scripts; at != NULL; at = at->next)
        if (at->needs_saving != NULL)
            problem_add_warning(
                health, "save-env",
                text("%s: %s", printable(at->device->name), printable(at->needs_saving)));
    check_mirrors(health);
}
