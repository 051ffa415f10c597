/* Any text in each of the files that describe entries. The input has them between form feeds. */
#undef NDEBUG
#include <assert.h>
#include <string.h>

#include "entries/file_entry.h"
#include "fs/driver.h"
#include "util/host_heap.h"

#define OPENINGS_MAX 8U

enum {
    ROOT,
    LOADER,
    ENTRIES,
    GRUB,
    EFI,
    IMAGES,
    FIRST_FILE
};

static const struct {
    uint32_t parent;
    const char *name;
} tree[] = {
    {ROOT, "."},         {ROOT, "loader"},        {LOADER, "entries"},     {ROOT, "grub"},
    {ROOT, "EFI"},       {EFI, "Linux"},          {ROOT, "extlinux.conf"}, {ROOT, "more"},
    {ENTRIES, "a.conf"}, {ENTRIES, "b+1-2.conf"}, {LOADER, "loader.conf"}, {GRUB, "grubenv"},
    {ROOT, "linux"},     {IMAGES, "c.efi"}};

extern const struct bootmeth bls_bootmeth, extlinux_bootmeth;

#include "file_tree.h"

static void check_notice(void *context, const struct notice *notice)
{
    (void)context;
    assert(strncmp(notice->text, "partition ", strlen("partition ")) == 0);
}

static void open_some(const struct candidate *candidate, const struct scan *scan)
{
    for (uint32_t i = 0; candidate != NULL && i < OPENINGS_MAX; candidate = candidate->next, i++) {
        struct payload payload = {0};
        struct why why = {""};

        assert(strlen(candidate->name) + strlen(candidate->title) < 2 * CONFIG_SIZE_MAX);
        if (candidate->method->open(candidate, scan, &payload, &why))
            assert(payload.part_count > 0 && strchr(payload.parts[0].arguments, '\n') == NULL);
        else
            assert(why.text[0] != '\0');
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const struct partition partition;
    struct heap heap = {take_quickly, host_heap.rewind};
    struct scan scan = {.notify = check_notice, .heap = &heap};
    const struct bootmeth *const methods[] = {&bls_bootmeth, &extlinux_bootmeth};
    struct why why;
    struct block_device device = {.name = "partition 1", .partition = &partition};
    struct volume volume = {&tree_driver, &device, .root = {ROOT}};
    struct boot_list boot = {0};
    struct group group;
    struct listing listing = {&scan, &boot, &why, &group, &group};
    struct boot_dir dir = {&listing, &volume, ""};

    split(data, size);
    for (size_t i = 0; i < COUNT(methods); i++) {
        group = (struct group){methods[i]};
        list_start(&group.candidates);
        group.method->read_dir(&dir);
        if (group.method->finish != NULL)
            group.method->finish(&listing);
        open_some(group.candidates.first, &scan);
    }
    heap.rewind(&heap, 0);
    return 0;
}
