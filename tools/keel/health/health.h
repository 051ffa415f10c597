/* Everything that can be found out about a disk: what will boot, what is wrong, what repairs it. */
#ifndef KEEL_HEALTH_HEALTH_H
#define KEEL_HEALTH_HEALTH_H

#include "bootmeth/bootmeth.h"
#include "device/probe.h"
#include "device/write_plan.h"
#include "disk/stage2.h"
#include "health/migration.h"
#include "health/problem.h"
#include "loader/inspect.h"
#include "util/log.h"

struct slot_health {
    const struct slot *slot;
    struct probe_result contents;
    struct stage2_copy stage2[COPIES]; /* of two valid copies that differ, the second is stale */
};

struct described_file {
    const char *name;
    uint32_t size;
    const char *arguments;
};

struct candidate_result {
    struct candidate_result *next;
    const struct candidate *candidate;
    const char *kind;
    uint32_t file_count;
    struct described_file *files;
    const char *failure; /* NULL if it would start */
    const char *doubt;   /* about its kernel, or NULL */
    bool lacks_boot_sector;
    bool is_automatic; /* else it is only for the menu and keel next */
    bool is_needed;    /* so that its failure is a problem */
};

struct health {
    struct inspected_disk *inspected;
    enum stage1_state stage1;
    bool is_unread;   /* it is an image of a format that hides the disk in it */
    bool loader_runs; /* firmware would start stage 1, and that would find a stage 2 */
    struct slot_health slots[SLOTS_MAX];
    uint32_t slot_count;
    struct candidate_result *results;  /* in boot order */
    const struct candidate *will_boot; /* NULL if nothing will */
    const struct candidate *booted;    /* the running system's, if the caller has set it */
    bool is_only_listed;               /* by health_list */
    struct boot_list boot;
    const struct migration *migration; /* NULL unless sector 0 starts a GRUB */
    struct problem *problems;
    struct problem **problems_end;
    struct problem *warnings; /* few have a fix, and all leave the disk healthy */
    struct problem **warnings_end;
};

/* Reads every copy of everything, and every payload. Never writes. */
void health_check(struct health *health, struct inspected_disk *inspected);

/*
 * Finds only the candidates, and checks none: their results have no kind, files or failure, and
 * `will_boot` is the one that is tried first. The disk must have a table.
 */
void health_list(struct health *health, struct inspected_disk *inspected);

/* As health_check, for the disk as `plan` would leave it. */
struct health *health_predict(const struct write_plan *plan);

/* As health_list, likewise. */
struct health *health_predict_list(const struct write_plan *plan);

/* What sets the loader's serial port: the disk, or else the first candidate's file. */
static inline const struct settings *health_serial(const struct health *health)
{
    const struct settings *stored = &health->inspected->scan.home.settings;

    return stored->serial_divisor != 0 ? stored : &health->boot.serial;
}

static inline enum exit_status health_status(const struct health *health)
{
    if (health->will_boot == NULL)
        return EXIT_REFUSED;
    return health->problems != NULL ? EXIT_DAMAGED : EXIT_DONE;
}

#endif
