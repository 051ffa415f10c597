#include "loader/slot_policy.h"

#include "bootmeth/slot.h"
#include "device/probe.h"
#include "gpt/free_space.h"
#include "loader/simulate.h"
#include "util/arena.h"
#include "util/log.h"

#define PRIORITY_MAX POLICY_PRIORITY

const char *slot_policy_name(const struct partition *partition, uint32_t index)
{
    return text(slot_name_pattern(index), partition->number);
}

const struct candidate *slot_policy_fallback(const struct boot_state_edit *edit)
{
    const char *disk = edit->inspected.target.name;
    const struct candidate *unconfirmed = NULL;
    struct why ignored;

    for (const struct candidate *at = edit->boot.first; at != NULL; at = at->next) {
        if (at->method->source == SOURCE_CHAINLOAD ||
            !candidate_is_automatic(at, &edit->inspected.scan) ||
            !simulate_candidate(at, &edit->inspected.scan, &ignored))
            continue;
        if (!at->on_trial)
            return at;
        if (unconfirmed == NULL && at->slot != NULL)
            unconfirmed = at;
    }
    if (unconfirmed != NULL)
        refuse("%s has no intact, confirmed slot to fall back on\nIf %s works: keel confirm %s %s\n"
               "If not, replace it: keel install %s --partition %u --payload FILE",
               disk, unconfirmed->name, disk, unconfirmed->name, disk,
               unconfirmed->partition->number);
    return NULL;
}

enum {
    WORTH_TRIAL,
    WORTH_EMPTY,
    WORTH_OTHER, /* plus its priority */
};

/* The slot of the lowest worth is overwritten. */
static uint32_t worth(const struct scan *scan, const struct slot *slot)
{
    uint32_t policy = policy_of(scan, slot->partition);
    uint32_t priority = policy & POLICY_PRIORITY;

    if (!slot_has_payload(slot))
        return WORTH_EMPTY;
    return priority > 0 && !(policy & POLICY_SUCCESSFUL) ? WORTH_TRIAL : WORTH_OTHER + priority;
}

const char *slot_policy_adding(const struct target *target, uint64_t payload_size)
{
    ull mib = free_space_for_one(payload_size) / MIB;
    ull end = align_up(target->size, MIB) / MIB; /* the old backup GPT stays just before it */
    const char *enlarged;

    if (target->is_device)
        return text("sgdisk -n 0:0:+%lluM -t 0:ef02 %s", mib, target->name);
    const char *enlarging = target_enlarging(target, end + mib + 1, &enlarged);
    return text("%s && sgdisk -e -n 0:%lluM:+%lluM -t 0:ef02 %s", enlarging, end, mib,
                target->has_footer ? enlarged : target_for_gdisk(target));
}

static _Noreturn void refuse_one_slot(const struct target *target, uint64_t payload_size)
{
    refuse("%s has only one slot, and a trial needs two\n"
           "Add a BIOS Boot partition: %s\n"
           "Or update with no trial: keel install %s --payload FILE%s",
           target->name, slot_policy_adding(target, payload_size), target->name,
           target->is_device ? "" : "\nA new image gets two with keel create --slots 2.");
}

const struct slot *slot_policy_for_update(struct boot_state_edit *edit, const struct slot *kept,
                                          uint64_t payload_size)
{
    struct inspected_disk *inspected = &edit->inspected;
    const char *disk = inspected->target.name;
    const struct slot *best = NULL;
    const char *unusable = NULL;

    for (uint32_t i = 0; i < inspected->scan.slot_count; i++) {
        const struct slot *slot = &inspected->scan.slots[i].slot;
        const struct partition *partition = slot->partition;
        if (slot == kept)
            continue;
        const char *conflict = inspect_write_conflict(inspected, partition);
        if (conflict != NULL) {
            unusable = text("%s\nCheck the table with sgdisk -v %s", conflict,
                            target_for_gdisk(&inspected->target));
            continue;
        }
        struct probe_result contents =
            probe_range(&inspected->target, partition->offset, partition->size);
        if (probe_is_other(contents) || slot->too_new)
            unusable = text(
                "partition %u holds %s\nTo make it a slot: keel install %s --partition %u --force",
                partition->number, slot->too_new ? "a newer Keel" : contents.name, disk,
                partition->number);
        else if (best == NULL || worth(&inspected->scan, slot) < worth(&inspected->scan, best))
            best = slot;
    }
    if (best == NULL && unusable != NULL)
        refuse("%s has no free slot: %s", disk, unusable);
    if (best == NULL || inspected->scan.slot_count == 1)
        refuse_one_slot(&inspected->target, payload_size);
    return best;
}

