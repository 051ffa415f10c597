/* Any text as limine.conf, and two files that it may name. Form feeds part the input. */
#undef NDEBUG
#include <assert.h>
#include <string.h>

#include "entries/boot_dir.h"
#include "fs/driver.h"
#include "load/load.h"
#include "util/host_heap.h"

#define OPENINGS_MAX 4U

enum {
    ROOT,
    FIRST_FILE
};

static const struct {
    uint32_t parent;
    const char *name;
} tree[] = {{ROOT, "."}, {ROOT, "limine.conf"}, {ROOT, "kernel"}, {ROOT, "module"}};

extern const struct bootmeth limine_conf_bootmeth;

#include "file_tree.h"

static bool read_disk(struct disk *disk, uint64_t offset, void *buffer, uint32_t size,
                      struct why *why)
{
    (void)disk;
    return read_device(NULL, offset, buffer, size, why);
}

static void open_some(const struct candidate *candidate, const struct scan *scan)
{
    for (uint32_t i = 0; candidate != NULL && i < OPENINGS_MAX; candidate = candidate->next, i++) {
        uint32_t mark = scan->heap->mark;
        struct payload payload = {0};
        struct why why = {""};

        if (candidate->method->open(candidate, scan, &payload, &why) && load_verify(&payload, &why))
            assert(payload.part_count > 0 && payload.kind != KIND_NONE &&
                   strlen(payload.parts[0].arguments) <= COMMAND_LINE_MAX);
        else
            assert(why.text[0] != '\0');
        scan->heap->rewind(scan->heap, mark);
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static struct partition partition = {.size = MIB, .number = 1};
    static struct disk disk = {.sector_shift = 9, .read = read_disk, .number = FIRST_HARD_DISK};
    struct heap heap = {take_quickly, host_heap.rewind};
    struct scan scan = {.disk = &disk,
                        .heap = &heap,
                        .gpt = {.partitions = &partition, .count = 1},
                        .lacks_long_mode = size % 2};
    struct tree_volume mounted;
    struct why why;
    struct boot_list boot = {0};
    struct group group;
    struct listing listing = {&scan, &boot, &why, &group, &group, TIER_LIMINE};
    struct boot_dir dir = {&listing, mount_tree(&mounted, &scan), ""};

    split(data, size);
    list_with(&listing, &dir, &limine_conf_bootmeth);
    assert(length_of(&boot) == boot.count);
    /* Nothing starts unattended but the default, which is first, and what comes after it. */
    for (const struct candidate *at = boot.first; at != NULL; at = at->next)
        assert(!candidate_is_automatic(at, &scan) || candidate_is_automatic(boot.first, &scan));
    open_some(boot.first, &scan);
    heap.rewind(&heap, 0);
    return 0;
}
