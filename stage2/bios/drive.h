/* The firmware's drives, through the INT 13h extensions or else by CHS. */
#ifndef KEEL_BIOS_DRIVE_H
#define KEEL_BIOS_DRIVE_H

#include "disk/scan.h"

enum read_ahead {
    READ_AHEAD_FREELY,
    READ_AHEAD_PROVEN, /* only as many sectors as one call has delivered */
    READ_AHEAD_NEVER,
};

struct drive {
    struct disk disk;
    struct drive_facts facts;
    uint32_t burst;        /* sectors to ask for in one call */
    uint64_t proven_reach; /* LBAs below this are known not to wrap */
    enum read_ahead read_ahead;
    bool is_boot_drive;
    char name[sizeof "drive 80h"];
};

/* Stage 1 has just read stage 2 with this number and sector size, so both are right. */
void drive_open(struct drive *drive, uint8_t number, uint32_t sector_size);

/* A scan's `other_disk`: the hard disks that the firmware counts and can read, without `write`. */
struct disk *drive_next_other(const struct scan *scan, uint32_t *cursor);

/* A gpt_backup_policy: whether the firmware reaches `lba` without harm. It may read there. */
bool drive_surely_reaches(const struct disk *disk, uint64_t lba);

#endif
