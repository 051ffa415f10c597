/* The layout of an undo file, which docs/internals/format.md describes. */
#ifndef KEEL_INSTALL_UNDO_FILE_H
#define KEEL_INSTALL_UNDO_FILE_H

#include "device/write_plan.h"
#include "disk/gpt.h"

#define UNDO_MAGIC 0x6F646E556C65654BULL /* "KeelUndo" */
#define UNDO_VERSION 1U
#define UNDO_PATCHES_MAX 16U

/* A change to the partition tables. Its old bytes, then its new ones, follow the header. */
struct PACKED undo_patch {
    uint64_t offset;
    uint64_t size;
};

struct PACKED undo_header {
    uint64_t magic;
    uint32_t version;
    uint32_t patch_count;
    struct guid disk_guid;
    uint64_t partition_offset;
    uint64_t partition_size;
    uint8_t boot_code[MBR_CODE_SIZE];
    struct undo_patch patches[UNDO_PATCHES_MAX];
    uint32_t data_crc; /* of all that follows the header: the patches, then the whole partition */
    uint32_t crc;      /* of all that precedes it */
};
ASSERT_SIZE(struct undo_header, 752);

/* Whether it is valid, of this version, and within the limits of what undo_save writes. */
bool undo_file_header_is_valid(const struct undo_header *header);

/* Where a patch's old bytes lie in the file. Its new bytes follow them. */
uint64_t undo_file_patch_at(const struct undo_header *header, uint32_t index);

/* Where the saved partition lies in the file, which ends with it. */
uint64_t undo_file_partition_at(const struct undo_header *header);

/*
 * Whether the disk has the saved bytes, or else `alternative` unless that is NULL, in the
 * SECTOR_SIZE_MIN bytes at `at` in the partition. What the file lacks matches nothing.
 */
bool undo_file_sector_matches(int fd, const struct undo_header *header, struct target *target,
                              uint64_t at, const uint8_t *alternative);

#endif
