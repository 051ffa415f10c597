/* Which slot a command writes, and the priorities and tries that order the slots. */
#ifndef KEEL_LOADER_SLOT_POLICY_H
#define KEEL_LOADER_SLOT_POLICY_H

#include "gpt/edit.h"
#include "loader/boot_state.h"

/* The candidate's name for payload `index` of the slot in this partition. */
const char *slot_policy_name(const struct partition *partition, uint32_t index);

/* The first slot's bits on a new disk: confirmed at priority 1, or none if it is the only slot. */
uint32_t slot_policy_for_create(uint32_t slots);

/*
 * Partition `number` unless that is 0; else the one that Keel is in; else the first of the BIOS
 * Boot type; else NULL. Ends the command if `number` cannot be a slot.
 */
const struct partition *slot_policy_for_install(const struct inspected_disk *inspected,
                                                uint32_t number);

/*
 * The first slot or entry that is confirmed and intact; NULL if there is nothing to lose.
 * A boot sector does not count, since it may only say that there is no system.
 */
const struct candidate *slot_policy_fallback(const struct boot_state_edit *edit);

/* The slot other than `kept` that is least worth keeping. Ends the command if there is none. */
const struct slot *slot_policy_for_update(struct boot_state_edit *edit, const struct slot *kept,
                                          uint64_t payload_size);

/* A shell command that adds a slot for such a payload. */
const char *slot_policy_adding(const struct target *target, uint64_t payload_size);

/*
 * Lists the changes to the table that must precede an install into a slot with no payload. A new
 * slot loses the trial bits of an earlier one. A payload that would have priority 0 is confirmed,
 * behind all others. The other slots keep their order and their states.
 */
void slot_policy_prepare(struct gpt_edit *table, const struct scan *scan,
                         const struct partition *partition, bool gets_payload);

/* A slot that holds a payload but has priority 0, or NULL. */
const struct slot *slot_policy_disabled(const struct scan *scan);

/*
 * Spells out the other slots' policies, and closes the gaps between their priorities if there is
 * no room above them. Returns the priority that beats them all.
 */
uint32_t slot_policy_make_room(struct gpt_edit *table, const struct scan *scan,
                               const struct slot *written);

/*
 * For a slot that has lost its last payload: lists the changes that leave it at priority 0 if it
 * was on trial, so that a later payload does not inherit that.
 */
void slot_policy_end_trial(struct write_plan *plan, const struct scan *scan,
                           const struct partition *partition);

/* These edit the table, for gpt_edit_commit. A slot of priority 0 does not boot. */
void slot_policy_set_trial(struct gpt_edit *table, const struct partition *partition,
                           uint32_t tries, uint32_t priority);
void slot_policy_set_confirmed(struct gpt_edit *table, const struct partition *partition);

#endif
