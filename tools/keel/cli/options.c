#include "cli/options.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "cli/help_text.h"
#include "cli/operands.h"
#include "cli/parse_value.h"
#include "entries/boot_count.h"
#include "lib/text.h"
#include "util/arena.h"
#include "util/log.h"
#include "util/quote.h"

#define GUID_FORM "32 hexadecimal digits, grouped 8-4-4-4-12 and not all zero, as uuidgen prints"

/* In the order of --help. */
enum option_id {
    SIZE,
    SECTOR_SIZE,
    SLOTS,
    DISK_GUID,
    PARTITION,
    ADD_PARTITION,
    PARTITION_GUID,
    SAVE_UNDO,
    USE_UNDO,
    CHS,
    JSON,
    VERBOSE,
    TRIES,
    CANCEL,
    CLEAR,
    NEW_CMDLINE,
    CMDLINE_PARTITION,
    PAYLOAD,
    CMDLINE,
    INITRD,
    MODULE,
    MODULE_ARGS,
    KIND,
    ADDRESS,
    RESOLUTION,
    TIMEOUT,
    EDITOR,
    AUTO_TRIAL,
    SERIAL,
    IDE_DMA,
    MBR_ACTIVE_FLAG,
    MBR_ENTRY,
    WITH,
    FORCE,
    FORCE_REMOVAL,
    DRY_RUN,
    QUIET,
    HELP,
    OPTION_COUNT,
};

