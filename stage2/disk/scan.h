/* What a disk holds, as the loader sees it: the table, the slots and what is damaged. */
#ifndef KEEL_DISK_SCAN_H
#define KEEL_DISK_SCAN_H

#include "disk/state.h"

/* Further partitions of a slot's type are ignored. */
#define SLOTS_MAX 16U

/* No more are opened. */
#define OTHER_DISKS_MAX 64U

struct scanned_slot {
    struct slot slot;
    struct why why; /* why it offers no candidate; empty if it does */
};

enum notice_kind {
    NOTICE_ERROR, /* a volume or a file is skipped */
    NOTICE_DIRTY,
    NOTICE_ROLLBACK,
    NOTICE_DEFAULT, /* that of keel set-default is gone */
    NOTICE_ENTRY,   /* an entry or a default will not do what was meant */
    /* The loader does not show those from here on. */
    NOTICE_LINE, /* a line of a file means nothing to Keel */
    NOTICE_UNVERIFIED,
};

struct notice {
    enum notice_kind kind;
    const char *text;
    const struct partition *partition; /* that it is about, or NULL */
};

struct volume;

struct scan {
    void (*notify)(void *context, const struct notice *notice); /* the caller's; may be NULL */
    void *notify_context;
    void (*on_mount)(struct volume *volume); /* likewise; it may set the volume's index */
    /* Likewise. Opens the next other disk, or gives NULL at the end. `*cursor` is 0 at first. */
    struct disk *(*other_disk)(const struct scan *scan, uint32_t *cursor);
    bool lacks_long_mode;    /* likewise */
    struct slot_basics home; /* known even if there is no table */
    bool has_home;           /* if not, the first slot with a record stands in */
    struct slot home_slot;   /* without its partition; kept so that its records are read once */
    uint64_t home_offset;
    struct disk *disk;
    struct heap *heap;
    struct gpt gpt;
    struct scanned_slot slots[SLOTS_MAX]; /* in table order */
    uint32_t slot_count;
    struct stored_state state;
    const struct grub_lead *lead; /* from the first record that has one; else NULL */
};

/* First the slot that stage 2 came from, for its settings and its hints to a displaced table. */
void scan_home(struct scan *scan, struct disk *disk, uint64_t home_lba, struct heap *heap);

/* Then the rest. Fails if there is no usable table. `check_backup` is as for gpt_read. */
bool scan_table(struct scan *scan, gpt_backup_policy *check_backup, struct why *why);

void scan_notify(const struct scan *scan, enum notice_kind kind, const struct partition *partition,
                 const char *text);

static inline bool scan_disk(struct scan *scan, struct disk *disk, uint64_t home_lba,
                             gpt_backup_policy *check_backup, struct heap *heap, struct why *why)
{
    scan_home(scan, disk, home_lba, heap);
    return scan_table(scan, check_backup, why);
}

#endif
