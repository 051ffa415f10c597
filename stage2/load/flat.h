/* Headerless binaries, entered as docs/reference/payloads.md describes. */
#ifndef KEEL_LOAD_FLAT_H
#define KEEL_LOAD_FLAT_H

#include "disk/payload.h"
#include "load/plan.h"

#define FLAT16_SIZE_MAX (512 * KIB)

/* Whether the file is a boot sector: 512 bytes that end in 55 AA. */
bool flat16_recognise(struct file *file);

bool flat16_plan(struct plan *plan, const struct payload *payload);
bool flat32_plan(struct plan *plan, const struct payload *payload);

/* A whole freebsd-boot partition, which has no signature. */
bool freebsd_plan(struct plan *plan, const struct payload *payload);

/* The first sector of a partition, which must have the boot signature. */
bool boot_sector_plan(struct plan *plan, const struct payload *payload);

/* Whether that sector can be read, and holds no loader. */
bool boot_sector_is_absent(struct file *file);

#endif