static const struct option {
    const char *name;
    const char *value; /* NULL for a flag */
    uint64_t groups;
    const char *help;
    const char *takes; /* for a wrong value, where `help` does not say */
    char letter;       /* a flag's short form */
    bool replaces_name;
} table[OPTION_COUNT] = {
    [SIZE] = {"size", "SIZE", FOR_CREATE, "such as 64M; by default room for the payload twice",
              "a number with K, M, G or T, such as 64M or 1.5G"},
    [SECTOR_SIZE] = {"sector-size", "N", FOR_CREATE, "512 (the default), 1024, 2048 or 4096"},
    [DISK_GUID] = {"guid", "GUID", FOR_CREATE, "the disk's GUID; makes the image reproducible",
                   GUID_FORM},
    [PARTITION] = {"partition", "N", FOR_INSTALL, "which BIOS Boot partition to use",
                   "a partition's number, as keel status --verbose lists it"},
    [ADD_PARTITION] = {"add-partition", NULL, FOR_INSTALL,
                       "make one in free space if there is none"},
    [PARTITION_GUID] = {"guid", "GUID", FOR_INSTALL, "the added partition's GUID", GUID_FORM},
    [SAVE_UNDO] = {"undo", "FILE", FOR_INSTALL | FOR_MIGRATE,
                   "save what is overwritten to this new file"},
    [USE_UNDO] = {"undo", "FILE", FOR_UNINSTALL,
                  "put back all that install or migrate saved there"},
    [CHS] = {"chs", "on|off", FOR_CREATE | FOR_INSTALL | FOR_MIGRATE,
             "also boot where the firmware has no LBA (default: off)", "on or off"},
    [SLOTS] = {"slots", "N", FOR_CREATE, "1 (the default) to 16; keel update needs 2"},
    [TRIES] = {"tries", "N", FOR_UPDATE, "how often it may fail: 1 to 15, by default 3"},
    [CANCEL] = {"cancel", NULL, FOR_NEXT, "in place of NAME: withdraw the request",
                .replaces_name = true},
    [JSON] = {"json", NULL, FOR_JSON, "print JSON"},
    [VERBOSE] = {"verbose", NULL, FOR_STATUS, "also show every copy, partition and file",
                 .letter = 'v'},
    [CLEAR] = {"clear", NULL, FOR_SET_DEFAULT, "in place of NAME: return to the usual order",
               .replaces_name = true},
    [NEW_CMDLINE] = {"cmdline", "TEXT", FOR_SET, "the stored payload's new command line"},
    [CMDLINE_PARTITION] = {"partition", "N", FOR_SET, "which slot's payload, if there are several",
                           "a partition's number, as keel status lists it"},
    [PAYLOAD] = {"payload", "FILE", FOR_PAYLOAD, "the kernel or program to store and start"},
    [CMDLINE] = {"cmdline", "TEXT", FOR_PAYLOAD, "its command line"},
    [INITRD] = {"initrd", "FILE", FOR_PAYLOAD, "an initrd for Linux; may be repeated"},
    [MODULE] = {"module", "FILE", FOR_PAYLOAD, "a module for the kernel; may be repeated"},
    [MODULE_ARGS] = {"module-args", "TEXT", FOR_PAYLOAD, "arguments for the module before it",
                     "it goes after its --module FILE, once"},
    [KIND] = {"kind", "KIND", FOR_PAYLOAD, "flat16, flat32 or bootboot; multiboot for version 1"},
    [ADDRESS] = {"address", "N", FOR_PAYLOAD, "where such a binary goes (0x7c00; 0x100000)",
                 "a number below 4 GiB, such as 0x100000"},
    [RESOLUTION] = {"resolution", "WxH[xBPP]", FOR_PAYLOAD, "the video mode for its framebuffer",
                    "a size such as 1024x768, or 1024x768x32 with 15, 16, 24 or 32 bits a pixel"},
    [TIMEOUT] = {"timeout", "SECONDS", FOR_SETTINGS,
                 "show the menu that long, or forever; auto: as the entries' files say",
                 "0 to 65534, forever or auto"},
    [EDITOR] = {"editor", "on|off", FOR_SETTINGS,
                "let the menu edit command lines, unless a file forbids it (default: on)",
                "on or off"},
    [AUTO_TRIAL] = {"auto-trial", "N|off", FOR_SETTINGS,
                    "give each new kernel in a file system N tries (default: off)",
                    "1 to 255, or off"},
    [SERIAL] = {"serial", "PORT[,BAUD]", FOR_SETTINGS,
                "also use serial port 0-3, at 115200 baud by default; or off",
                "port 0 (ttyS0) to 3 and a speed of 300 or more that divides 115200, such as "
                "0,9600; or off"},
    [IDE_DMA] = {"ide-dma", "on|off", FOR_SETTINGS,
                 "read a virtual IDE or AHCI disk by DMA (default: on)", "on or off"},
    [MBR_ACTIVE_FLAG] = {"mbr-active", "set|clear", FOR_SETTINGS,
                         "the protective entry's active flag", "set or clear"},
    [MBR_ENTRY] = {"mbr-entry", "1|2", FOR_SETTINGS, "the protective entry's position", "1 or 2"},
    [WITH] = {"with", "DISK", FOR_LISTING, "another disk of the same machine; may be repeated"},
    [FORCE] = {"force", NULL, FOR_CREATE | FOR_INSTALL, "overwrite what is in the way",
               .letter = 'f'},
    [FORCE_REMOVAL] = {"force", NULL, FOR_REMOVE, "remove even the last thing that boots",
                       .letter = 'f'},
    [DRY_RUN] = {"dry-run", NULL, FOR_WRITING, "check, say what would happen, and write nothing",
                 .letter = 'n'},
    [QUIET] = {"quiet", NULL, FOR_ALL, "print only warnings, errors and what was asked for",
               .letter = 'q'},
    [HELP] = {"help", NULL, FOR_ALL, "print the command's usage and options", .letter = 'h'},
};

/* In the order of --help. An option in none of these groups is a command's own, and comes first. */
static const struct heading {
    const char *title;
    uint32_t groups;
} headings[] = {
    {"Payload", FOR_PAYLOAD},
    {"Settings", FOR_SETTINGS},
    {"General", FOR_LISTING | FOR_WRITING | FOR_ALL},
};

static bool is_for(const struct command *command, enum option_id id)
{
    return (table[id].groups & (command->groups | FOR_ALL)) != 0;
}

void options_usage_error(const char *command, const char *message)
{
    fprintf(stderr, "keel: %s\nTry: keel %s%s--help\n", message, command, *command ? " " : "");
    exit(EXIT_USAGE);
}

