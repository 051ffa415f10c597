#include "load/load.h"

#include "lib/gzip.h"
#include "lib/string.h"
#include "load/bootboot.h"
#include "load/elf.h"
#include "load/flat.h"
#include "load/limine.h"
#include "load/linux.h"
#include "load/multiboot.h"
#include "load/pvh.h"
#include "load/unpack.h"

/* Every protocol's headers lie within this much of a kernel's start. */
#define HEAD_SIZE (32 * KIB)

enum handling {
    AS_IT_IS,
    IN_ORDER,  /* may be compressed; is read once, from start to end */
    ANY_ORDER, /* may be compressed; is first read into memory, so that the checksum holds */
};

/* In the order in which kinds are recognised. */
static const struct protocol {
    uint8_t kind;
    uint8_t handling;
    const char *name;
    bool (*recognise)(struct file *file);
    bool (*plan)(struct plan *plan, const struct payload *payload);
} protocols[] = {
    {KIND_LINUX, IN_ORDER, "linux", linux_recognise, linux_plan},
    {KIND_MULTIBOOT2, ANY_ORDER, "multiboot2", multiboot2_recognise, multiboot2_plan},
    {KIND_MULTIBOOT, ANY_ORDER, "multiboot", multiboot1_recognise, multiboot1_plan},
    {KIND_LIMINE, ANY_ORDER, "limine", limine_recognise, limine_plan},
    {KIND_PVH, ANY_ORDER, "pvh", pvh_recognise, pvh_plan},
    {KIND_ELF, ANY_ORDER, "elf", elf_recognise, elf_plan},
    {KIND_FLAT16, AS_IT_IS, "flat16", flat16_recognise, flat16_plan},
    {KIND_FLAT32, AS_IT_IS, "flat32", NULL, flat32_plan},
    {KIND_BOOTBOOT, ANY_ORDER, "bootboot", NULL, bootboot_plan},
    {KIND_BOOT_SECTOR, AS_IT_IS, "boot-sector", NULL, boot_sector_plan},
    {KIND_FREEBSD, AS_IT_IS, "freebsd-boot", NULL, freebsd_plan},
    {KIND_NONE, IN_ORDER, "unknown", NULL, NULL},
};

static const struct protocol *protocol_of(enum payload_kind kind)
{
    const struct protocol *protocol = protocols;

    while (protocol->kind != kind && protocol->kind != KIND_NONE)
        protocol++;
    return protocol;
}

const char *kind_name(enum payload_kind kind)
{
    return protocol_of(kind)->name;
}

static bool hold(struct file **kernel, void *buffer, uint32_t size, struct heap *heap,
                 struct why *why)
{
    struct held_file *view = heap_take(heap, sizeof *view, why);

    if (view == NULL || buffer == NULL || !file_hold(view, *kernel, buffer, size, why))
        return false;
    *kernel = &view->file;
    return true;
}

static bool hold_head(struct file **kernel, struct heap *heap, struct why *why)
{
    uint32_t size = min32((*kernel)->size, HEAD_SIZE);

    return hold(kernel, heap_take(heap, size, why), size, heap, why);
}

const char *load_unknown_compression(struct file *file)
{
    static const struct {
        uint32_t magic;
        uint32_t mask;
        const char *name;
    } formats[] = {{0x587A37FD, UINT32_MAX, "xz"},   {0x30685A42, 0xF0FFFFFF, "bzip2"},
                   {0x184D2204, UINT32_MAX, "lz4"},  {0x184C2102, UINT32_MAX, "lz4"},
                   {0x4F5A4C89, UINT32_MAX, "lzop"}, {0x0000005D, 0x00FFFFFF, "lzma"},
                   {0x50495A4C, UINT32_MAX, "lzip"}};
    uint32_t start = 0;
    struct why ignored;

    file_read(file, 0, &start, sizeof start, &ignored);
    for (uint32_t i = 0; i < COUNT(formats); i++)
        if ((start & formats[i].mask) == formats[i].magic)
            return formats[i].name;
    return NULL;
}

