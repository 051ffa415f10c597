#include "disk/state.h"

#include "lib/crc32.h"
#include "lib/string.h"

static bool has_both_records(const struct slot *slot)
{
    return !copy_is_bad(slot->record_states[0]) && !copy_is_bad(slot->record_states[1]);
}

static bool is_better_home(const struct stored_state *stored, const struct slot *slot,
                           uint32_t generation)
{
    if (stored->slot == NULL)
        return true;
    if (generation != stored->state.generation)
        return generation > stored->state.generation;
    return has_both_records(slot) && !has_both_records(stored->slot);
}

void state_take(struct stored_state *stored, const struct slot *slot)
{
    const struct boot_state *found = slot->boot_states->found;
    uint32_t newer = found[1].generation > found[0].generation;

    if (!is_better_home(stored, slot, found[newer].generation))
        return;
    stored->state = found[newer];
    stored->slot = slot;
    memcpy(stored->copies, slot->boot_states->copies, sizeof stored->copies);
    if (stored->copies[!newer] == COPY_GOOD && found[0].crc != found[1].crc)
        stored->copies[!newer] = COPY_STALE;
}

void state_seal(struct boot_state *state)
{
    state->magic = BOOT_STATE_MAGIC;
    state->generation++;
    state->crc = crc32_add(0, state, offsetof(struct boot_state, crc));
}

bool state_write(struct stored_state *stored)
{
    const struct slot *slot = stored->slot;
    uint32_t first = state_first_to_write(stored);

    if (slot == NULL || slot->disk->write == NULL)
        return false;
    state_seal(&stored->state);
    for (uint32_t turn = 0; turn < COPIES; turn++) {
        uint32_t copy = first ^ turn;
        struct boot_state back;

        /* One record can outlive a mkfs, whose files may then use the other copy's sectors. */
        slot_read_state(slot, copy, &back);
        if (copy_is_bad(slot->record_states[copy]) && back.magic != BOOT_STATE_MAGIC) {
            stored->copies[copy] = COPY_DAMAGED;
            continue;
        }
        slot->disk->write(slot->disk, slot_copy_offset(slot, copy) + BOOT_STATE_OFFSET,
                          &stored->state, sizeof stored->state);
        slot_read_state(slot, copy, &back);
        stored->copies[copy] =
            memcmp(&back, &stored->state, sizeof back) ? COPY_DAMAGED : COPY_GOOD;
    }
    return stored->copies[0] == COPY_GOOD || stored->copies[1] == COPY_GOOD;
}
