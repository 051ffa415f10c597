/* Any text as grub.cfg, a file that it may include, and grubenv. Form feeds part the input. */
#undef NDEBUG
#include <assert.h>
#include <string.h>

#include "bootmeth/grub.h"
#include "entries/boot_dir.h"
#include "fs/driver.h"
#include "util/host_heap.h"

#define OPENINGS_MAX 4U

enum {
    ROOT,
    GRUB,
    LOADER,
    ENTRIES,
    FIRST_FILE
};

static const struct {
    uint32_t parent;
    const char *name;
} tree[] = {{ROOT, "."},         {ROOT, "grub"}, {ROOT, "loader"},  {LOADER, "entries"},
            {GRUB, "grub.cfg"},  {ROOT, "more"}, {GRUB, "grubenv"}, {ENTRIES, "a.conf"},
            {ENTRIES, "b.conf"}, {ROOT, "linux"}};

extern const struct bootmeth bls_bootmeth, grub_bootmeth;

#include "file_tree.h"

static void open_some(const struct candidate *candidate, const struct scan *scan)
{
    for (uint32_t i = 0; candidate != NULL && i < OPENINGS_MAX; candidate = candidate->next, i++) {
        uint32_t mark = scan->heap->mark;
        struct payload payload = {0};
        struct why why = {""};

        if (candidate->method->open(candidate, scan, &payload, &why))
            assert(payload.part_count > 0 &&
                   strlen(payload.parts[0].arguments) <= COMMAND_LINE_MAX);
        else
            assert(why.text[0] != '\0');
        scan->heap->rewind(scan->heap, mark);
        candidate_is_automatic(candidate, scan);
        assert(grub_entry_is_understood(candidate, scan, &why) || why.text[0] != '\0');
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const struct grub_lead lead = {"1234", "/grub"};
    static struct partition partition = {.number = 1};
    static struct disk disk = {.number = FIRST_HARD_DISK};
    struct heap heap = {take_quickly, host_heap.rewind};
    struct scan scan = {.disk = &disk,
                        .heap = &heap,
                        .gpt.partitions = &partition,
                        .lead = size % 2 ? &lead : NULL};
    struct tree_volume mounted;
    struct why why;
    struct boot_list boot = {0};
    struct group group;
    struct listing listing = {&scan, &boot, &why, &group, &group};
    struct boot_dir dir = {&listing, mount_tree(&mounted, &scan), ""};

    split(data, size);
    list_with(&listing, &dir, &bls_bootmeth);
    listing.tier = TIER_GRUB;
    list_with(&listing, &dir, &grub_bootmeth);
    grub_bootmeth.arrange(&listing);
    assert(length_of(&boot) == boot.count);
    open_some(boot.first, &scan);
    heap.rewind(&heap, 0);
    return 0;
}