static void print_option(FILE *stream, const struct option *option)
{
    help_text_row(stream,
                  text("%s --%s %s", option->letter != '\0' ? text("-%c,", option->letter) : "   ",
                       option->name, option->value != NULL ? option->value : ""),
                  option->help);
}

/* Prints the options that are in one of `groups` and in none of `except`, if there are any. */
static void print_group(FILE *stream, const char *title, uint32_t groups, uint32_t except)
{
    for (const struct option *option = table; option < table + OPTION_COUNT; option++) {
        if (!(option->groups & groups) || (option->groups & except))
            continue;
        if (title != NULL)
            fprintf(stream, "\n%s:\n", title);
        title = NULL;
        print_option(stream, option);
    }
}

void options_print_help(const struct command *command)
{
    uint32_t groups = command->groups | FOR_ALL;
    uint32_t shared = 0;

    say("Usage: keel %s %s [OPTION]...\n%s.", command->name, command->operands, command->summary);
    for (size_t i = 0; i < COUNT(headings); i++)
        shared |= headings[i].groups & groups;
    print_group(stdout, "Options", groups, shared);
    for (size_t i = 0; i < COUNT(headings); i++)
        print_group(stdout, headings[i].title, headings[i].groups & groups, 0);
}

void options_print_shared(FILE *stream, const struct command *commands, size_t count)
{
    for (const struct heading *at = headings; at < headings + COUNT(headings); at++) {
        const char *names = NULL;
        for (const struct command *command = commands; command < commands + count; command++)
            if (command->groups & at->groups)
                names = names == NULL ? command->name : text("%s, %s", names, command->name);
        print_group(stream, at->groups & FOR_ALL ? at->title : text("%s (%s)", at->title, names),
                    at->groups, 0);
    }
}

/* Fails if the value is not one that the option takes. */
static bool take(struct options *options, enum option_id id, const char *value)
{
    static struct guid guid;
    static uint32_t address;

    switch (id) {
    case SIZE:
        return parse_value_size(value, LBA_LIMIT, &options->size);
    case SECTOR_SIZE:
        return parse_value_u32(value, SECTOR_SIZE_MIN, SECTOR_SIZE_MAX, &options->sector_size) &&
               is_power_of_two(options->sector_size);
    case DISK_GUID:
    case PARTITION_GUID:
        options->guid = &guid;
        return parse_value_guid(value, &guid);
    case PARTITION:
    case CMDLINE_PARTITION:
        return parse_value_u32(value, 1, UINT32_MAX, &options->partition);
    case SLOTS:
        return parse_value_u32(value, 1, SLOTS_MAX, &options->slots);
    case TRIES:
        return parse_value_u32(value, 1, POLICY_TRIES >> POLICY_TRIES_SHIFT, &options->tries);
    case KIND:
        return parse_value_kind(value, &options->payload.kind);
    case RESOLUTION:
        return parse_value_resolution(value, &options->payload.resolution);
    case ADDRESS:
        options->payload.address = &address;
        return parse_value_u32(value, 0, UINT32_MAX, &address);
    case MBR_ACTIVE_FLAG:
        return parse_value_switch(value, "set", "clear", &options->loader.mbr_active);
    case TIMEOUT:
        options->loader.sets_timeout = true;
        return parse_value_timeout(value, &options->loader.settings);
    case EDITOR:
        return parse_value_switch(value, "on", "off", &options->loader.editor);
    case AUTO_TRIAL:
        options->loader.sets_auto_trial = true;
        return parse_value_auto_trial(value, &options->loader.settings);
    case SERIAL:
        options->loader.sets_serial = true;
        return parse_value_serial(value, &options->loader.settings);
    case IDE_DMA:
        return parse_value_switch(value, "on", "off", &options->loader.ide_dma);
    case CHS:
        return parse_value_switch(value, "on", "off", &options->loader.chs);
    case MBR_ENTRY:
        return parse_value_u32(value, 1, 2, &options->loader.mbr_entry);
    case SAVE_UNDO:
    case USE_UNDO:
        options->undo = value;
        break;
    case PAYLOAD:
        options->payload.parts[0].path = value;
        break;
    case CMDLINE:
    case NEW_CMDLINE:
        options->payload.parts[0].arguments = value;
        break;
    case INITRD:
    case MODULE:
        options->payload.has_modules |= id == MODULE;
        if (++options->payload.extra_count == PAYLOAD_PARTS_MAX)
            refuse("a payload can have at most %u files", PAYLOAD_PARTS_MAX);
        options->payload.parts[options->payload.extra_count].path = value;
        break;
    case MODULE_ARGS:
        if (!options->payload.has_modules ||
            options->payload.parts[options->payload.extra_count].arguments != NULL)
            return false;
        options->payload.parts[options->payload.extra_count].arguments = value;
        break;
    case WITH:
        if (options->with_count == OTHER_DISKS_MAX)
            refuse("--with can be given at most %u times", OTHER_DISKS_MAX);
        options->with[options->with_count++] = value;
        break;
    case ADD_PARTITION:
        options->add_partition = true;
        break;
    case CANCEL:
    case CLEAR:
        options->cancel = true;
        break;
    case JSON:
        options->json = true;
        break;
    case VERBOSE:
        options->verbose = true;
        break;
    case FORCE:
    case FORCE_REMOVAL:
        options->force = true;
        break;
    case DRY_RUN:
        options->dry_run = true;
        break;
    case QUIET:
        options->quiet = true;
        break;
    case HELP:
    case OPTION_COUNT:
        break;
    }
    return true;
}