/* Has bit N set if another slot with a payload has priority N, from 1 up. */
static uint32_t other_priorities(const struct scan *scan, const struct slot *written)
{
    uint32_t set = 0;

    for (uint32_t i = 0; i < scan->slot_count; i++) {
        const struct slot *slot = &scan->slots[i].slot;
        if (slot != written && slot_has_payload(slot))
            set |= 1U << (policy_of(scan, slot->partition) & POLICY_PRIORITY);
    }
    return set & ~1U;
}

/* What a priority becomes when those in `set` are numbered from 1 without gaps. 0 stays 0. */
static uint32_t renumbered(uint32_t priority, uint32_t set)
{
    uint32_t rank = 0;

    for (uint32_t each = 1; each <= priority; each++)
        rank += set >> each & 1;
    return min32(rank, PRIORITY_MAX - 1);
}

uint32_t slot_policy_make_room(struct gpt_edit *table, const struct scan *scan,
                               const struct slot *written)
{
    uint32_t set = other_priorities(scan, written);
    uint32_t top = 0;

    for (uint32_t i = 0; i < scan->slot_count; i++) {
        const struct slot *slot = &scan->slots[i].slot;
        uint32_t policy = policy_of(scan, slot->partition);
        uint32_t priority = policy & POLICY_PRIORITY;
        if (slot == written || !slot_has_payload(slot))
            continue;
        if (set & 1U << PRIORITY_MAX)
            priority = renumbered(priority, set);
        gpt_edit_set_policy(table, slot->partition->number, (policy & ~POLICY_PRIORITY) | priority);
        top = max32(top, priority);
    }
    return top + 1;
}

static bool is_enabled_and_confirmed(uint32_t policy)
{
    return (policy & POLICY_PRIORITY) != 0 && (policy & POLICY_SUCCESSFUL) != 0;
}

/* Whether the bits count, as they do once any slot with a record has some. */
static bool is_policy_in_force(const struct scan *scan)
{
    for (uint32_t i = 0; i < scan->slot_count; i++)
        if (scan->slots[i].slot.record != NULL && policy_bits(scan->slots[i].slot.partition) != 0)
            return true;
    return false;
}

/* Equals go in table order, so priority 1 is last unless a later slot has it too. */
static bool would_overtake(const struct scan *scan, const struct slot *written)
{
    for (uint32_t i = 0; i < scan->slot_count; i++) {
        const struct slot *slot = &scan->slots[i].slot;
        if (slot->partition->number > written->partition->number && slot_has_payload(slot) &&
            (policy_of(scan, slot->partition) & POLICY_PRIORITY) == 1)
            return true;
    }
    return false;
}

/* Spells out the other slots' policies, from priority 2 up if `lift`. */
static void keep_others(struct gpt_edit *table, const struct scan *scan, const struct slot *written,
                        bool lift)
{
    uint32_t set = other_priorities(scan, written);

    for (uint32_t i = 0; i < scan->slot_count; i++) {
        const struct slot *slot = &scan->slots[i].slot;
        uint32_t policy = policy_of(scan, slot->partition);
        uint32_t priority = policy & POLICY_PRIORITY;
        if (slot == written || !slot_has_payload(slot) || priority == 0)
            continue;
        if (lift)
            policy = (policy & ~POLICY_PRIORITY) | (renumbered(priority, set) + 1);
        gpt_edit_set_policy(table, slot->partition->number, policy);
    }
}

