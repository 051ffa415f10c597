#include "disk/slot.h"

#include "lib/crc32.h"
#include "lib/string.h"

bool partition_is_bios_boot(const struct partition *partition)
{
    return guid_equal(&partition->entry.type, &guid_bios_boot);
}

bool partition_may_be_slot(const struct partition *partition)
{
    return partition_is_bios_boot(partition) ||
           guid_equal(&partition->entry.type, &guid_chrome_os_kernel);
}

uint64_t stored_payload_size(const struct stored_payload *payload)
{
    uint64_t size = 0;

    for (uint32_t i = 0; i < payload->part_count; i++)
        size += align_up(payload->parts[i].size, PART_ALIGNMENT);
    return size;
}

static bool payload_is_valid(const struct stored_payload *payload)
{
    if (payload->kind == KIND_NONE)
        return payload->part_count == 0;
    if (payload->part_count == 0 || payload->part_count > PAYLOAD_PARTS_MAX ||
        payload->offset < PAYLOAD_SPACE_OFFSET || payload->offset >= LBA_LIMIT ||
        payload->text[sizeof payload->text - 1] != '\0')
        return false;
    for (uint32_t i = 0; i < payload->part_count; i++)
        if (max32(payload->parts[i].name, payload->parts[i].arguments) >= sizeof payload->text)
            return false;
    return true;
}

static enum copy_state read_record(struct slot *slot, uint32_t copy, struct record *record)
{
    uint64_t offset = slot_copy_offset(slot, copy) + RECORD_OFFSET;
    struct why ignored;

    slot->disk->read_ahead = 1; /* the boot state */
    bool was_read = slot->disk->read(slot->disk, offset, record, sizeof *record, &ignored);
    slot->disk->read_ahead = 0;
    if (!was_read)
        return COPY_UNREADABLE;
    if (record->magic != RECORD_MAGIC)
        return COPY_DAMAGED;
    slot->marked = true;
    if (crc32_add(0, record, sizeof *record) != CRC32_SEALED)
        return COPY_DAMAGED;
    slot->too_new |= record->version > FORMAT_VERSION;
    if (record->version != FORMAT_VERSION || !payload_is_valid(&record->payloads[0]) ||
        !payload_is_valid(&record->payloads[1]))
        return COPY_DAMAGED;
    return COPY_GOOD;
}

enum copy_state slot_read_state(const struct slot *slot, uint32_t copy, struct boot_state *state)
{
    struct why ignored;
    enum copy_state result = COPY_UNREADABLE;

    if (slot->disk->read(slot->disk, slot_copy_offset(slot, copy) + BOOT_STATE_OFFSET, state,
                         sizeof *state, &ignored)) {
        /* No write could supersede the last generation. */
        if (state->magic == BOOT_STATE_MAGIC && state->generation != UINT32_MAX &&
            crc32_add(0, state, sizeof *state) == CRC32_SEALED)
            return COPY_GOOD;
        bool blank =
            state->magic == 0 && memcmp(state, (uint8_t *)state + 1, sizeof *state - 1) == 0;
        result = blank ? COPY_GOOD : COPY_DAMAGED;
    }
    memset(state, 0, sizeof *state);
    return result;
}

bool slot_read(struct slot *slot, struct disk *disk, const struct partition *partition,
               struct heap *heap, struct why *why)
{
    enum copy_state *states = slot->record_states;

    *slot = (struct slot){disk, partition, .record_states = {COPY_DAMAGED, COPY_DAMAGED}};
    if (partition->size < PAYLOAD_SPACE_OFFSET)
        return fail(why, "the partition is too small to hold Keel");
    uint32_t start = heap->mark;
    struct boot_state_copies *boot_states = heap_take(heap, sizeof *boot_states, why);
    struct record *first = heap_take(heap, sizeof *first, why);
    uint32_t after_first = heap->mark;
    struct record *second = heap_take(heap, sizeof *second, why);
    if (boot_states == NULL || first == NULL || second == NULL)
        return false;

    for (uint32_t copy = 0; copy < COPIES; copy++) {
        states[copy] = read_record(slot, copy, copy == 0 ? first : second);
        if (states[copy] == COPY_GOOD)
            boot_states->copies[copy] = slot_read_state(slot, copy, &boot_states->found[copy]);
    }
    /* Behind a bad record the state counts only if the other is good. Failing reads are slow. */
    for (uint32_t copy = 0; copy < COPIES; copy++)
        if (states[copy] != COPY_GOOD && states[!copy] == COPY_GOOD)
            boot_states->copies[copy] = slot_read_state(slot, copy, &boot_states->found[copy]);
    if (states[0] == COPY_GOOD && states[1] == COPY_GOOD && first->crc != second->crc)
        states[second->generation > first->generation ? 0 : 1] = COPY_STALE;
    if (states[0] != COPY_GOOD)
        *first = *second;
    if (states[0] == COPY_GOOD || states[1] == COPY_GOOD) {
        slot->record = first;
        slot->boot_states = boot_states;
        heap->rewind(heap, after_first);
        return true;
    }
    heap->rewind(heap, start);
    if (slot->too_new)
        return fail(why, "it was written by a newer Keel");
    if (slot->marked || states[0] == COPY_UNREADABLE)
        return fail(why, "both copies of its record are damaged or unreadable");
    return fail(why, "Keel is not installed in it");
}

void slot_take_basics(struct slot_basics *basics, const struct record *record)
{
    *basics = (struct slot_basics){record->hints, record->settings, record->choice};
    basics->choice.name[sizeof basics->choice.name - 1] = '\0';
    memcpy(basics->confirmed, record->confirmed, sizeof basics->confirmed);
}
