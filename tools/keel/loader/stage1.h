/* Stage 1 as it lies in sector 0: filling it in, recognising it, and foreseeing its search. */
#ifndef KEEL_LOADER_STAGE1_H
#define KEEL_LOADER_STAGE1_H

#include "disk/slot.h"
#include "disk/stage2.h"

#define STAGE1_BUILD_CHS 0x01U

/* The most that CHS calls reach: 1024 cylinders of 255 heads and 63 sectors. */
#define STAGE1_CHS_SECTORS (1024U * 255U * 63U)

/* Mirrors boot/stage1.asm and boot/stage1.inc. */
struct PACKED stage1 {
    uint8_t jump[3];
    char magic[4];
    uint32_t crc; /* of all 440 bytes, with this field zero */
    uint8_t bpb[21];
    uint8_t version[3];
    uint8_t build_flags;
    uint8_t more_bpb;
    uint64_t slot_lba;
    uint16_t copy_distance;
    uint16_t sector_paragraphs;
    uint16_t table_end;
    uint16_t burst; /* sectors a call */
    uint8_t code[387];
};
ASSERT_SIZE(struct stage1, MBR_CODE_SIZE);

enum stage1_state {
    STAGE1_GOOD, /* of any release */
    STAGE1_DAMAGED,
    STAGE1_ABSENT, /* all zeros */
    STAGE1_FOREIGN
};

enum stage1_state stage1_classify(const struct stage1 *stage1);

static inline bool stage1_is_keel(const struct stage1 *stage1)
{
    enum stage1_state state = stage1_classify(stage1);

    return state == STAGE1_GOOD || state == STAGE1_DAMAGED;
}

/* That of the disk which it was installed on. */
static inline uint32_t stage1_sector_size(const struct stage1 *stage1)
{
    return stage1->sector_paragraphs * PARAGRAPH;
}

/* Whether a good stage 1 is the build that can read by CHS, and does not search the GPT. */
static inline bool stage1_has_chs(const struct stage1 *stage1)
{
    return (stage1->build_flags & STAGE1_BUILD_CHS) != 0;
}

/* This release's stage 1 in either build, ready for stage1_locate. */
void stage1_fresh(struct stage1 *stage1, bool chs);

/* Records where things are, and seals the result. */
void stage1_locate(struct stage1 *stage1, const struct disk *disk, uint64_t slot_lba,
                   uint32_t array_size);

/* The copy of stage 2 that would run. */
struct stage1_choice {
    uint64_t slot_lba;
    uint32_t copy_index;
    struct stage2_copy copy;
};

/* Searches the disk as a good stage 1 would. Fails where that would print its error. */
bool stage1_search(const struct stage1 *stage1, struct disk *disk, struct heap *heap,
                   struct stage1_choice *choice);

#endif
