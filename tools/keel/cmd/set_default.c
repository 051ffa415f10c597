#include "cmd/commands.h"
#include "entries/list.h"
#include "health/health.h"
#include "install/grub_return.h"
#include "install/settings.h"
#include "loader/boot_state.h"
#include "loader/booted_system.h"
#include "util/arena.h"
#include "util/log.h"
#include "util/quote.h"

/* A spent candidate would go last all the same. */
static void renew_tries(struct boot_state_edit *edit, const struct candidate *candidate)
{
    const char *name = printable(candidate->name);

    if (!is_spent(candidate))
        return;
    if (candidate->tries == 0) {
        warning("%s is not confirmed and is allowed no tries, so nothing will roll it back", name);
        return;
    }
    warning("%s has used its tries without being confirmed; it gets %u more", name,
            candidate->tries);
    boot_count_set(&edit->boot, candidate, 0);
    boot_state_save(edit);
}

static void warn_of_request(const struct boot_state_edit *edit, const struct candidate *chosen)
{
    const struct candidate *once = edit->boot.once;

    if (once != NULL && once != chosen)
        warning("the next boot still starts %s, once", printable(once->name));
}

int cmd_set_default(const struct options *options)
{
    const char *wanted = options->name;
    struct boot_state_edit *edit = boot_state_open(
        booted_system_disk_unless(options->disk, "set-default", options->typed), !options->dry_run);
    struct inspected_disk *inspected = &edit->inspected;
    struct slot_basics basics = inspected->scan.home;
    const char *outcome = "the usual order";

    basics.choice = (struct default_choice){0};
    if (wanted != NULL) {
        const struct candidate *candidate = boot_state_require(edit, wanted);
        settings_require_loader(inspected, "a default");
        boot_state_require_startable(edit, candidate);
        renew_tries(edit, candidate);
        warn_of_request(edit, candidate);
        if (candidate->tier == TIER_KEPT)
            grub_return_warn_of_request(&edit->boot);
        settings_choose(&basics, candidate->name);
        outcome = printable(text("%s (%s) first", candidate->name, candidate->title));
    }
    settings_store(&edit->plan, inspected, &basics);
    if (edit->plan.first != NULL && edit->boot.timeout != TIMEOUT_FOREVER)
        settings_warn_of_waiting(health_predict_list(&edit->plan));
    if (options->dry_run)
        say("%s would boot %s%s.", inspected->target.name, wanted != NULL ? "" : "in ", outcome);
    if (boot_state_finish(edit, options->dry_run))
        inform("%s now boots %s%s.", inspected->target.name, wanted != NULL ? "" : "in ", outcome);
    return EXIT_DONE;
}
