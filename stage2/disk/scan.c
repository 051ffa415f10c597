#include "disk/scan.h"

static bool is_set(const struct grub_lead *lead)
{
    return lead->uuid[0] != '\0' && lead->uuid[sizeof lead->uuid - 1] == '\0' &&
           lead->prefix[sizeof lead->prefix - 1] == '\0';
}

/* The home slot has been read before, but a copy that failed then gets a second chance. */
static bool read_slot(struct scan *scan, const struct partition *partition,
                      struct scanned_slot *found)
{
    const struct slot *home = &scan->home_slot;

    if (!scan->has_home || partition->offset != scan->home_offset ||
        partition->size < PAYLOAD_SPACE_OFFSET || home->record_states[0] != COPY_GOOD ||
        home->record_states[1] != COPY_GOOD)
        return slot_read(&found->slot, scan->disk, partition, scan->heap, &found->why);
    found->slot = *home;
    found->slot.partition = partition;
    return true;
}

static void read_slots(struct scan *scan)
{
    for (uint32_t i = 0; i < scan->gpt.count && scan->slot_count < SLOTS_MAX; i++) {
        const struct partition *partition = &scan->gpt.partitions[i];
        if (!partition_may_be_slot(partition))
            continue;
        struct scanned_slot *found = &scan->slots[scan->slot_count++];
        found->why.text[0] = '\0';
        if (read_slot(scan, partition, found) && !slot_has_payload(&found->slot))
            explain(&found->why, "it holds no payload");
        if (found->slot.record == NULL)
            continue;
        if (!scan->has_home && scan->state.slot == NULL)
            slot_take_basics(&scan->home, found->slot.record);
        state_take(&scan->state, &found->slot);
        if (scan->lead == NULL && is_set(&found->slot.record->lead))
            scan->lead = &found->slot.record->lead;
    }
}

void scan_home(struct scan *scan, struct disk *disk, uint64_t home_lba, struct heap *heap)
{
    struct partition location = {.offset = disk_bytes(disk, home_lba),
                                 .size = PAYLOAD_SPACE_OFFSET};
    struct why ignored;

    scan->disk = disk;
    scan->heap = heap;
    scan->slot_count = 0;
    scan->lead = NULL;
    scan->state = (struct stored_state){0};
    scan->home = (struct slot_basics){0};
    scan->home_offset = location.offset;
    scan->has_home =
        home_lba < LBA_LIMIT && slot_read(&scan->home_slot, disk, &location, heap, &ignored);
    scan->home_slot.partition = NULL;
    if (scan->has_home)
        slot_take_basics(&scan->home, scan->home_slot.record);
}

bool scan_table(struct scan *scan, gpt_backup_policy *check_backup, struct why *why)
{
    bool found = gpt_read(&scan->gpt, scan->disk, &scan->home.hints, check_backup, scan->heap, why);

    read_slots(scan);
    return found;
}

void scan_notify(const struct scan *scan, enum notice_kind kind, const struct partition *partition,
                 const char *text)
{
    if (scan->notify != NULL)
        scan->notify(scan->notify_context, &(struct notice){kind, text, partition});
}
