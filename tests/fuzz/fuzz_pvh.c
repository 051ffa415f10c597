/* PVH kernels. Every address in the start information must lead into a piece of the plan. */
#include "loading.h"

#define TOP (128 * MIB)

struct PACKED input {
    uint8_t modules;
    uint8_t more_ranges;
    uint16_t line_length;
    uint32_t module_size;
};

static bool is_planned(const struct plan *plan, uint32_t address, uint32_t size)
{
    for (const struct piece *at = plan->pieces; at < plan->pieces + plan->count; at++)
        if (address >= at->address && fits(address - at->address, size, at->filled))
            return true;
    return false;
}

static void check(const struct plan *plan)
{
    const struct piece *piece = &plan->pieces[plan->count - 1];
    const uint8_t *info = piece->bytes;
    uint32_t modules = le32(info + 16);

    assert(plan->entry.is_pvh && plan->entry.ebx == piece->address && le32(info) == 0x336EC578);
    assert(is_planned(plan, plan->entry.eip, 1) && is_planned(plan, le32(info + 24), 1));
    assert(is_planned(plan, le32(info + 40), 24 * le32(info + 48)));
    assert(info[piece->filled - 1] == '\0');
    for (uint32_t i = 0; i < le32(info + 12); i++) {
        const uint8_t *module = info + (modules - piece->address) + (size_t)32 * i;
        assert(le32(module + 8) == 0 || is_planned(plan, le32(module), 1));
        assert(le32(module + 8) == 0 || is_planned(plan, le32(module) + le32(module + 8) - 1, 1));
        assert(is_planned(plan, le32(module + 16), 1));
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static struct memory_map map;
    char line[COMMAND_LINE_MAX + 1] = {0};
    struct held_file kernel;
    struct input input;

    /* Compressed files have their own targets. */
    if (size <= sizeof input || data[sizeof input] != 0x7F)
        return 0;
    unpack(&input, sizeof input, data, size);
    memset(line, 'x', input.line_length % sizeof line);
    map.count = 0;
    memory_add(&map, 0, 0x9FC00, MEMORY_USABLE);
    memory_add(&map, MIB, TOP - MIB, MEMORY_USABLE);
    for (uint64_t i = 1; i <= input.more_ranges; i++)
        memory_add(&map, i * FOUR_GIB, MIB, MEMORY_RESERVED);

    const struct machine machine = {
        &map, {{0x3000, 0x50000}, {TOP - MIB, TOP}}, .cpu = {CPU_LONG_MODE}};
    struct file module = {"module", input.module_size};
    struct payload payload = {KIND_PVH, .part_count = 1 + input.modules % PAYLOAD_PARTS_MAX,
                              .linux_words = "gpt "};
    for (uint32_t i = 0; i < payload.part_count; i++)
        payload.parts[i] = (struct payload_part){&module, line};
    payload.parts[0].file = held_bytes(&kernel, data + sizeof input, size - sizeof input);
    check_loading(&payload, &machine, check);
    return 0;
}
