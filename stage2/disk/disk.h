/* The one way that portable code reaches a disk: the firmware's drive, an image or a device. */
#ifndef KEEL_DISK_DISK_H
#define KEEL_DISK_DISK_H

#include "lib/heap.h"
#include "lib/xxh32.h"

#define SECTOR_SIZE_MIN 512U
#define SECTOR_SIZE_MAX 4096U

/* LBAs from the disk must be below this, which keeps every byte offset below 2^63. */
#define LBA_LIMIT (1ULL << 51)

#define FIRST_HARD_DISK 0x80U /* the firmware's number for it; GRUB's hd0 */

struct disk {
    uint32_t sector_shift; /* 9 to 12 */
    uint64_t sectors;      /* only a hint: firmware may report 0, too few or too many */
    /* Reads any range of bytes. */
    bool (*read)(struct disk *disk, uint64_t offset, void *buffer, uint32_t size, struct why *why);
    /* For the boot state alone: one sector, zero-padded. Read it back to know. May be NULL. */
    void (*write)(struct disk *disk, uint64_t offset, const void *bytes, uint32_t size);
    /* Reads and adds to `sum`, faster than one after the other. May be NULL. */
    bool (*read_checksummed)(struct disk *disk, uint64_t offset, void *buffer, uint32_t size,
                             struct xxh32 *sum, struct why *why);
    uint32_t number;  /* the firmware's. On the host the disks count from FIRST_HARD_DISK. */
    const char *name; /* for messages about another disk than the boot disk */
    /* Set by a reader that is likely to want so many sectors after its next read. Only a hint. */
    uint16_t read_ahead;
};

struct chs_geometry {
    uint16_t cylinders; /* only a hint (chs-cylinders-wrong) */
    uint16_t heads;
    uint16_t sectors; /* in a track */
};

/* What has been learnt about the firmware's drive, for the machine report. */
struct drive_facts {
    uint8_t number;
    uint8_t edd_version;
    uint8_t error_status; /* of the last failed call */
    uint32_t errors;
    uint64_t error_lba;
    uint32_t proven_burst;        /* the most sectors that one call has delivered */
    struct chs_geometry geometry; /* all 0 unless the drive is read by CHS */
};

/* The condition of one of two copies. */
enum copy_state {
    COPY_GOOD,
    COPY_STALE, /* valid, but not the same as the copy that is in use */
    COPY_DAMAGED,
    COPY_UNREADABLE,
    COPY_UNCHECKED,
};

static inline uint32_t disk_sector_size(const struct disk *disk)
{
    return 1U << disk->sector_shift;
}

static inline uint64_t disk_bytes(const struct disk *disk, uint64_t sectors)
{
    return sectors << disk->sector_shift;
}

/* How many sectors `bytes` take up. */
static inline uint64_t disk_sectors(const struct disk *disk, uint64_t bytes)
{
    return (bytes + disk_sector_size(disk) - 1) >> disk->sector_shift;
}

static inline bool copy_is_bad(enum copy_state state)
{
    return state == COPY_DAMAGED || state == COPY_UNREADABLE;
}

const char *copy_state_name(enum copy_state state);

/* Extends `*crc` over a range of the disk. */
bool disk_crc32(struct disk *disk, uint64_t offset, uint32_t size, struct heap *heap, uint32_t *crc,
                struct why *why);

#endif
