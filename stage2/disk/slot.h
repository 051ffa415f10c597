/* Reads and checks a slot's record, which describes its payloads, and its boot state. */
#ifndef KEEL_DISK_SLOT_H
#define KEEL_DISK_SLOT_H

#include "disk/layout.h"

struct boot_state_copies {
    struct boot_state found[COPIES];
    enum copy_state copies[COPIES];
};

struct slot {
    struct disk *disk;
    const struct partition *partition;
    struct record *record; /* NULL if neither copy is valid */
    enum copy_state record_states[COPIES];
    struct boot_state_copies *boot_states; /* as slot_read found them; NULL without a record */
    bool marked;                           /* some record has Keel's magic, valid or not */
    bool too_new;                          /* some record is valid, but of a later format */
};

static inline uint64_t slot_copy_offset(const struct slot *slot, uint32_t copy)
{
    return slot->partition->offset + (uint64_t)copy * COPY_SIZE;
}

static inline bool record_has_payload(const struct record *record)
{
    return record->payloads[PAYLOAD_CURRENT].kind != KIND_NONE ||
           record->payloads[PAYLOAD_OLD].kind != KIND_NONE;
}

static inline bool slot_has_payload(const struct slot *slot)
{
    return slot->record != NULL && record_has_payload(slot->record);
}

static inline bool slot_keeps_grub(const struct slot *slot)
{
    return slot->record != NULL && (slot->record->flags & RECORD_KEEPS_GRUB);
}

/* Stage 1 looks only at these; further slots may also be of the Chrome OS kernel type. */
bool partition_is_bios_boot(const struct partition *partition);
bool partition_may_be_slot(const struct partition *partition);

/* Fills in `slot` even on failure. The record and the boot states stay on `heap`. */
bool slot_read(struct slot *slot, struct disk *disk, const struct partition *partition,
               struct heap *heap, struct why *why);

/* Gives zeros for a copy that is not valid. One that was never written counts as good. */
enum copy_state slot_read_state(const struct slot *slot, uint32_t copy, struct boot_state *state);

/* What the loader needs of its own slot before it has a table. Zero if there is no record. */
struct PACKED slot_basics {
    struct gpt_hints hints;
    struct settings settings;
    struct default_choice choice;
    struct fingerprint confirmed[CONFIRMED_MAX];
};

void slot_take_basics(struct slot_basics *basics, const struct record *record);

/* The bytes that a payload takes up, padding included. */
uint64_t stored_payload_size(const struct stored_payload *payload);

#endif
