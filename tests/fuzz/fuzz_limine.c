/*
 * A kernel for the Limine protocol, with the machine's memory map and ACPI tables. The sanitizer
 * sees responses that outgrow their piece.
 */
#include "loading.h"

#include "load/long_mode.h"

#define TOP (8 * MIB)
#define TABLES_AT 0xE0000U
#define FRAME 0x000FFFFFFFFFF000ULL

static struct PACKED input {
    uint16_t features;
    uint8_t modules;
    uint8_t line_length;
    uint32_t module_size;
    struct PACKED {
        uint32_t start; /* in KiB */
        uint32_t size;
        uint8_t type;
    } ranges[4];
    uint8_t tables[256]; /* the RSDP comes first */
    uint8_t kernel[4 * KIB];
} input;

static const uint8_t *read_tables(uint32_t address, uint32_t size)
{
    uint32_t at = address - TABLES_AT;

    return fits(at, size, sizeof input.tables) ? input.tables + at : NULL;
}

static bool read_date(struct date *date)
{
    memcpy(date, input.tables, sizeof *date);
    return true;
}

static uint64_t read_tsc(void)
{
    return le64(input.tables);
}

static uint32_t read_number(void)
{
    return le32(input.tables + 8);
}

static uint32_t list_modes(uint8_t *controller, uint16_t *numbers)
{
    memset(controller, 3, VBE_CONTROLLER_SIZE);
    memset(numbers, 1, VIDEO_MODES_MAX * sizeof *numbers);
    return input.line_length == UINT8_MAX ? VIDEO_MODES_MAX : 1;
}

static bool describe_mode(uint16_t number, struct vbe_mode *mode)
{
    *mode = (struct vbe_mode){0x9B, .pitch = 4000, .height = 750, .memory_model = 6,
                              .address = 0xFD000000};
    return number != 0;
}

static uint64_t translate(const struct plan *plan, uint32_t root, uint64_t virtual)
{
    uint64_t entry = root;

    for (uint32_t level = plan->long_mode->paging.levels;;) {
        uint64_t size = (uint64_t)PAGE_SIZE << 9 * --level;
        entry = ((uint64_t *)plan_built_at(plan, (uint32_t)(entry & FRAME)))[virtual / size % 512];
        assert(entry & 1);
        if (level == 0 || (entry & 0x80))
            return (entry & FRAME & ~(size - 1)) + virtual % size;
    }
}

static void check(const struct plan *plan)
{
    struct long_mode *mode = plan->long_mode;
    const struct long_state *state = &mode->state;

    for (const struct piece *piece = plan->pieces; piece < plan->pieces + plan->count; piece++) {
        struct span span = {piece->address, (uint64_t)piece->address + piece->size};
        assert(span.start % PAGE_SIZE == 0 && piece->loaded_at == piece->address);
        assert(span.end <= memory_usable_end(plan->machine.memory, span.start));
        for (const struct piece *other = plan->pieces; other < piece; other++)
            assert(
                !spans_overlap(span, (struct span){other->address, other->address + other->size}));
        assert(translate(plan, state->cr3, state->alias + span.start) == span.start);
        assert(translate(plan, state->cr3, state->alias + span.end - 1) == span.end - 1);
    }
    assert(translate(plan, state->cr3, state->rip) - plan->pieces[0].address <
           plan->pieces[0].size);
    assert(translate(plan, state->first_cr3, plan->entry.eip) == plan->entry.eip);
    for (uint32_t i = 1; i < mode->core_count; i++) {
        assert(plan_built_at(plan, (uint32_t)mode->cores[i].waits_on) != NULL);
        mode->cores[i].is_running = i % 2;
    }
    mode->finish(mode);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const struct video_firmware video = {list_modes, describe_mode};
    static const struct platform platform = {read_tables, read_date, read_tsc, read_number,
                                             read_number};
    static struct memory_map raw;
    static struct memory_map map;
    char line[UINT8_MAX + 1] = {0};
    struct held_file kernel;
    struct held_file module;

    if (size < offsetof(struct input, kernel))
        return 0;
    unpack(&input, sizeof input, data, size);
    memset(line, 'x', input.line_length);
    raw.count = 0;
    memory_add(&raw, 0, 0x9FC00, MEMORY_USABLE);
    memory_add(&raw, MIB, TOP - MIB, MEMORY_USABLE);
    /* More usable memory below 4 GiB would only make large kernels slow. */
    for (uint32_t i = 0; i < COUNT(input.ranges); i++)
        memory_add(&raw,
                   (uint64_t)input.ranges[i].start * KIB + (input.ranges[i].type == 1) * FOUR_GIB,
                   input.ranges[i].size, input.ranges[i].type);
    memory_tidy(&map, &raw);

    const struct machine machine = {&map,
                                    {{0x3000, 0x50000}, {TOP - MIB, TOP}},
                                    .rsdp = input.tables,
                                    .rsdp_size = RSDP_SIZE_NEW,
                                    .rsdp_address = TABLES_AT,
                                    .video = &video,
                                    .cpu = {input.features, 46},
                                    .platform = &platform};
    struct payload payload = {KIND_LIMINE, .part_count = 1 + input.modules % PAYLOAD_PARTS_MAX};
    padded_bytes(&module, input.tables, sizeof input.tables, input.module_size)->name = "m";
    for (uint32_t i = 0; i < payload.part_count; i++)
        payload.parts[i] = (struct payload_part){&module.file, line};
    input.kernel[0] = 0x7F; /* compressed files have their own targets */
    payload.parts[0].file = held_bytes(
        &kernel, input.kernel, min64(size - offsetof(struct input, kernel), sizeof input.kernel));

    check_loading(&payload, &machine, check);
    return 0;
}