/* Whole names only: an abbreviation would stop working when a later release adds an option. */
static enum option_id find(const struct command *command, const char *word)
{
    const char *name = text_after(word, "--");

    for (enum option_id id = 0; name != NULL && id < OPTION_COUNT; id++) {
        const char *rest = text_after(name, table[id].name);
        if (is_for(command, id) && rest != NULL && (*rest == '\0' || *rest == '='))
            return id;
    }
    return OPTION_COUNT;
}

static enum option_id find_letter(const struct command *command, char letter)
{
    enum option_id id = 0;

    while (id < OPTION_COUNT && !(is_for(command, id) && table[id].letter == letter))
        id++;
    return id;
}

/* Whether the word is one or more of the command's short options, such as -n or -nq. */
static bool is_letters(const struct command *command, const char *word)
{
    if (word[0] != '-' || word[1] == '\0')
        return false;
    while (*++word != '\0')
        if (find_letter(command, *word) == OPTION_COUNT)
            return false;
    return true;
}

/*
 * An empty shell variable must not make a command line of --dry-run. What release 0.1.0 took as a
 * value stays one: short options, --quiet and --help.
 */
static bool is_no_value(const struct command *command, const char *word)
{
    enum option_id id = find(command, word);

    return id != OPTION_COUNT && id != QUIET && id != HELP;
}

static bool looks_like_dry_run(const struct command *command, const char *word)
{
    return is_letters(command, word) && strchr(word, table[DRY_RUN].letter) != NULL;
}

static const char *conflict(const bool given[OPTION_COUNT])
{
    for (enum option_id id = 0; id < OPTION_COUNT; id++)
        if (given[id] && table[id].groups == FOR_PAYLOAD && !given[PAYLOAD])
            return text(
                "--%s needs --payload: a payload is given whole, with its files and command line",
                table[id].name);
    if (given[PARTITION] && given[ADD_PARTITION])
        return "--partition and --add-partition exclude each other";
    if (given[PARTITION_GUID] && !given[ADD_PARTITION])
        return "--guid names the new partition, so it needs --add-partition";
    return NULL;
}

static bool may_repeat(enum option_id id)
{
    return table[id].value == NULL || id == INITRD || id == MODULE || id == MODULE_ARGS ||
           id == WITH;
}

static const char *operand_hint(const struct command *command, const bool given[OPTION_COUNT])
{
    if (given[CMDLINE] || given[NEW_CMDLINE] || given[MODULE_ARGS])
        return "; text with spaces needs quotes";
    if ((command->groups & FOR_PAYLOAD) && !given[PAYLOAD])
        return "; a kernel goes after --payload";
    return "";
}

