/* A disk's candidates and its boot state, for the commands that change what boots. */
#ifndef KEEL_LOADER_BOOT_STATE_H
#define KEEL_LOADER_BOOT_STATE_H

#include "device/probe.h"
#include "device/write_plan.h"
#include "entries/boot_count.h"
#include "loader/inspect.h"

struct boot_state_edit {
    struct inspected_disk inspected;
    struct boot_list boot;
    struct write_plan plan;
};

/* Ends the command unless Keel is installed on the disk. */
struct boot_state_edit *boot_state_open(const char *path, bool writable);

/* Only for reading. A disk that Keel is not installed on has no candidates. */
struct boot_state_edit *boot_state_peek(const char *path);

/* By its exact name, as the loader passes it on. NULL if there is none. */
struct candidate *boot_state_find(const struct boot_state_edit *edit, const char *name);

/*
 * By a name that the user gave, which for an entry may end in ".conf": go on with the candidate's
 * own name. Ends the command, listing the names, if there is none.
 */
struct candidate *boot_state_require(const struct boot_state_edit *edit, const char *name);

/* Ends the command, saying why, if the loader would fail to load the candidate. */
void boot_state_require_startable(const struct boot_state_edit *edit,
                                  const struct candidate *candidate);

/* What the boot state's partition holds: Keel, unless it was given to something else since. */
struct probe_result boot_state_probe(struct boot_state_edit *edit);

/* Lists the writes for the edited boot state and the candidates' counters. */
void boot_state_save(struct boot_state_edit *edit);

/*
 * Lists the writes that drop the counters of candidates that are gone, if there are any. A slot
 * that is made anew repeats its serial numbers, so such a counter could apply again.
 */
void boot_state_forget_unlisted(struct write_plan *plan, struct inspected_disk *inspected);

/* Prints the writes, or makes them. Returns whether they were made. */
bool boot_state_finish(const struct boot_state_edit *edit, bool dry_run);

/* Lists the writes of a boot state as it is, the damaged or older copy first. */
void boot_state_write(struct write_plan *plan, const struct stored_state *inspected);

#endif
