/* From a script's menus to a flat list. Each submenu is entered while the list is made. */
#include "bootmeth/grub_list.h"

#include "lib/name_match.h"
#include "lib/text.h"

static bool is_for(const struct candidate *candidate, const struct menu_item *place)
{
    return candidate->method == &bls_bootmeth && candidate->device == place->device &&
           text_equal(((const struct bls_entry *)candidate)->suffix, ".conf");
}

/* Fedora's blscfg sorts by file name, newest first. Most entries are in that order already. */
static struct menu_item **insert_entries(struct shell *shell, const struct boot_list *boot,
                                         struct menu_item **start)
{
    const struct menu_item *place = *start;
    struct menu_item **end = start;
    const struct menu_item *last = NULL;

    *start = place->next;
    for (struct candidate *at = boot->first; at != NULL; at = at->next) {
        struct menu_item *item = is_for(at, place) ? shell_take(shell, sizeof *item) : NULL;
        if (item == NULL)
            continue;
        *item = *place;
        item->candidate = at;
        item->words.at = &at->title;
        item->id = ((const struct bls_entry *)at)->id;
        item->is_unrestricted = !bls_has_users((const struct bls_entry *)at, place->variables);
        struct menu_item **link =
            last != NULL && version_compare(last->id, item->id) >= 0 ? end : start;
        while (link != end && version_compare((*link)->id, item->id) >= 0 && shell_spend(shell, 1))
            link = &(*link)->next;
        item->next = *link;
        *link = item;
        if (link == end) {
            end = &item->next;
            last = item;
        }
    }
    if (last == NULL) {
        shell->statement = place->statement;
        explain(&shell->why, "Keel finds no entries for blscfg on %s", place->device->name);
        shell_doubt(shell);
        shell->statement = NULL;
    }
    return end;
}

void grub_menu_expand(struct shell *shell, const struct boot_list *boot, struct context *menu)
{
    for (struct menu_item **link = &menu->items; *link != NULL;)
        link = (*link)->kind == MENU_BLS && shell_spend(shell, boot->count)
                   ? insert_entries(shell, boot, link)
                   : &(*link)->next;
    /* Past a limit, some are left that stand for nothing. */
    for (struct menu_item **link = &menu->items; *link != NULL;) {
        if ((*link)->kind == MENU_BLS && (*link)->candidate == NULL)
            *link = (*link)->next;
        else
            link = &(*link)->next;
    }
}

static void enter(struct shell *shell, const struct boot_list *boot, struct menu_item *item)
{
    uint32_t depth = 0;

    if (item->is_entered || item->kind != MENU_SUBMENU)
        return;
    item->is_entered = true;
    for (const struct menu_item *at = item; at != NULL; at = at->menu->owner)
        depth++;
    if (depth > SUBMENU_DEPTH_MAX) {
        shell->statement = item->statement;
        explain(&shell->why, "submenus are nested more than %u deep", SUBMENU_DEPTH_MAX);
        shell_abort(shell);
        return;
    }
    if (shell->steps == 0)
        return;
    item->submenu = run_item(shell, item);
    if (item->submenu != NULL)
        grub_menu_expand(shell, boot, item->submenu);
    if (shell->is_aborted)
        item->submenu = NULL;
}

struct menu_item *grub_menu_descend(struct shell *shell, const struct boot_list *boot,
                                    struct menu_item *item, const char *path)
{
    while (item != NULL && item->kind == MENU_SUBMENU) {
        enter(shell, boot, item);
        const struct context *menu = item->submenu;
        path = items_rest_of_path(path);
        item = menu == NULL ? NULL : path != NULL ? items_find(menu, path) : items_default(menu);
    }
    return item;
}

struct menu_item *grub_menu_next(const struct menu_item *item)
{
    if (item->submenu != NULL && item->submenu->items != NULL)
        return item->submenu->items;
    while (item != NULL && item->next == NULL)
        item = item->menu->owner;
    return item != NULL ? item->next : NULL;
}

/* The value is one name or path, which may have spaces, or else a list of them. */
static uint32_t add_fallbacks(struct script *script, const struct boot_list *boot,
                              const struct context *menu, uint32_t count)
{
    struct shell *shell = &script->shell;
    char *rest = shell_copy(shell, context_get(menu, "fallback"));
    const char *digits = rest;
    uint32_t number;

    if (rest == NULL)
        return count;
    bool has_numbers = word_number(&digits, 0, &number);
    bool is_one = !has_numbers && items_find(menu, rest) != NULL;
    while (*rest != '\0' && count < FALLBACKS_MAX) {
        const char *path = text_split(&rest, is_one ? '\0' : ' ');
        /* A word of a title that is gone, such as a version, is not the position of an entry. */
        digits = path;
        if (*path != '\0' && (has_numbers || !word_number(&digits, 0, &number)))
            script->trusted[++count] = grub_menu_descend(shell, boot, items_find(menu, path), path);
    }
    return count;
}

/* Each menu on the way to the default has its own, and the innermost one's come first. */
static void find_fallbacks(struct script *script, const struct boot_list *boot)
{
    uint32_t count = 0;

    for (const struct menu_item *at = script->trusted[0]; at != NULL && at->menu != script->menu;
         at = at->menu->owner)
        count = add_fallbacks(script, boot, at->menu, count);
    add_fallbacks(script, boot, script->menu, count);
}

void grub_menu_explore(struct script *script, const struct boot_list *boot)
{
    struct shell *shell = &script->shell;

    script->is_aborted |= shell->is_aborted;
    if (!script->is_aborted)
        script->trusted[0] = grub_menu_descend(shell, boot, items_default(script->menu), NULL);
    /* What is wrong in the other submenus is told, but is not on the way to the default. */
    struct why doubt = shell->doubt;
    if (!script->is_aborted)
        find_fallbacks(script, boot);
    for (struct menu_item *at = script->menu->items; at != NULL; at = grub_menu_next(at))
        enter(shell, boot, at);
    shell->doubt = doubt;
}

void grub_menu_adopt(struct bls_entry *bls, const struct menu_item *item, bool leads)
{
    if (bls->is_adopted)
        return;
    bls->is_adopted = true;
    bls->variables = item->variables;
    if (leads) {
        bls->grub_root = item->root;
        bls->is_locked = items_is_locked(item);
    }
}