static bool hold_whole(struct plan *plan, struct file **kernel)
{
    struct machine *machine = &plan->machine;
    uint32_t size = (*kernel)->size;
    uint32_t address;

    if (machine->busy[BUSY_KERNEL_FILE].end != 0) /* it is there already */
        return true;
    if (!unpack_claim(plan, (*kernel)->name, size, true, &address))
        return false;
    return machine->window == NULL ||
           hold(kernel, machine->window(address), size, plan->heap, plan->why);
}

/* `plan` may be NULL. */
static bool identify(struct payload *payload, struct plan *plan, struct heap *heap, struct why *why)
{
    struct file **kernel = &payload->parts[0].file;

    if (!hold_head(kernel, heap, why))
        return false;
    const struct file *packed = *kernel;
    if (protocol_of(payload->kind)->handling != AS_IT_IS &&
        !(gzip_unwrap(kernel, heap, why) &&
          (*kernel != packed ? hold_head(kernel, heap, why)
                             : unpack_zstd(kernel, plan, heap, why))))
        return false;
    for (uint32_t i = 0; i < COUNT(protocols) && payload->kind == KIND_NONE; i++) {
        /* Such a kernel has no header, so all of it is searched; it is read only once. */
        if (protocols[i].kind == KIND_LIMINE && plan != NULL && elf_class(*kernel) == 64 &&
            !hold_whole(plan, kernel))
            return false;
        if (protocols[i].recognise != NULL && protocols[i].recognise(*kernel))
            payload->kind = protocols[i].kind;
    }
    const struct protocol *protocol = protocol_of(payload->kind);
    const char *compression = load_unknown_compression(*kernel);
    if (compression != NULL && protocol->handling != AS_IT_IS &&
        (protocol->recognise == NULL || !protocol->recognise(*kernel)))
        return fail(why, "%s is compressed with %s, which Keel cannot unpack", (*kernel)->name,
                    compression);
    return payload->kind != KIND_NONE ||
           fail(why, "%s is of no kind that Keel knows", (*kernel)->name);
}

bool load_identify(struct payload *payload, struct heap *heap, struct why *why)
{
    return identify(payload, NULL, heap, why);
}

static bool make_plan(struct plan *plan, struct payload *payload)
{
    if (!identify(payload, plan, plan->heap, plan->why))
        return false;
    const struct protocol *protocol = protocol_of(payload->kind);
    if (protocol->plan == NULL)
        return fail(plan->why, "Keel cannot start the kind %s", protocol->name);
    if (protocol->kind != KIND_LINUX && plan->machine.describe != NULL)
        plan->machine.describe(&plan->machine);
    return (protocol->handling != ANY_ORDER || hold_whole(plan, &payload->parts[0].file)) &&
           protocol->plan(plan, payload) && plan_stage(plan);
}

struct plan *load_plan(struct payload *payload, const struct machine *machine, struct heap *heap,
                       struct why *why)
{
    struct file *as_stored = payload->parts[0].file;
    struct plan *plan = heap_take(heap, sizeof *plan, why);

    if (plan == NULL)
        return NULL;
    plan->machine = *machine;
    plan->heap = heap;
    plan->why = why;
    if (make_plan(plan, payload))
        return plan;
    /* Damage makes headers say anything; if there is some, it is the better explanation. */
    file_verify(as_stored, why);
    return NULL;
}

bool load_pieces(const struct plan *plan, struct why *why)
{
    for (const struct piece *piece = plan->pieces; piece < plan->pieces + plan->count; piece++) {
        void *to = plan->machine.window(piece->loaded_at);

        if (piece->bytes == to) /* it was built there */
            continue;
        if (piece->bytes != NULL)
            memcpy(to, piece->bytes, piece->filled);
        else if (piece->filled > 0 &&
                 !file_read(piece->file, piece->offset, to, piece->filled, why))
            return false;
    }
    return true;
}

bool load_verify(const struct payload *payload, struct why *why)
{
    for (uint32_t i = 0; i < payload->part_count; i++)
        if (!file_verify(payload->parts[i].file, why))
            return false;
    return true;
}
