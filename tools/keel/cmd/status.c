#include "cmd/commands.h"
#include "health/print.h"
#include "health/recheck.h"
#include "loader/booted_candidate.h"
#include "loader/booted_system.h"

int cmd_status(const struct options *options)
{
    static struct inspected_disk inspected;
    static struct health health;

    inspect_open(&inspected, booted_system_disk_unless(options->disk, "status", options->typed),
                 false);
    recheck_until_steady(&health, &inspected);
    health.booted = booted_candidate(&inspected, &health.boot);
    if (options->json)
        print_json(&health);
    else
        print_text(&health, options->verbose);
    return (int)health_status(&health);
}
