#include "install/slot_space.h"

bool slot_space_overlap(struct slot_range a, struct slot_range b)
{
    if (a.size == 0 || b.size == 0)
        return false;
    return a.offset <= b.offset ? b.offset - a.offset < a.size : a.offset - b.offset < b.size;
}

bool slot_space_is_free(struct slot_range range, const struct slot_range *taken, uint32_t count,
                        uint64_t slot_size)
{
    for (uint32_t i = 0; i < count; i++)
        if (slot_space_overlap(range, taken[i]))
            return false;
    return range.offset >= PAYLOAD_SPACE_OFFSET && fits(range.offset, range.size, slot_size);
}

uint64_t slot_space_find(uint64_t size, const struct slot_range *taken, uint32_t count,
                         uint64_t slot_size)
{
    bool is_huge = slot_size >= HUGE_SLOT_SIZE;
    uint64_t best = 0;

    /* The best offset borders on an end or on something taken. One that wraps is not free. */
    for (uint32_t i = 0; i <= count; i++) {
        uint64_t above = i < count ? taken[i].offset + taken[i].size : PAYLOAD_SPACE_OFFSET;
        uint64_t below = (i < count ? taken[i].offset : slot_size) - size;
        uint64_t offset =
            is_huge ? align_up(above, PART_ALIGNMENT) : align_down(below, PART_ALIGNMENT);
        if (slot_space_is_free((struct slot_range){offset, size}, taken, count, slot_size) &&
            (best == 0 || (is_huge ? offset < best : offset > best)))
            best = offset;
    }
    return best;
}
