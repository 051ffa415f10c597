#include "loader/stage1.h"

#include <string.h>

#include "lib/crc32.h"
#include "lib/version.h"
#include "loader/embedded.h"

#define TABLE_SEGMENT 0x3000U
#define TABLE_SIZE_MIN 0x4000U
#define TABLE_SIZE_MAX 0x40000U

/* Sectors in one read. Each size divides 64 KiB, so that no read crosses a multiple of that. */
#define BURST 64U
#define CHS_BURST 16U
#define BURST_SIZE_MAX (64 * KIB)

/*
 * Code this close to ours is ours, though the damage hit the magic. That of release 0.1.0 has
 * about 80 differences, and those of GRUB and Syslinux have about 400.
 */
#define DIFFERENCES_MAX 140U
#define SHIFT_MAX 8U

static uint32_t checksum(const struct stage1 *stage1)
{
    struct stage1 copy = *stage1;

    copy.crc = 0;
    return crc32_add(0, &copy, sizeof copy);
}

/* Code moves a little from release to release, so a pair of bytes that is nearby matches too. */
static uint32_t count_differences(const uint8_t *bytes, const uint8_t *image)
{
    uint32_t count = 0;

    for (uint32_t i = 0; i + 1 < MBR_CODE_SIZE; i++) {
        uint32_t start = i - min32(i, SHIFT_MAX);
        uint32_t end = min32(i + SHIFT_MAX + 2, MBR_CODE_SIZE);
        count += bytes[i] != image[i] && memmem(image + start, end - start, bytes + i, 2) == NULL;
    }
    return count;
}

enum stage1_state stage1_classify(const struct stage1 *stage1)
{
    const struct stage1 *ours = (const struct stage1 *)stage1_image;
    const uint8_t *bytes = (const uint8_t *)stage1;
    uint32_t zeros = 0;

    for (uint32_t i = 0; i < sizeof *stage1; i++)
        zeros += bytes[i] == 0;
    /* GRUB keeps the parameter block that it finds, and so our magic; but not our jump. */
    bool has_our_jump = memcmp(stage1->jump, ours->jump, sizeof ours->jump) == 0;
    if (memcmp(stage1->magic, ours->magic, sizeof ours->magic) == 0) {
        uint32_t sector_size = stage1_sector_size(stage1);
        bool valid = is_power_of_two(sector_size) && sector_size >= SECTOR_SIZE_MIN &&
                     sector_size <= SECTOR_SIZE_MAX && stage1->table_end >= TABLE_SEGMENT;
        if (valid && stage1->crc == checksum(stage1))
            return STAGE1_GOOD;
        if (has_our_jump)
            return STAGE1_DAMAGED;
    }
    if (min32(count_differences(bytes, stage1_image), count_differences(bytes, stage1_chs_image)) <=
        DIFFERENCES_MAX)
        return STAGE1_DAMAGED;
    return zeros == sizeof *stage1 ? STAGE1_ABSENT : STAGE1_FOREIGN;
}

void stage1_fresh(struct stage1 *stage1, bool chs)
{
    const uint8_t version[] = {KEEL_MAJOR, KEEL_MINOR, KEEL_PATCH};

    memcpy(stage1, chs ? stage1_chs_image : stage1_image, sizeof *stage1);
    memcpy(stage1->version, version, sizeof version);
}

static uint16_t choose_burst(const struct stage1 *stage1, const struct disk *disk)
{
    /* The CHS build keeps a burst within 64 KiB only if the sectors are the smallest. */
    if (stage1_has_chs(stage1))
        return disk_sector_size(disk) == SECTOR_SIZE_MIN ? CHS_BURST : 1;
    return (uint16_t)min32(BURST, BURST_SIZE_MAX >> disk->sector_shift);
}

void stage1_locate(struct stage1 *stage1, const struct disk *disk, uint64_t slot_lba,
                   uint32_t array_size)
{
    uint32_t table_size =
        stage1_has_chs(stage1) ? 0 : min32(max32(array_size, TABLE_SIZE_MIN), TABLE_SIZE_MAX);

    /* A stage 1 that is only repaired keeps the burst that its release chose. */
    if (stage1_sector_size(stage1) != disk_sector_size(disk))
        stage1->burst = choose_burst(stage1, disk);
    stage1->slot_lba = slot_lba;
    stage1->copy_distance = (uint16_t)disk_sectors(disk, COPY_SIZE);
    stage1->sector_paragraphs = (uint16_t)(disk_sector_size(disk) / PARAGRAPH);
    stage1->table_end = (uint16_t)(TABLE_SEGMENT + (table_size + PARAGRAPH - 1) / PARAGRAPH);
    stage1->crc = checksum(stage1);
}

static bool try_slot(struct disk *disk, uint64_t lba, struct heap *heap,
                     struct stage1_choice *choice)
{
    choice->slot_lba = lba;
    for (choice->copy_index = 0; lba < LBA_LIMIT && choice->copy_index < COPIES;
         choice->copy_index++) {
        uint64_t offset = disk_bytes(disk, lba) + (uint64_t)choice->copy_index * COPY_SIZE;
        stage2_check(&choice->copy, disk, offset, heap);
        if (choice->copy.state == COPY_GOOD)
            return true;
    }
    return false;
}

/* Like the real thing, this trusts no CRC of the table and uses 16 bits of its count and size. */
static bool search_table(const struct stage1 *stage1, struct disk *disk, struct heap *heap,
                         struct stage1_choice *choice)
{
    uint32_t table_size = (stage1->table_end - TABLE_SEGMENT) * PARAGRAPH;
    struct gpt_header header;
    struct gpt_entry entry;
    struct why ignored;

    if (!disk->read(disk, disk_bytes(disk, GPT_PRIMARY_LBA), &header, sizeof header, &ignored) ||
        header.array_lba >= LBA_LIMIT)
        return false;
    uint16_t count = (uint16_t)header.entry_size == 0 ? 1 : (uint16_t)header.entry_count;
    for (uint32_t at = 0; at < table_size; at += (uint16_t)header.entry_size) {
        uint64_t offset = disk_bytes(disk, header.array_lba) + at;
        if (!disk->read(disk, offset, &entry, offsetof(struct gpt_entry, last_lba), &ignored))
            break;
        if (entry.type.a == guid_bios_boot.a && try_slot(disk, entry.first_lba, heap, choice))
            return true;
        if (--count == 0)
            break;
    }
    return false;
}

bool stage1_search(const struct stage1 *stage1, struct disk *disk, struct heap *heap,
                   struct stage1_choice *choice)
{
    return (!stage1_has_chs(stage1) && search_table(stage1, disk, heap, choice)) ||
           try_slot(disk, stage1->slot_lba, heap, choice);
}
