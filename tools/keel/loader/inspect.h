/* A disk opened for a command, with what the loader's own code finds on it. */
#ifndef KEEL_LOADER_INSPECT_H
#define KEEL_LOADER_INSPECT_H

#include "device/target.h"
#include "disk/scan.h"
#include "gpt/partition.h"
#include "loader/stage1.h"

struct inspected_disk {
    struct target target;
    struct stage1 stage1; /* whatever bytes 0-439 hold */
    struct scan scan;
    const struct partition_extent *extents;
    bool has_table;
    struct why why;             /* if it has none */
    const char *formatted_as;   /* what the whole disk holds, if its GPT is a leftover */
    uint32_t table_sector_size; /* differs from a device's own if an image was copied there */
};

/* Opens a disk and reads it. An image gets the sector size that its table was made for. */
void inspect_open(struct inspected_disk *inspected, const char *path, bool writable);

/* Reads an open disk, anew. */
void inspect_read(struct inspected_disk *inspected);

/* What is wrong with a disk that has no usable table, and how to go on. */
void inspect_explain_table(struct inspected_disk *inspected, const char **problem,
                           const char **fix);

/* Ends the command with that explanation unless there is a usable table. */
void inspect_require_table(struct inspected_disk *inspected);

/* The slot that stage 1 should remember: the one it has, or else the first that it would find. */
const struct slot *inspect_home_slot(const struct inspected_disk *inspected);

/* Whether --chs is on. A good stage 1 says so itself, and otherwise the record does. */
bool inspect_has_chs(const struct inspected_disk *inspected);

/* Whether the stage 2 that would start is older than STAGE2_REVISION. */
bool inspect_has_old_loader(struct inspected_disk *inspected);

/* False also if Keel's sectors are still there, but the partition has since been formatted. */
bool inspect_holds_keel(struct inspected_disk *inspected, const struct partition *partition);

/* The partition that Keel was installed in, if it is still there under another type; else NULL. */
const struct partition *inspect_retyped_slot(struct inspected_disk *inspected);

/* NULL if the partition lies within the disk and clear of all others; else what is wrong. */
const char *inspect_write_conflict(const struct inspected_disk *inspected,
                                   const struct partition *partition);

/* Ends the command if there is such a conflict. */
void inspect_require_writable(const struct inspected_disk *inspected,
                              const struct partition *partition);

#endif
