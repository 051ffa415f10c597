/* Finds limine.conf, and makes candidates of its entries. */
#include "bootmeth/limine_conf.h"

#include "entries/boot_dir_search.h"
#include "entries/title_name.h"
#include "lib/crc32.h"
#include "lib/string.h"
#include "lib/text.h"

#define TIMEOUT_USUAL "5"
#define TIMEOUT_MAX 9999U
#define BAUD_MIN 50U

/* The method's state: the one file that Limine would take. */
struct found {
    const struct boot_dir *dir;
    struct node node;
};

/* That is on the first partition that has one, and there /boot comes before the root. */
static bool may_precede(const struct boot_dir *dir, const struct found *found)
{
    return found == NULL || found->dir->volume == dir->volume ||
           (dir->listing->tier != TIER_ASSEMBLED &&
            dir->volume->device->partition < found->dir->volume->device->partition);
}

static void read_dir(const struct boot_dir *dir)
{
    struct group *group = dir->listing->group;
    struct found found = {dir};

    if (!may_precede(dir, group->state) ||
        !(boot_dir_open(dir, &found.node, "limine/limine.conf") ||
          boot_dir_open(dir, &found.node, "limine.conf")) ||
        found.node.type != NODE_FILE)
        return;
    if (group->state == NULL)
        group->state = listing_take(dir->listing, sizeof found);
    if (group->state != NULL)
        memcpy(group->state, &found, sizeof found);
}

/* Limine heeds no partition types, and parted gives this one to FAT. Other methods pass it over. */
static void search_basic_data(struct listing *listing)
{
    const struct gpt *gpt = &listing->scan->gpt;

    for (const struct partition *at = gpt->partitions; at < gpt->partitions + gpt->count; at++) {
        struct block_device *device = guid_equal(&at->entry.type, &guid_basic_data) && at->size != 0
                                          ? boot_dir_device(listing, at)
                                          : NULL;
        struct mounted *mounted = device != NULL ? mounted_new(listing, device) : NULL;
        if (mounted != NULL && fs_mount(&mounted->volume, device, listing->boot->devices,
                                        FS_PLAIN_KINDS, listing->why) == FS_FOUND)
            volume_dirs_search(mounted, read_dir);
    }
}

static void notify(const struct found *found, enum notice_kind kind, const struct limine_line *line,
                   const char *text)
{
    explain(found->dir->listing->why, "%s", text);
    boot_dir_notice(found->dir, kind, found->node.file.name, line != NULL ? line->number : 0);
}

/* Whether an option that lists architectures, if the entry has it, allows this one. */
static bool allows(const struct limine_line *title, enum limine_option option, const char *arch)
{
    return config_is_among(limine_value(title, option, arch), arch);
}

static bool is_hidden(const struct limine_line *title, const struct scan *scan)
{
    return config_is_among("efi uefi efi_chainload efi_boot_entry",
                           limine_value(title, LIMINE_PROTOCOL, "")) ||
           !text_equal_any_case(limine_value(title, LIMINE_IF_FW_TYPE, LIMINE_FIRMWARE),
                                LIMINE_FIRMWARE) ||
           !allows(title, LIMINE_IF_ARCH, limine_arch(scan)) ||
           !allows(title, LIMINE_IF_LOADER_ARCH, LIMINE_LOADER_ARCH);
}

static uint32_t signature_of(const struct limine_line *title)
{
    uint32_t signature = 0;
    bool has_words = false;

    for (const struct limine_line *at = title->next; at != NULL && at->option != LIMINE_TITLE;
         at = at->next) {
        bool is_words = at->option >= LIMINE_KERNEL_CMDLINE &&
                        at->option <= LIMINE_MODULE_CMDLINE && at->option != LIMINE_MODULE_PATH &&
                        *at->value != '\0';
        if (is_words || at->option == LIMINE_PROTOCOL)
            signature = crc32_add(signature, at->value, strlen(at->value) + 1);
        has_words |= is_words;
    }
    return has_words ? signature : 0;
}

static uint32_t depth_of(const struct limine_line *title)
{
    uint32_t depth = 0;

    while (title != NULL && title->value[depth] == '/')
        depth++;
    return depth;
}

/* `above` is the entry on the lines before, or NULL. */
static struct limine_entry *read_entry(const struct found *found, const struct limine_line *line,
                                       struct limine_entry *above)
{
    uint32_t depth = depth_of(line);
    bool is_expanded = line->value[depth] == '+';
    const char *title = line->value + depth + is_expanded;

    while (*title == ' ' || *title == '\t')
        title++;
    while (above != NULL && above->depth >= depth)
        above = above->parent;
    if (depth != (above != NULL ? above->depth : 0) + 1) {
        notify(found, NOTICE_ERROR, line, "the entry has no parent");
        return NULL;
    }
    struct limine_entry *entry = entry_new(found->dir, sizeof *entry, found->node.file.name,
                                           title_name(found->dir->listing, title));
    if (entry == NULL)
        return NULL;
    entry->title = line;
    entry->parent = above;
    entry->depth = depth;
    entry->shows_children = is_expanded && (above == NULL || above->shows_children);
    entry->entry.candidate.title = title;
    entry->entry.candidate.submenu = above != NULL ? &above->heading : NULL;
    entry->heading = (struct submenu){title, entry->entry.candidate.submenu};
    return entry;
}

