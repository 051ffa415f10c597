/* Checks the table and the loader's own parts. check_entries.c has the other half. */
#include "health/health.h"

#include "gpt/edit.h"
#include "health/check_default.h"
#include "health/check_entries.h"
#include "health/names.h"
#include "util/arena.h"
#include "util/host_heap.h"

/* Asks the code that repairs, so that the advice is what would really work. */
static struct backup_conflict find_backup_conflict(const struct health *health)
{
    struct write_plan unused = {.target = &health->inspected->target};
    struct gpt_edit table;

    gpt_edit_open(&table, &unused, &health->inspected->scan.gpt);
    return gpt_edit_backup_conflict(&table);
}

static void check_backup_location(struct health *health)
{
    const struct target *target = &health->inspected->target;
    bool grown = health->inspected->scan.gpt.copies[GPT_BACKUP].header_lba < target->disk.sectors;
    struct backup_conflict conflict = find_backup_conflict(health);
    const char *what = grown ? "the disk has grown, so other systems will not find the backup GPT"
                             : "the end of the disk is cut off, and the backup GPT with it";

    if (conflict.kind == BACKUP_CAN_MOVE)
        problem_add(health, "disk-size", what, FIX_REPAIR);
    else if (conflict.kind == BACKUP_END_UNREADABLE)
        problem_add(health, "disk-size", text("%s; %s", what, conflict.text), FIX_FAILING_DISK);
    else
        problem_add(health, "disk-size", text("%s; %s", what, conflict.text),
                    grown ? text("if nothing needs them: sgdisk -e %s", target_for_gdisk(target))
                          : "enlarge the disk or shrink that partition, then run keel repair");
}

static void check_table(struct health *health)
{
    static const char *const sides[] = {"primary", "backup"};
    const struct target *target = &health->inspected->target;
    const struct gpt *gpt = &health->inspected->scan.gpt;
    uint64_t backup_lba = gpt->copies[GPT_BACKUP].header_lba;

    if (mbr_protective_entry(&gpt->mbr) == NULL)
        problem_add(health, "mbr", "sector 0 has no protective MBR", FIX_REPAIR);
    for (uint32_t side = 0; side < GPT_SIDES; side++) {
        const struct gpt_copy *copy = &gpt->copies[side];
        if (side == GPT_BACKUP && backup_lba >= target->disk.sectors)
            continue; /* it is cut off, which is reported below */
        if (copy->header_state != COPY_GOOD)
            problem_add(
                health, "gpt",
                text("the %s GPT header is %s", sides[side], copy_state_name(copy->header_state)),
                FIX_REPAIR);
        if (copy->array_state != COPY_GOOD)
            problem_add(
                health, "gpt",
                text("the %s GPT entries are %s", sides[side], copy_state_name(copy->array_state)),
                FIX_REPAIR);
    }
    if (backup_lba != target->disk.sectors - 1)
        check_backup_location(health);
    for (uint32_t i = 0; i < gpt->count; i++) {
        const char *conflict = inspect_write_conflict(health->inspected, &gpt->partitions[i]);
        if (conflict != NULL)
            problem_add(health, "partition", conflict,
                        text("see sgdisk -v %s", target_for_gdisk(target)));
    }
}

static const char *fix_for_grub(const struct health *health)
{
    const struct migration *migration = health->migration;

    if (migration->obstacle == NULL)
        return problem_fix_command(health, "migrate", "");
    return migration->advice != NULL ? migration->advice : "none is needed while GRUB boots it";
}

static void check_stage1(struct health *health)
{
    struct inspected_disk *inspected = health->inspected;
    const struct slot *home = inspect_home_slot(inspected);
    const char *reinstall = problem_fix_command(
        health, "install", inspected->scan.slot_count ? "" : " --add-partition");
    bool has_moved = health->stage1 == STAGE1_GOOD && home != NULL &&
                     home->partition->entry.first_lba != inspected->stage1.slot_lba;
    bool is_left_behind = has_moved && stage1_has_chs(&inspected->stage1);
    struct stage1_choice choice;

    if (health->migration != NULL)
        problem_add(health, "stage1", "sector 0 holds GRUB", fix_for_grub(health));
    else if (health->stage1 == STAGE1_FOREIGN)
        problem_add(health, "stage1", "sector 0 holds other boot code than Keel's", reinstall);
    else if (health->stage1 != STAGE1_GOOD)
        problem_add(health, "stage1", text("stage 1 is %s", names_stage1_state(health->stage1)),
                    home != NULL ? FIX_REPAIR : reinstall);
    else if (stage1_sector_size(&inspected->stage1) != disk_sector_size(&inspected->target.disk))
        problem_add(health, "stage1", "stage 1 was installed for another sector size", reinstall);
    else if (!stage1_search(&inspected->stage1, &inspected->target.disk, &host_heap, &choice))
        problem_add(health, "stage1", "stage 1 finds no valid stage 2",
                    is_left_behind ? FIX_REPAIR : reinstall);
    else
        health->loader_runs = inspected->scan.gpt.mbr.signature == MBR_SIGNATURE;

    if (has_moved)
        problem_add(health, "moved",
                    text("partition %u has moved, %s", home->partition->number,
                         is_left_behind ? "and with --chs on stage 1 looks only where it was"
                                        : "so stage 1 now depends on the primary GPT"),
                    FIX_REPAIR);
}