void slot_policy_prepare(struct gpt_edit *table, const struct scan *scan,
                         const struct partition *partition, bool gets_payload)
{
    const struct slot *slot = NULL;
    uint32_t policy = policy_bits(partition);
    bool lift = false;

    for (uint32_t i = 0; i < scan->slot_count; i++)
        if (scan->slots[i].slot.partition == partition)
            slot = &scan->slots[i].slot;
    if (slot == NULL || slot_has_payload(slot))
        return;
    if (slot->record == NULL && !is_enabled_and_confirmed(policy))
        policy = 0;
    if (gets_payload && (policy & POLICY_PRIORITY) == 0 && is_policy_in_force(scan)) {
        policy = POLICY_SUCCESSFUL | 1;
        lift = would_overtake(scan, slot);
    }

    /* The repair comes before any edit, since it writes the entries as they are. */
    bool disables_others =
        policy != 0 && !is_policy_in_force(scan) && other_priorities(scan, slot) != 0;
    if (policy == policy_bits(partition) && !disables_others)
        return;
    gpt_edit_require_valid(table);
    if (policy != 0)
        keep_others(table, scan, slot, lift);
    gpt_edit_set_policy(table, partition->number, policy);
    gpt_edit_commit(table);
}

static const struct partition *numbered_partition(const struct inspected_disk *inspected,
                                                  uint32_t number)
{
    const struct gpt *gpt = &inspected->scan.gpt;
    const char *name = inspected->target.name;

    for (uint32_t i = 0; i < gpt->count; i++) {
        const struct partition *partition = &gpt->partitions[i];
        if (partition->number != number)
            continue;
        if (inspect_home_slot(inspected) != NULL ? !partition_may_be_slot(partition)
                                                 : !partition_is_bios_boot(partition))
            refuse(
                "%s: partition %u is of type %s, not BIOS Boot\n"
                "Leave out --partition, and give --add-partition if there is none of that type.\n"
                "Only if its contents may be lost, change its type: sgdisk -t %u:ef02 %s",
                name, number, partition_type_name(partition), number,
                target_for_gdisk(&inspected->target));
        return partition;
    }
    refuse("%s has no partition %u:\n%s", name, number, partition_list_text(gpt));
}

const struct partition *slot_policy_for_install(const struct inspected_disk *inspected,
                                                uint32_t number)
{
    const struct slot *home = inspect_home_slot(inspected);

    if (number != 0)
        return numbered_partition(inspected, number);
    if (home != NULL)
        return home->partition;
    for (uint32_t i = 0; i < inspected->scan.slot_count; i++)
        if (partition_is_bios_boot(inspected->scan.slots[i].slot.partition))
            return inspected->scan.slots[i].slot.partition;
    return NULL;
}

const struct slot *slot_policy_disabled(const struct scan *scan)
{
    for (uint32_t i = 0; i < scan->slot_count; i++) {
        const struct slot *slot = &scan->slots[i].slot;
        if (slot_has_payload(slot) && (policy_of(scan, slot->partition) & POLICY_PRIORITY) == 0)
            return slot;
    }
    return NULL;
}

uint32_t slot_policy_for_create(uint32_t slots)
{
    return slots > 1 ? POLICY_SUCCESSFUL | 1 : 0;
}

void slot_policy_set_trial(struct gpt_edit *table, const struct partition *partition,
                           uint32_t tries, uint32_t priority)
{
    gpt_edit_set_policy(table, partition->number, tries << POLICY_TRIES_SHIFT | priority);
}

void slot_policy_set_confirmed(struct gpt_edit *table, const struct partition *partition)
{
    gpt_edit_set_policy(table, partition->number,
                        (policy_bits(partition) & POLICY_PRIORITY) | POLICY_SUCCESSFUL);
}

void slot_policy_end_trial(struct write_plan *plan, const struct scan *scan,
                           const struct partition *partition)
{
    struct gpt_edit table;

    if (policy_of(scan, partition) & POLICY_SUCCESSFUL)
        return;
    gpt_edit_open(&table, plan, &scan->gpt);
    gpt_edit_require_valid(&table);
    /* Some bit must stay set: with none on any slot, those of priority 0 would boot. */
    slot_policy_set_trial(&table, partition, 1, 0);
    gpt_edit_commit(&table);
}
