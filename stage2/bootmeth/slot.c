/* Candidates from the payloads that are stored in slots. */
#include "bootmeth/slot.h"

#include "disk/stored_part.h"
#include "entries/boot_count.h"
#include "entries/list.h"

const char *slot_expand(const char *arguments, const struct partition *partition, struct heap *heap,
                        struct why *why)
{
    uint32_t size = 1;

    for (const char *at = arguments; *at != '\0'; at++)
        size += *at == '%' ? GUID_TEXT_SIZE : 1;
    char *line = heap_take(heap, size, why);
    for (char *out = line; line != NULL && *arguments != '\0'; arguments++) {
        if (arguments[0] == '%' && arguments[1] == 'U') {
            guid_text(&partition->entry.guid, out);
            out += GUID_TEXT_SIZE - 1;
            arguments++;
        } else {
            *out++ = *arguments;
            arguments += arguments[0] == '%' && arguments[1] == '%';
        }
    }
    return line;
}

static bool open_stored(const struct candidate *candidate, const struct scan *scan,
                        struct payload *payload, struct why *why)
{
    const struct stored_payload *stored = candidate->stored;

    if (stored->kind >= KIND_STORED_END)
        return fail(why, "its kind of payload needs a newer Keel");
    payload->kind = (enum payload_kind)stored->kind;
    payload->address = stored->address;
    payload->width = stored->width;
    payload->height = stored->height;
    payload->depth = stored->depth;
    for (uint32_t i = 0; i < stored->part_count; i++) {
        struct file *file = stored_part_open(candidate->slot, stored, i, scan->heap, why);
        const char *arguments = slot_expand(stored->text + stored->parts[i].arguments,
                                            candidate->partition, scan->heap, why);
        if (file == NULL || arguments == NULL || !payload_add(payload, file, arguments, why))
            return false;
    }
    return true;
}

static bool list_slot(struct listing *listing, const struct slot *slot, uint32_t policy)
{
    for (uint32_t index = 0; index < PAYLOADS_PER_SLOT; index++) {
        const struct stored_payload *stored = &slot->record->payloads[index];
        if (stored->kind == KIND_NONE)
            continue;
        struct candidate *candidate =
            listing_add(listing, slot->partition, slot_name_pattern(index));
        if (candidate == NULL)
            return false;
        candidate->title = stored->text + stored->parts[0].name;
        candidate->slot = slot;
        candidate->stored = stored;
        candidate->on_trial = !(policy & POLICY_SUCCESSFUL);
        if (index == PAYLOAD_CURRENT) /* the tries are not for the older payload */
            candidate->tries = (policy & POLICY_TRIES) >> POLICY_TRIES_SHIFT;
    }
    return true;
}

static bool list_slots(struct listing *listing)
{
    const struct scan *scan = listing->scan;

    for (uint32_t priority = POLICY_PRIORITY; priority > 0; priority--) {
        for (uint32_t i = 0; i < scan->slot_count; i++) {
            const struct slot *slot = &scan->slots[i].slot;
            uint32_t policy = policy_of(scan, slot->partition);
            if (slot->record != NULL && (policy & POLICY_PRIORITY) == priority &&
                !list_slot(listing, slot, policy))
                return false;
        }
    }
    return true;
}

const struct bootmeth slot_bootmeth = {SOURCE_SLOT, list_slots, .open = open_stored,
                                       .name = "slot"};
