/* A disk's health, for people: the result first, and then ever less urgent things. */
#include <string.h>

#include "entries/boot_count.h"
#include "gpt/partition.h"
#include "health/names.h"
#include "health/print.h"
#include "load/load.h"
#include "util/arena.h"
#include "util/quote.h"
#include "util/size_text.h"
#include "util/terminal.h"

static void heading(const char *colour, const char *words)
{
    say("\n%s", terminal_paint(colour, words));
}

static void field(const char *label, const char *value)
{
    terminal_say_wrapped(terminal_label(label), value);
}

/* For what may be copied, which a line break would spoil. */
static void unbroken_field(const char *label, const char *value)
{
    say("%s%s", terminal_label(label), value);
}

static void print_files(const struct candidate_result *result)
{
    bool is_linux = strcmp(result->kind, kind_name(KIND_LINUX)) == 0;

    for (uint32_t i = 0; i < result->file_count; i++) {
        const struct described_file *file = &result->files[i];
        unbroken_field(i == 0     ? "Kernel"
                       : is_linux ? "Initrd"
                                  : "Module",
                       text("%s (%s%s)", printable(file->name), size_text(file->size),
                            i == 0 ? text(", kind %s", result->kind) : ""));
        if (i > 0 && *file->arguments != '\0')
            unbroken_field("Arguments", printable(file->arguments));
    }
    if (result->file_count > 0 && *result->files[0].arguments != '\0')
        unbroken_field("Command line", printable(result->files[0].arguments));
}

static void print_candidate(const struct candidate_result *result)
{
    const struct candidate *candidate = result->candidate;
    const char *volume = printable(names_volume(candidate));

    if (candidate->slot == NULL) /* a payload's is its kernel's name */
        field("Title", printable(candidate->title));
    field("From", candidate->origin != NULL ? text("%s in %s", printable(candidate->origin), volume)
                                            : volume);
    print_files(result);
    if (candidate->on_trial)
        field("Trial", text("%u of %u tries left; keel confirm ends it as a success",
                            tries_left(candidate), candidate->tries));
    if (result->failure != NULL)
        field("Failure", result->failure);
}

static void print_result(const struct health *health)
{
    const struct candidate *chosen = health->will_boot;

    if (health->is_unread) {
        say("%s Keel cannot read it, so it cannot tell whether it will boot.",
            terminal_paint(COLOUR_DOUBT, "Unknown:"));
    } else if (health->migration != NULL) {
        say("%s it will not boot with Keel, but with GRUB.", terminal_paint(COLOUR_DOUBT, "GRUB:"));
        say("%s", migration_sentence(health->migration, &health->inspected->target));
    } else if (chosen == NULL) {
        say("%s it will not boot with Keel.", terminal_paint(COLOUR_BAD, "Unbootable:"));
    } else {
        say("%s it will boot %s%s.",
            health->problems != NULL ? terminal_paint(COLOUR_DOUBT, "Damaged:")
                                     : terminal_paint(COLOUR_GOOD, "Healthy:"),
            terminal_paint(COLOUR_BOLD, printable(chosen->name)),
            chosen == health->boot.once ? ", once" : "");
    }
    for (const struct candidate_result *at = health->results; at != NULL; at = at->next)
        if (chosen != NULL && at->candidate == chosen)
            print_candidate(at);
}

static void print_problems(const char *colour, const char *title, const struct problem *list)
{
    if (list != NULL)
        heading(colour, title);
    for (const struct problem *at = list; at != NULL; at = at->next) {
        terminal_say_wrapped("  - ", at->text);
        if (at->fix != NULL)
            say("    fix: %s", terminal_paint(COLOUR_BOLD, at->fix));
    }
}

void print_text(const struct health *health, bool verbose)
{
    const struct inspected_disk *inspected = health->inspected;

    print_result(health);
    if (health->results != NULL) {
        heading(COLOUR_BOLD, "Candidates, in order:");
        print_table(health);
    }
    print_problems(COLOUR_BAD, "Problems:", health->problems);
    print_problems(COLOUR_DOUBT, "Warnings:", health->warnings);
    if (!inspected->has_table)
        return;
    if (health->stage1 == STAGE1_GOOD || inspect_home_slot(inspected) != NULL) {
        heading(COLOUR_BOLD, "Settings:");
        print_settings(health);
    }
    heading(COLOUR_BOLD, text("Disk %s:", inspected->target.name));
    print_disk(health, verbose);
    if (!verbose)
        return;
    heading(COLOUR_BOLD, "Partitions:");
    say("%s", partition_list_text(&inspected->scan.gpt));
    for (const struct candidate_result *at = health->results; at != NULL; at = at->next) {
        heading(COLOUR_BOLD, text("Candidate %s:", printable(at->candidate->name)));
        print_candidate(at);
    }
}
