/* The boot state: the one thing that the loader writes. */
#ifndef KEEL_DISK_STATE_H
#define KEEL_DISK_STATE_H

#include "disk/slot.h"

struct stored_state {
    struct boot_state state; /* the newest valid copy; zeros if there is none */
    const struct slot *slot; /* where it is kept; NULL if there is nowhere */
    enum copy_state copies[COPIES];
};

/* Takes the slot's boot state if it is the first, is newer than `stored`'s, or has a less damaged
 * slot. */
void state_take(struct stored_state *stored, const struct slot *slot);

/* Gives the edited state its next generation and its CRC. */
void state_seal(struct boot_state *state);

/* The copy to write first: a power cut then leaves the other one intact. */
static inline uint32_t state_first_to_write(const struct stored_state *stored)
{
    return stored->copies[0] == COPY_GOOD && stored->copies[1] != COPY_GOOD;
}

/* Seals it, and writes each copy whose sector is still Keel's. Succeeds if one reads back right. */
bool state_write(struct stored_state *stored);

#endif