static void check_copies(struct health *health, const struct slot *slot, const char *code,
                         const char *what, const enum copy_state states[COPIES])
{
    const char *fix = FIX_REPAIR;

    if (slot->record == NULL)
        fix = problem_fix_install(health, slot, " --payload FILE");
    else if (states[0] != COPY_GOOD && states[1] != COPY_GOOD)
        fix = problem_fix_install(health, slot, "");
    for (uint32_t copy = 0; copy < COPIES; copy++)
        if (states[copy] != COPY_GOOD)
            problem_add(health, code,
                        text("copy %u of %s in partition %u is %s", copy + 1, what,
                             slot->partition->number, copy_state_name(states[copy])),
                        fix);
}

static void check_state(struct health *health, const struct stored_state *state)
{
    for (uint32_t copy = 0; copy < COPIES; copy++)
        if (state->copies[copy] != COPY_GOOD)
            problem_add(health, "state",
                        text("copy %u of the boot state is %s", copy + 1,
                             copy_state_name(state->copies[copy])),
                        FIX_REPAIR);
}

static void check_slot(struct health *health, const struct slot *slot)
{
    struct target *target = &health->inspected->target;
    const struct partition *partition = slot->partition;
    struct slot_health *found = &health->slots[health->slot_count++];
    struct stage2_copy *copies = found->stage2;

    *found = (struct slot_health){slot, .contents = {CONTENTS_NONE, "nothing"}};
    if (partition->size != 0 && partition->offset < target->size)
        found->contents = probe_range(target, partition->offset,
                                      min64(partition->size, target->size - partition->offset));
    for (uint32_t copy = 0; copy < COPIES; copy++)
        stage2_check(&copies[copy], slot->disk, slot_copy_offset(slot, copy), &host_heap);
    if (copies[0].state == COPY_GOOD && copies[1].state == COPY_GOOD &&
        copies[0].crc != copies[1].crc)
        copies[1].state = COPY_STALE;

    if (slot->too_new) {
        problem_add(health, "newer", text("partition %u is of a later format", partition->number),
                    "use the keel that wrote it");
    } else if (found->contents.kind == CONTENTS_KEEL) {
        if (inspect_write_conflict(health->inspected, partition) != NULL)
            return; /* that is reported, and nothing can be repaired before it */
        check_copies(health, slot, "stage2", "stage 2",
                     (enum copy_state[]){copies[0].state, copies[1].state});
        check_copies(health, slot, "record", "the record", slot->record_states);
        if (slot == health->inspected->scan.state.slot)
            check_state(health, &health->inspected->scan.state);
    } else if (slot->marked) {
        problem_add(health, "overwritten",
                    text("partition %u now holds %s", partition->number, found->contents.name),
                    health->migration != NULL && health->migration->partition == partition
                        ? fix_for_grub(health)
                        : problem_fix_install(health, slot, " --force"));
    }
}

void health_check(struct health *health, struct inspected_disk *inspected)
{
    *health = (struct health){inspected, stage1_classify(&inspected->stage1),
                              .problems_end = &health->problems, .warnings_end = &health->warnings};
    if (!inspected->has_table) {
        const char *problem;
        const char *fix;
        inspect_explain_table(inspected, &problem, &fix);
        problem_add(health, "no-table", problem, fix);
        health->is_unread = probe_container(&inspected->target, &fix) != NULL;
        return;
    }
    check_table(health);
    const struct partition *retyped = inspect_retyped_slot(inspected);
    if (retyped != NULL)
        problem_add(
            health, "partition",
            text("partition %u holds Keel, but is no longer of the BIOS Boot type",
                 retyped->number),
            text("sgdisk -t %u:ef02 %s", retyped->number, target_for_gdisk(&inspected->target)));
    health->migration = migration_find(inspected);
    check_stage1(health);
    for (uint32_t i = 0; i < inspected->scan.slot_count; i++)
        check_slot(health, &inspected->scan.slots[i].slot);
    check_entries(health);
    check_default(health);
    if (health->will_boot == NULL && health->problems == NULL)
        problem_add(health, "empty", "no BIOS Boot partition holds Keel",
                    problem_fix_install(health, NULL, " --add-partition --payload FILE"));
}

static struct inspected_disk *inspect_after(const struct write_plan *plan)
{
    struct inspected_disk *after = allocate(sizeof *after);

    write_plan_preview_target(plan, &after->target);
    inspect_read(after);
    return after;
}

struct health *health_predict(const struct write_plan *plan)
{
    struct health *health = allocate(sizeof *health);

    health_check(health, inspect_after(plan));
    return health;
}

struct health *health_predict_list(const struct write_plan *plan)
{
    struct health *health = allocate(sizeof *health);

    health_list(health, inspect_after(plan));
    return health;
}
