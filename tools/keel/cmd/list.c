#include "cmd/commands.h"
#include "health/print.h"
#include "loader/booted_candidate.h"
#include "loader/booted_system.h"
#include "util/quote.h"

int cmd_list(const struct options *options)
{
    static struct inspected_disk inspected;
    static struct health health;

    inspect_open(&inspected, booted_system_disk_unless(options->disk, "list", options->typed),
                 false);
    inspect_require_table(&inspected);
    health_list(&health, &inspected);
    if (options->quiet && !options->json) {
        for (const struct candidate_result *at = health.results; at != NULL; at = at->next)
            say("%s", printable(at->candidate->name));
        return EXIT_DONE;
    }
    health.booted = booted_candidate(&inspected, &health.boot);
    if (options->json)
        print_json_list(&health);
    else if (health.results != NULL)
        print_table(&health);
    else
        say("There are no candidates. To see why: keel status %s", inspected.target.name);
    problem_warn(&health, NULL);
    if (health.stage1 != STAGE1_GOOD && health.results != NULL)
        warning("Keel does not start from this disk. To see why: keel status %s",
                inspected.target.name);
    return EXIT_DONE;
}