static bool is_directory(const struct limine_entry *entry)
{
    return depth_of(limine_line_find(entry->title, LIMINE_TITLE)) > entry->depth;
}

/* Gives the default, or NULL. As in Limine, a file with a broken tree has none. */
static struct limine_entry *list_entries(const struct found *found, const struct limine_line *head)
{
    struct listing *listing = found->dir->listing;
    struct limine_entry *entry = NULL;
    struct limine_default search;

    limine_default_start(&search, limine_value(head, LIMINE_DEFAULT_ENTRY, "1"));
    for (const struct limine_line *at = head; (at = limine_line_find(at, LIMINE_TITLE)) != NULL;) {
        if ((entry = read_entry(found, at, entry)) == NULL)
            return NULL;
        if (!is_directory(entry)) {
            if (is_hidden(at, listing->scan))
                continue;
            entry->signature = signature_of(at);
            list_append(&listing->group->candidates, &entry->entry.candidate);
            const struct limine_line *resolution = limine_line_find(at, LIMINE_RESOLUTION);
            if (resolution != NULL && text_equal(limine_value(at, LIMINE_PROTOCOL, ""), "linux"))
                notify(found, NOTICE_LINE, resolution, "Keel starts Linux in text mode");
        }
        limine_default_consider(&search, entry);
    }
    if (search.found != NULL && !is_directory(search.found))
        return search.found;
    notify(found, NOTICE_ENTRY, limine_line_find(head, LIMINE_DEFAULT_ENTRY),
           "the default is no entry, so none starts unattended");
    return NULL;
}

/* Keel counts whole seconds, and rounds up so that a short wait stays one. */
static uint32_t timeout_of(const char *value)
{
    uint32_t seconds;
    uint32_t fraction = 0;

    if (text_equal(value, "no"))
        return TIMEOUT_FOREVER;
    word_number(&value, 10, &seconds);
    if (*value++ == '.')
        word_number(&value, 10, &fraction);
    return min32(seconds, TIMEOUT_MAX - (fraction != 0)) + (fraction != 0);
}

static void apply_serial(struct settings *serial, const struct limine_line *head)
{
    uint32_t baud = limine_number(head, LIMINE_SERIAL_BAUDRATE, 0);

    if (text_equal(limine_value(head, LIMINE_SERIAL, ""), "yes"))
        serial->serial_divisor = baud >= BAUD_MIN && SERIAL_BAUD_MAX % baud == 0
                                     ? (uint16_t)(SERIAL_BAUD_MAX / baud)
                                     : 1;
}

static void finish(struct listing *listing)
{
    struct boot_list *boot = listing->boot;
    struct candidate_list *list = &listing->group->candidates;
    struct limine_line head = {0};

    if (listing->tier != TIER_LIMINE)
        return;
    search_basic_data(listing);
    struct found *found = listing->group->state;
    if (found == NULL)
        return;
    /* A file that cannot be read may have forbidden the editor. */
    bool is_read = limine_lines_read(&head, found->dir, &found->node.file);
    boot->has_editor &=
        is_read && text_equal(limine_value(&head, LIMINE_EDITOR_ENABLED, "yes"), "yes");
    struct limine_entry *chosen = is_read ? list_entries(found, &head) : NULL;
    if (list->first == NULL)
        return;
    if (boot->count == 0 && listing->scan->lead == NULL)
        apply_serial(&boot->serial, &head);
    /* A choice of keel set-default makes up for a file without a default. */
    boot->timeout = chosen != NULL || listing->scan->home.choice.first != 0
                        ? timeout_of(limine_value(&head, LIMINE_TIMEOUT, TIMEOUT_USUAL))
                        : TIMEOUT_FOREVER;
    if (chosen == NULL)
        return;
    list_promote(list, &list->first, &chosen->entry.candidate);
    for (struct candidate *at = list->first; at != NULL; at = at->next) {
        struct limine_entry *entry = (struct limine_entry *)at;
        entry->is_automatic =
            entry == chosen || (entry->signature != 0 && entry->signature == chosen->signature);
    }
}

/* Such menus hold entries that reinstall or wipe the machine. */
static bool is_automatic(const struct candidate *candidate, const struct scan *scan)
{
    (void)scan;
    return ((const struct limine_entry *)candidate)->is_automatic;
}

const struct bootmeth limine_conf_bootmeth = {
    SOURCE_FILE_ENTRY,        .read_dir = read_dir,         .finish = finish,
    .open = limine_conf_open, .is_automatic = is_automatic, .name = "limine-conf"};