static void take_operands(struct options *options, const struct command *command,
                          const char *const *words, uint32_t count, const bool given[OPTION_COUNT])
{
    enum option_id id = 0;

    while (id < OPTION_COUNT && !(is_for(command, id) && table[id].replaces_name))
        id++;
    const char *mistake =
        operands_assign(options, command->operands, words, count,
                        id < OPTION_COUNT ? table[id].name : NULL, id < OPTION_COUNT && given[id]);
    if (mistake != NULL)
        options_usage_error(command->name, mistake);
}

static void take_letters(struct options *options, const struct command *command, const char *word,
                         bool given[OPTION_COUNT])
{
    while (*++word != '\0') {
        enum option_id id = find_letter(command, *word);
        given[id] = take(options, id, "");
    }
}

/* Returns how many words the option took. */
static int take_option(struct options *options, const struct command *command, char **words,
                       bool given[OPTION_COUNT])
{
    enum option_id id = find(command, words[0]);

    if (id == OPTION_COUNT)
        options_usage_error(command->name,
                            text("%s has no option %s", command->name, quoted(words[0])));
    const struct option *option = &table[id];
    const char *attached = strchr(words[0], '=');
    const char *value = attached != NULL ? attached + 1 : words[1];

    if (option->value == NULL && attached != NULL)
        options_usage_error(command->name, text("--%s takes no value", option->name));
    if (option->value != NULL && value == NULL)
        options_usage_error(command->name, text("--%s needs %s", option->name, option->value));
    if (option->value != NULL && attached == NULL && is_no_value(command, value))
        options_usage_error(command->name,
                            text("--%s needs %s; if %s is meant as that, write --%s=%s",
                                 option->name, option->value, quoted(value), option->name,
                                 quoted(value)));
    if (option->value != NULL && attached == NULL && looks_like_dry_run(command, value))
        warning("%s is taken as the value of --%s, and does not ask for a dry run", quoted(value),
                option->name);
    if (given[id] && !may_repeat(id))
        options_usage_error(command->name, text("--%s is given twice", option->name));
    if (!take(options, id, option->value != NULL ? value : ""))
        options_usage_error(command->name,
                            text("%s is no value for --%s %s: %s", quoted(value), option->name,
                                 option->value,
                                 option->takes != NULL ? option->takes : option->help));
    given[id] = true;
    return option->value != NULL && attached == NULL ? 2 : 1;
}

/* Without the "--", so that an option can be added. The operands must be paths. */
static const char *retype(int argc, char **argv, int dashes_at)
{
    const char *typed = "keel";

    for (int i = 0; i < argc; i++)
        if (i != dashes_at)
            typed = text("%s %s%s", typed, i > dashes_at && argv[i][0] == '-' ? "./" : "",
                         quoted(argv[i]));
    return typed;
}

void options_parse(struct options *options, const struct command *command, int argc, char **argv)
{
    bool given[OPTION_COUNT] = {false};
    int dashes_at = argc;
    const char *operands[OPERANDS_MAX];
    uint32_t count = 0;

    *options = (struct options){NULL};
    for (int i = 1; i < argc; i++) {
        const char *word = argv[i];
        if (i > dashes_at || word[0] != '-') {
            if (count == operands_limit(command->operands))
                options_usage_error(command->name, text("unexpected argument %s%s", quoted(word),
                                                        operand_hint(command, given)));
            operands[count++] = word;
        } else if (strcmp(word, "--") == 0) {
            dashes_at = i;
        } else if (is_letters(command, word)) {
            take_letters(options, command, word, given);
        } else {
            i += take_option(options, command, argv + i, given) - 1;
        }
        if (given[HELP]) {
            options_print_help(command);
            exit(EXIT_DONE);
        }
    }
    options->typed = retype(argc, argv, dashes_at);
    take_operands(options, command, operands, count, given);
    const char *message = conflict(given);
    if (message != NULL)
        options_usage_error(command->name, message);
}
