/* The names and command lines of payloads that are stored in slots. */
#ifndef KEEL_BOOTMETH_SLOT_H
#define KEEL_BOOTMETH_SLOT_H

#include "disk/layout.h"

/* Of the candidate for a record's payload `index`. It takes the partition's number. */
static inline const char *slot_name_pattern(uint32_t index)
{
    return index == PAYLOAD_OLD ? "slot%u.old" : "slot%u";
}

/* A copy on `heap` with %U as the partition's GUID and %% as %; or NULL. */
const char *slot_expand(const char *arguments, const struct partition *partition, struct heap *heap,
                        struct why *why);

#endif
