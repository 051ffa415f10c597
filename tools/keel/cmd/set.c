#include <string.h>

#include "cmd/commands.h"
#include "install/confirmed.h"
#include "install/settings.h"
#include "install/slot_writer.h"
#include "loader/boot_state.h"
#include "loader/booted_system.h"
#include "util/arena.h"
#include "util/log.h"
#include "util/quote.h"

static bool changes_record(const struct loader_request *request)
{
    return request->sets_timeout || request->sets_serial || request->sets_auto_trial ||
           request->ide_dma != SWITCH_KEEP || request->editor != SWITCH_KEEP;
}

static bool changes_mbr(const struct loader_request *request)
{
    return request->mbr_active != SWITCH_KEEP || request->mbr_entry != 0;
}

static struct slot_writer *choose_slot(struct boot_state_edit *edit, const struct options *options)
{
    const char *disk = edit->inspected.target.name;
    struct slot_writer *found = NULL;
    const char *numbers = "";
    uint32_t count = 0;

    for (struct slot_writer *at = slot_writer_open_all(&edit->plan, &edit->inspected); at != NULL;
         at = at->next) {
        uint32_t number = at->slot.partition->number;
        if (at->record.payloads[PAYLOAD_CURRENT].kind == KIND_NONE)
            continue;
        numbers = text("%s%s%u", numbers, count++ > 0 ? ", " : "", number);
        if (options->partition == 0 || options->partition == number)
            found = at;
    }
    if (count == 0)
        refuse("%s has no stored payload whose command line could be set\n"
               "An entry's command line is in its own file.",
               disk);
    if (found == NULL)
        refuse("%s: partition %u holds no payload; these do: %s", disk, options->partition,
               numbers);
    if (options->partition == 0 && count > 1)
        refuse("%s has payloads in several partitions: %s\nChoose one: %s --partition N", disk,
               numbers, options->typed);
    return found;
}

/* Returns a sentence's end that says what the line was. */
static const char *set_command_line(struct boot_state_edit *edit, const struct options *options)
{
    struct slot_writer *writer = choose_slot(edit, options);
    struct stored_payload *stored = &writer->record.payloads[PAYLOAD_CURRENT];
    const char *line = options->payload.parts[0].arguments;
    const char *before = text("%s", stored->text + stored->parts[0].arguments);

    if (strcmp(line, before) != 0) {
        payload_input_set_command_line(stored, &writer->slot, line);
        /* A trial starts afresh, even with a line that it has had before. */
        stored->serial = (uint32_t)writer->record.generation + 1;
    }
    return text("the command line of slot%u to %s; it was %s", writer->slot.partition->number,
                quoted(line), quoted(before));
}

static void change_settings(struct boot_state_edit *edit, const struct loader_request *request)
{
    struct inspected_disk *inspected = &edit->inspected;
    struct slot_basics basics = inspected->scan.home;

    if (request->editor == SWITCH_OFF)
        settings_require_loader(inspected, "--editor");
    settings_apply(&basics, request);
    if (basics.settings.auto_tries != 0 && inspected->scan.home.settings.auto_tries == 0) {
        settings_require_loader(inspected, "--auto-trial");
        confirmed_add_present(&basics, &inspected->scan);
    }
    settings_store(&edit->plan, inspected, &basics);
}

int cmd_set(const struct options *options)
{
    const struct loader_request *request = &options->loader;
    bool sets_line = options->payload.parts[0].arguments != NULL;

    if (!sets_line && !changes_record(request) && !changes_mbr(request))
        options_usage_error("set", "which setting?");
    if (!sets_line && options->partition != 0)
        options_usage_error("set", "--partition is for --cmdline; all slots share the settings");
    struct boot_state_edit *edit = boot_state_open(
        booted_system_disk_unless(options->disk, "set", options->typed), !options->dry_run);
    const char *disk = edit->inspected.target.name;
    const char *line_change = sets_line ? set_command_line(edit, options) : NULL;
    bool sets_more = changes_record(request) || changes_mbr(request);

    /* The line and the settings reach a slot in one write. */
    change_settings(edit, request);
    if (changes_mbr(request)) {
        write_plan_barrier(&edit->plan);
        pmbr_arrange(&edit->plan, request->mbr_active, request->mbr_entry);
    }
    bool is_done = edit->plan.first == NULL;
    if (options->dry_run && line_change != NULL)
        say("This would set %s.", line_change);
    if (options->dry_run && sets_more && !is_done)
        say("The settings of %s would change, and its loader would stay as it is.", disk);
    if (!boot_state_finish(edit, options->dry_run))
        return EXIT_DONE;
    if (is_done)
        inform("%s has that already.", disk);
    if (!is_done && line_change != NULL)
        inform("Set %s.", line_change);
    if (!is_done && sets_more)
        inform("Changed the settings of %s.", disk);
    return EXIT_DONE;
}
