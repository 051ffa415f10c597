#include "disk/stage2.h"

#include "lib/crc32.h"
#include "lib/string.h"

void stage2_check(struct stage2_copy *copy, struct disk *disk, uint64_t offset, struct heap *heap)
{
    struct stage2_header header;
    struct why ignored;
    uint32_t crc = 0;

    *copy = (struct stage2_copy){.state = COPY_UNREADABLE};
    disk->read_ahead = UINT16_MAX;
    bool has_header = disk->read(disk, offset, &header, sizeof header, &ignored);
    disk->read_ahead = 0;
    if (!has_header)
        return;
    uint32_t size = (header.end_segment - STAGE2_SEGMENT) * PARAGRAPH;
    uint32_t tail = header.tail_paragraphs * PARAGRAPH;
    if (header.magic != STAGE2_MAGIC || size <= sizeof header || size > STAGE2_AREA_SIZE ||
        tail >= size) {
        copy->state = COPY_DAMAGED;
        return;
    }
    if (!disk_crc32(disk, offset, size - tail, heap, &crc, &ignored))
        return;
    bool has_good_head = crc == CRC32_SEALED;
    if (!disk_crc32(disk, offset + size - tail, tail, heap, &crc, &ignored) ||
        !disk->read(disk, offset + size - sizeof crc, &copy->crc, sizeof copy->crc, &ignored))
        return;
    copy->state = has_good_head && crc == CRC32_SEALED ? COPY_GOOD : COPY_DAMAGED;
    copy->size = size;
    copy->revision = header.revision;
    memcpy(copy->version, header.version, sizeof header.version);
}
