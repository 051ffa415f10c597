#include "loader/boot_state.h"

#include <string.h>

#include "bootmeth/bootmeth.h"
#include "loader/simulate.h"
#include "util/arena.h"
#include "util/log.h"
#include "util/quote.h"

#define NAMES_LISTED 20U

static bool is_installed(const struct inspected_disk *inspected)
{
    return inspected->has_table && stage1_is_keel(&inspected->stage1) &&
           inspected->scan.state.slot != NULL;
}

/* The list stays empty unless Keel is installed. */
static struct boot_state_edit *read_boot_state(const char *path, bool writable)
{
    struct boot_state_edit *edit = allocate(sizeof *edit);
    struct inspected_disk *inspected = &edit->inspected;
    struct why why;

    inspect_open(inspected, path, writable);
    edit->plan.target = &inspected->target;
    if (is_installed(inspected) && !bootmeth_list(&inspected->scan, &edit->boot, &why))
        refuse("%s: %s", inspected->target.name, why.text);
    return edit;
}

struct boot_state_edit *boot_state_open(const char *path, bool writable)
{
    struct boot_state_edit *edit = read_boot_state(path, writable);
    struct inspected_disk *inspected = &edit->inspected;

    inspect_require_table(inspected);
    if (!is_installed(inspected))
        refuse("Keel is not installed on %s\nInstall it first: keel install %s%s",
               inspected->target.name, inspected->target.name,
               inspected->scan.slot_count > 0 ? "" : " --add-partition");
    return edit;
}

struct boot_state_edit *boot_state_peek(const char *path)
{
    return read_boot_state(path, false);
}

struct candidate *boot_state_find(const struct boot_state_edit *edit, const char *name)
{
    struct candidate *candidate = edit->boot.first;

    while (candidate != NULL && strcmp(candidate->name, name) != 0)
        candidate = candidate->next;
    return candidate;
}

/* By the name of an entry's file, with or without a counter such as +3-1. */
static struct candidate *find_by_file_name(const struct boot_state_edit *edit, const char *file)
{
    const char *suffix = strrchr(file, '.');

    if (suffix == NULL || strcmp(suffix, ".conf") != 0)
        return NULL;
    struct candidate *found = boot_state_find(edit, text("%.*s", (int)(suffix - file), file));
    const char *counter = strrchr(file, '+');
    if (found == NULL && counter != NULL && counter + 1 < suffix &&
        counter + 1 + strspn(counter + 1, "0123456789-") == suffix)
        found = boot_state_find(edit, text("%.*s", (int)(counter - file), file));
    return found != NULL && found->origin != NULL ? found : NULL;
}

struct candidate *boot_state_require(const struct boot_state_edit *edit, const char *name)
{
    struct candidate *found = boot_state_find(edit, name);
    const struct candidate *candidate = edit->boot.first;
    const char *names = "";

    if (found == NULL)
        found = find_by_file_name(edit, name);
    if (found != NULL)
        return found;
    for (uint32_t i = 0; candidate != NULL && i < NAMES_LISTED; i++, candidate = candidate->next)
        names = text("%s %s", names, quoted(candidate->name));
    refuse("%s has no candidate %s\nIt has:%s%s", edit->inspected.target.name, quoted(name),
           *names != '\0' ? names : " none", candidate != NULL ? " and more; see keel status" : "");
}

void boot_state_require_startable(const struct boot_state_edit *edit,
                                  const struct candidate *candidate)
{
    const char *disk = edit->inspected.target.name;
    struct why why;

    if (!simulate_candidate(candidate, &edit->inspected.scan, &why))
        refuse("%s: %s would fail: %s\nSee keel status %s", disk, quoted(candidate->name),
               printable(why.text), disk);
}

void boot_state_write(struct write_plan *plan, const struct stored_state *inspected)
{
    /* A whole sector, as the loader writes it: a part cannot go over an unreadable one. */
    uint8_t sector[SECTOR_SIZE_MAX] = {0};

    memcpy(sector, &inspected->state, sizeof inspected->state);
    for (uint32_t turn = 0; turn < COPIES; turn++) {
        uint32_t copy = state_first_to_write(inspected) ^ turn;
        write_plan_barrier(plan);
        write_plan_bytes(plan, text("boot state, copy %u", copy + 1),
                         slot_copy_offset(inspected->slot, copy) + BOOT_STATE_OFFSET, sector,
                         disk_sector_size(inspected->slot->disk));
    }
}

struct probe_result boot_state_probe(struct boot_state_edit *edit)
{
    const struct partition *partition = edit->inspected.scan.state.slot->partition;

    return probe_range(&edit->inspected.target, partition->offset, partition->size);
}

void boot_state_save(struct boot_state_edit *edit)
{
    struct inspected_disk *inspected = &edit->inspected;
    struct stored_state *state = &inspected->scan.state;
    const struct partition *partition = state->slot->partition;
    struct probe_result contents = boot_state_probe(edit);

    inspect_require_writable(inspected, partition);
    if (contents.kind != CONTENTS_KEEL)
        refuse("%s: partition %u now holds %s\nSee keel status %s", inspected->target.name,
               partition->number, contents.name, inspected->target.name);
    if (!boot_count_collect(&state->state, &edit->boot))
        refuse("%s: the boot state is full, with %u candidates\nRename confirmed entries so that "
               "they have no counter.",
               inspected->target.name, COUNTERS_MAX);
    state_seal(&state->state);
    boot_state_write(&edit->plan, state);
}

void boot_state_forget_unlisted(struct write_plan *plan, struct inspected_disk *inspected)
{
    struct stored_state stored = inspected->scan.state;
    struct boot_list boot = {0};
    struct why ignored;

    if (stored.slot == NULL)
        return;
    const struct partition *home = stored.slot->partition;
    if (inspect_write_conflict(inspected, home) != NULL || !inspect_holds_keel(inspected, home) ||
        !bootmeth_list(&inspected->scan, &boot, &ignored))
        return;
    boot.is_incomplete = false;
    if (!boot_count_collect(&stored.state, &boot) ||
        memcmp(&stored.state, &inspected->scan.state.state, sizeof stored.state) == 0)
        return;
    state_seal(&stored.state);
    boot_state_write(plan, &stored);
    write_plan_barrier(plan);
}

bool boot_state_finish(const struct boot_state_edit *edit, bool dry_run)
{
    if (dry_run)
        write_plan_dry_run(&edit->plan);
    else
        write_plan_apply(&edit->plan);
    return !dry_run;
}
