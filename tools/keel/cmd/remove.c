#include <string.h>

#include "cmd/commands.h"
#include "entries/list.h"
#include "health/health.h"
#include "install/settings.h"
#include "install/slot_writer.h"
#include "loader/boot_state.h"
#include "loader/slot_policy.h"
#include "util/arena.h"
#include "util/host_heap.h"
#include "util/log.h"
#include "util/quote.h"

#define KEPT_GRUB_NAME "grub"

/* By the records and not by the list, which leaves out a slot of priority 0. */
static struct stored_payload *payload_named(struct slot_writer *writer, const char *name)
{
    for (uint32_t index = 0; index < PAYLOADS_PER_SLOT; index++)
        if (strcmp(name, slot_policy_name(writer->slot.partition, index)) == 0)
            return &writer->record.payloads[index];
    return NULL;
}

/* Otherwise they would apply to the next thing of that name. */
static void withdraw_choices(struct boot_state_edit *edit, const char *name)
{
    struct slot_basics basics = edit->inspected.scan.home;
    struct boot_state *state = &edit->inspected.scan.state.state;
    uint32_t key = boot_count_name_key(name);

    if (state->next == key) {
        state->next = 0;
        boot_state_save(edit);
    }
    if (basics.choice.second == key)
        basics.choice.second = 0;
    if (basics.choice.first == key) {
        const struct candidate *second = boot_count_find_name(&edit->boot, basics.choice.second);
        basics.choice = (struct default_choice){0};
        if (second != NULL)
            settings_choose(&basics, second->name);
    }
    settings_store(&edit->plan, &edit->inspected, &basics);
}

/* Returns whether there was anything of that name. */
static bool drop(struct boot_state_edit *edit, struct slot_writer *writer, const char *name,
                 bool is_grub)
{
    struct stored_payload *stored = payload_named(writer, name);
    bool was_there = stored != NULL && stored->kind != KIND_NONE;

    if (stored != NULL)
        *stored = (struct stored_payload){.kind = KIND_NONE};
    if (is_grub && slot_keeps_grub(&writer->slot)) {
        slot_writer_drop_grub(writer);
        warning("without its copy, Keel can no longer put GRUB back; only grub-install can");
        was_there = true;
    }
    slot_writer_commit(writer);
    if (stored != NULL && !record_has_payload(&writer->record))
        slot_policy_end_trial(&edit->plan, &edit->inspected.scan, writer->slot.partition);
    return was_there;
}

static _Noreturn void refuse_name(const struct boot_state_edit *edit, const char *name)
{
    const struct candidate *candidate = boot_state_require(edit, name);
    const char *disk = edit->inspected.target.name;

    if (candidate->origin != NULL)
        refuse("%s: %s is not stored by Keel, which writes no file system\n"
               "Remove it from %s in %s.",
               disk, quoted(name), printable(candidate->origin),
               printable(candidate->device->name));
    refuse("%s: %s is a partition with a loader of its own\nUnmark it: sgdisk -A %u:clear:2 %s",
           disk, quoted(name), candidate->partition->number,
           target_for_gdisk(&edit->inspected.target));
}

static bool has_confirmed(const struct health *health)
{
    for (const struct candidate_result *at = health->results; at != NULL; at = at->next)
        if (at->failure == NULL && at->is_automatic && !at->candidate->on_trial)
            return true;
    return false;
}

/* Returns what boots afterwards, or NULL. */
static const struct candidate *permit(struct boot_state_edit *edit, const struct options *options)
{
    const struct health *after = health_predict(&edit->plan);
    const char *disk = edit->inspected.target.name;
    static struct health before;

    if (edit->boot.timeout != TIMEOUT_FOREVER)
        settings_warn_of_waiting(after);
    if (has_confirmed(after))
        return after->will_boot;
    host_heap_renew();
    health_check(&before, &edit->inspected);
    if (before.will_boot != NULL && after->will_boot == NULL && !options->force)
        refuse("%s is the last thing that boots from %s\nTo remove it regardless: %s --force",
               quoted(options->name), disk, options->typed);
    if (after->will_boot != NULL && has_confirmed(&before))
        warning("nothing confirmed is left to fall back on");
    else if (before.will_boot != NULL && after->will_boot == NULL)
        warning("after this, nothing will boot from %s", disk);
    return after->will_boot;
}

int cmd_remove(const struct options *options)
{
    struct boot_state_edit *edit = boot_state_open(options->disk, !options->dry_run);
    const struct candidate *listed = boot_state_find(edit, options->name);
    const char *name = quoted(options->name);
    const char *disk = edit->inspected.target.name;
    bool was_there = false;
    /* An entry may have taken the name, and the kept GRUB then has another. */
    bool is_grub =
        listed != NULL ? listed->tier == TIER_KEPT : strcmp(options->name, KEPT_GRUB_NAME) == 0;
    bool may_be_stored = is_grub;

    withdraw_choices(edit, options->name);
    for (struct slot_writer *at = edit->plan.slot_writers; at != NULL; at = at->next) {
        may_be_stored |= payload_named(at, options->name) != NULL;
        was_there |= drop(edit, at, options->name, is_grub);
    }
    /* After a power cut it may be gone, with some writes still to make. */
    if (!was_there && (listed != NULL || !may_be_stored || edit->plan.first == NULL))
        refuse_name(edit, options->name);

    const struct candidate *next = permit(edit, options);
    const char *next_name = next != NULL ? printable(next->name) : "nothing";
    if (options->dry_run)
        say("%s would be removed from %s, which would then boot %s.", name, disk, next_name);
    if (boot_state_finish(edit, options->dry_run))
        inform("Removed %s from %s, which now boots %s.", name, disk, next_name);
    return EXIT_DONE;
}
