/* BOOTBOOT initrds and environments, in odd memory maps. No piece may be listed as free. */
#include "loading.h"

#include "load/bootboot_structure.h"
#include "load/long_mode.h"

#define TOP (64 * MIB)
#define RANGES 3U

struct PACKED input {
    struct PACKED {
        uint64_t start;
        uint64_t size;
        uint8_t type;
    } ranges[RANGES];
    uint16_t pitch;
    uint16_t height;
    char line[48];
};

static struct input input;

static uint32_t list_modes(uint8_t *controller, uint16_t *numbers)
{
    memset(controller, 0, VBE_CONTROLLER_SIZE);
    numbers[0] = 0x144;
    return 1;
}

static bool describe_mode(uint16_t number, struct vbe_mode *mode)
{
    *mode = (struct vbe_mode){0x9B,        .pitch = input.pitch, .height = input.height,
                              .depth = 32, .memory_model = 6,    .address = 0xE0000000};
    return number == 0x144;
}

static bool is_mapped(const struct plan *plan, uint64_t address)
{
    uint64_t entry = plan->long_mode->state.cr3 | 1;

    for (uint32_t shift = 39; shift >= 12 && (entry & 0x81) == 1; shift -= 9)
        entry =
            ((uint64_t *)plan_built_at(plan, (uint32_t)entry & ~0xFFFU))[address >> shift & 511];
    return entry & 1;
}

static void check(const struct plan *plan)
{
    const struct piece *last = plan->pieces + plan->count;
    const struct piece *information = plan->pieces;
    uint64_t previous_end = 0;

    while (information->bytes == NULL)
        information++;
    const struct bootboot_structure *structure = information->bytes;
    assert(structure->magic == le32("BOOT") && structure->size <= PAGE_SIZE);
    assert(((const char *)(structure + 1))[PAGE_SIZE - 1] == '\0');
    assert(is_mapped(plan, plan->long_mode->state.rip) && is_mapped(plan, UINT64_MAX));
    for (uint32_t i = 0; i < (structure->size - 128) / 16; i++) {
        const struct bootboot_range *range = &structure->ranges[i];
        struct span span = {range->address, range->address + (range->size & ~15ULL)};

        assert(span.start >= previous_end && span.end > span.start);
        previous_end = span.end;
        if ((range->size & 15) != 1)
            continue;
        assert(span.end <= memory_usable_end(plan->machine.memory, span.start));
        for (const struct piece *at = plan->pieces; at < last; at++)
            assert(
                !spans_overlap(span, (struct span){at->address, (uint64_t)at->address + at->size}));
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const struct video_firmware video = {list_modes, describe_mode};
    static struct memory_map raw;
    static struct memory_map tidy;
    struct held_file initrd;
    struct why why = {0};

    /* Compressed files have their own targets. */
    if (size < sizeof input + 4 || data[sizeof input] == 0x1F || data[sizeof input + 1] == 0xB5)
        return 0;
    unpack(&input, sizeof input, data, size);
    input.line[sizeof input.line - 1] = '\0';
    raw.count = 0;
    memory_add(&raw, 0, 0x9FC00, MEMORY_USABLE);
    memory_add(&raw, MIB, TOP - MIB, MEMORY_USABLE);
    for (uint32_t i = 0; i < RANGES; i++)
        memory_add(&raw, input.ranges[i].start, input.ranges[i].size, input.ranges[i].type);
    memory_tidy(&tidy, &raw);

    const struct machine machine = {&tidy,
                                    {{0x3000, 0x50000}, {TOP - MIB, TOP}},
                                    .video = &video,
                                    .cpu = {CPU_LONG_MODE | CPU_GIB_PAGES, 36}};
    struct payload payload = {KIND_BOOTBOOT};
    payload_add(&payload, held_bytes(&initrd, data + sizeof input, size - sizeof input), input.line,
                &why);
    check_loading(&payload, &machine, check);
    return 0;
}
