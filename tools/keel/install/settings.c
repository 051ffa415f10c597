#include "install/settings.h"

#include <stdio.h>
#include <string.h>

#include "entries/boot_count.h"
#include "health/health.h"
#include "install/slot_writer.h"
#include "loader/slot_policy.h"
#include "util/arena.h"
#include "util/log.h"
#include "util/quote.h"

void settings_apply(struct slot_basics *basics, const struct loader_request *request)
{
    struct settings *settings = &basics->settings;

    if (request->sets_timeout) {
        settings->has_timeout = request->settings.has_timeout;
        settings->timeout = request->settings.timeout;
    }
    if (request->ide_dma != SWITCH_KEEP)
        settings->no_ide_dma = request->ide_dma == SWITCH_OFF;
    if (request->editor != SWITCH_KEEP)
        settings->no_editor = request->editor == SWITCH_OFF;
    if (request->sets_serial) {
        settings->serial_port = request->settings.serial_port;
        settings->serial_divisor = request->settings.serial_divisor;
    }
    if (request->sets_auto_trial)
        settings->auto_tries = request->settings.auto_tries;
    if (settings->auto_tries == 0)
        memset(basics->confirmed, 0, sizeof basics->confirmed);
}

void settings_put(struct record *record, const struct slot_basics *basics)
{
    record->settings = basics->settings;
    record->choice = basics->choice;
    memcpy(record->confirmed, basics->confirmed, sizeof record->confirmed);
}

void settings_store(struct write_plan *plan, struct inspected_disk *inspected,
                    const struct slot_basics *basics)
{
    for (struct slot_writer *at = slot_writer_open_all(plan, inspected); at != NULL;
         at = at->next) {
        settings_put(&at->record, basics);
        slot_writer_commit(at);
    }
}

void settings_choose(struct slot_basics *basics, const char *name)
{
    basics->choice = (struct default_choice){boot_count_name_key(name)};
    snprintf(basics->choice.name, sizeof basics->choice.name, "%s", name);
}

void settings_move_default(struct write_plan *plan, struct inspected_disk *inspected,
                           const struct partition *partition, uint32_t second)
{
    struct slot_basics moved;

    settings_choose(&moved, slot_policy_name(partition, PAYLOAD_CURRENT));
    moved.choice.second = second;
    if (moved.choice.first != inspected->scan.home.choice.first)
        inform("The new payload, %s, takes the place of %s as the default.", moved.choice.name,
               printable(inspected->scan.home.choice.name));
    for (struct slot_writer *at = slot_writer_open_all(plan, inspected); at != NULL;
         at = at->next) {
        at->record.choice = moved.choice;
        slot_writer_commit(at);
    }
}

void settings_require_loader(struct inspected_disk *inspected, const char *what)
{
    const char *name = inspected->target.name;

    if (inspect_has_old_loader(inspected))
        refuse("%s: the loader there is too old for %s\nUpgrade it first: keel install %s", name,
               what, name);
}

void settings_warn_of_waiting(const struct health *after)
{
    if (after->boot.timeout == TIMEOUT_FOREVER && !after->inspected->scan.home.settings.has_timeout)
        warning("every boot will wait at the menu for a key, as the entries' files ask\n"
                "  fix: to boot unattended: keel install %s --timeout 5",
                after->inspected->target.name);
}
