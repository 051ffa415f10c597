#include "disk/disk.h"

#include "lib/crc32.h"

#define CHUNK_SIZE (63 * KIB) /* one call of the firmware, even from the middle of a sector */

const char *copy_state_name(enum copy_state state)
{
    static const char *const names[] = {"good", "stale", "damaged", "unreadable", "unchecked"};

    return names[state];
}

bool disk_crc32(struct disk *disk, uint64_t offset, uint32_t size, struct heap *heap, uint32_t *crc,
                struct why *why)
{
    uint32_t mark = heap->mark;
    uint8_t *chunk = heap_take(heap, min32(size, CHUNK_SIZE), why);
    bool ok = chunk != NULL;

    for (uint32_t done = 0; ok && done < size; done += CHUNK_SIZE) {
        uint32_t length = min32(size - done, CHUNK_SIZE);
        ok = disk->read(disk, offset + done, chunk, length, why);
        *crc = crc32_add(*crc, chunk, length);
    }
    heap->rewind(heap, mark);
    return ok;
}
