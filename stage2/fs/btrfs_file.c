/* The contents of files and links. */
#include "fs/btrfs.h"

#include "lib/string.h"

/* What is left of a read. Each function below may shorten `size` to what it delivers. */
struct request {
    struct btrfs *fs;
    bool has_checksums;
    uint8_t *to;
    uint32_t size;
    struct why *why;
    uint32_t size_in_all;
};

static bool check_sector(const struct btrfs *fs, const void *bytes, const void *expected,
                         struct why *why)
{
    return btrfs_checksum_matches(fs->checksum_size, bytes, fs->super.sector_size, expected) ||
           btrfs_damaged(fs, "data checksum", why);
}

/* Valid until the next search. It needs none while the cursor's item reaches that far. */
static const uint8_t *find_checksum(struct btrfs *fs, struct cursor *cursor, uint64_t address,
                                    struct why *why)
{
    cursor->wanted.offset = address;
    for (bool has_searched = false;; has_searched = true) {
        uint64_t into = address - cursor->key.offset;
        uint32_t index = (uint32_t)into / fs->super.sector_size;

        if (btrfs_key_is_akin(cursor, &cursor->key) && into <= UINT32_MAX &&
            index < cursor->size / fs->checksum_size)
            return &cursor->data[(size_t)index * fs->checksum_size];
        if (has_searched) {
            btrfs_damaged(fs, "missing checksum", why);
            return NULL;
        }
        if (!btrfs_search(fs, &fs->checksum_tree, cursor, why))
            return NULL;
    }
}

/* Reads whole sectors in one piece, and then singly those that need another copy. */
static bool read_sectors(const struct request *request, uint64_t address, uint8_t *to,
                         uint32_t size)
{
    struct btrfs *fs = request->fs;
    struct why *why = request->why;
    struct chunk *chunk = &fs->data_chunk;
    struct cursor cursor = {{CHECKSUM_OBJECT, KEY_CHECKSUMS}};
    uint32_t sector_size = fs->super.sector_size;

    if (((uint32_t)address | size) % sector_size != 0)
        return btrfs_damaged(fs, "extent", why);
    if (!btrfs_find_chunk(fs, chunk, address, why))
        return false;
    /* Compressed extents are short, but those of one file mostly follow each other. */
    struct disk *disk = fs->volume->devices->scan->disk;
    disk->read_ahead = request->size_in_all > request->size ? UINT16_MAX : 0;
    bool was_read = btrfs_read_copies(fs, chunk, address, to, size, NULL, NULL, why);
    disk->read_ahead = 0;
    btrfs_check *check = request->has_checksums ? check_sector : NULL;
    for (; size > 0; address += sector_size, to += sector_size, size -= sector_size) {
        const uint8_t *checksum = NULL;

        if (check != NULL && (checksum = find_checksum(fs, &cursor, address, why)) == NULL)
            return false;
        if (!(was_read && (check == NULL || check_sector(fs, to, checksum, why))) &&
            !btrfs_read_copies(fs, chunk, address, to, sector_size, check, checksum, why))
            return false;
    }
    return true;
}

static bool read_plain(struct request *request, uint64_t address)
{
    struct btrfs_cache *cache = request->fs->cache;
    uint32_t sector_size = request->fs->super.sector_size;
    uint32_t into = (uint32_t)address % sector_size;

    if (into == 0 && request->size >= sector_size) {
        request->size -= request->size % sector_size;
        return read_sectors(request, address, request->to, request->size);
    }
    address -= into;
    if (cache->window_address != address) {
        cache->window_address = 0;
        if (!read_sectors(request, address, cache->window, sector_size))
            return false;
        cache->window_address = address;
    }
    request->size = min32(request->size, sector_size - into);
    memcpy(request->to, cache->window + into, request->size);
    return true;
}

static bool expand(const struct request *request, const struct file_extent *extent, uint8_t *to)
{
    struct heap *heap = request->fs->volume->devices->heap;
    uint32_t mark = heap->mark;
    uint32_t size = (uint32_t)extent->stored_size;
    uint8_t *stored = heap_borrow(heap, size, request->why);
    bool ok = stored != NULL && read_sectors(request, extent->address, stored, size) &&
              btrfs_decompress(request->fs, extent->compression, stored, size, to,
                               (uint32_t)extent->plain_size, request->why);

    heap->rewind(heap, mark);
    return ok;
}

/* `into` and the request lie within the extent's plain bytes. */
static bool read_compressed(const struct request *request, const struct file_extent *extent,
                            uint32_t into)
{
    struct btrfs_cache *cache = request->fs->cache;

    if (extent->plain_size > COMPRESSED_SIZE_MAX || extent->stored_size > COMPRESSED_SIZE_MAX)
        return btrfs_damaged(request->fs, "extent", request->why);
    if (cache->window_address != extent->address) {
        if (request->size == extent->plain_size)
            return expand(request, extent, request->to);
        cache->window_address = 0;
        if (!expand(request, extent, cache->window))
            return false;
        cache->window_address = extent->address;
    }
    memcpy(request->to, cache->window + into, request->size);
    return true;
}

static bool read_inline(const struct request *request, const struct file_extent *extent,
                        const struct cursor *cursor, uint32_t into)
{
    struct btrfs *fs = request->fs;
    const uint8_t *bytes = cursor->data + INLINE_HEADER_SIZE;
    uint32_t size = cursor->size - INLINE_HEADER_SIZE;

    if (extent->compression != COMPRESSION_NONE) {
        fs->cache->window_address = 0;
        if (!btrfs_decompress(fs, extent->compression, bytes, size, fs->cache->window,
                              fs->super.sector_size, request->why))
            return false;
        bytes = fs->cache->window;
        size = fs->super.sector_size;
    }
    if (extent->plain_size > size)
        return btrfs_damaged(fs, "extent", request->why);
    memcpy(request->to, bytes + into, request->size);
    return true;
}

/* Delivers at least one byte, from the extent or the hole at the offset that the cursor wants. */
static bool read_piece(struct request *request, const struct cursor *cursor)
{
    struct file_extent extent = {0};
    uint64_t into = cursor->wanted.offset - cursor->key.offset;

    if (btrfs_key_is_akin(cursor, &cursor->key)) {
        memcpy(&extent, cursor->data, min32(cursor->size, sizeof extent));
        if (extent.type > EXTENT_PREALLOCATED ||
            cursor->size < (extent.type == EXTENT_INLINE ? INLINE_HEADER_SIZE : sizeof extent))
            return btrfs_damaged(request->fs, "extent", request->why);
        if (extent.encryption != 0 || extent.other_encoding != 0)
            return btrfs_refuse(request->fs, "encryption", request->why);
        if (extent.type == EXTENT_INLINE)
            extent.size = extent.plain_size;
    }
    if (btrfs_key_is_akin(cursor, &cursor->next))
        request->size = (uint32_t)min64(request->size, cursor->next.offset - cursor->wanted.offset);
    if (into < extent.size) {
        request->size = (uint32_t)min64(request->size, extent.size - into);
        if (extent.type == EXTENT_INLINE)
            return read_inline(request, &extent, cursor, (uint32_t)into);
        if (extent.type == EXTENT_REGULAR && extent.address != 0) {
            bool is_plain = extent.compression == COMPRESSION_NONE;

            if (!fits(extent.offset, extent.size,
                      is_plain ? extent.stored_size : extent.plain_size))
                return btrfs_damaged(request->fs, "extent", request->why);
            into += extent.offset;
            return is_plain ? read_plain(request, extent.address + into)
                            : read_compressed(request, &extent, (uint32_t)into);
        }
    }
    memset(request->to, 0, request->size);
    return true;
}

bool btrfs_read(struct node *node, uint32_t offset, void *buffer, uint32_t size, struct why *why)
{
    const struct btrfs_inode *inode = (const struct btrfs_inode *)node->state;
    struct request request = {node->volume->state, inode->has_checksums, buffer, 0, why};
    struct cursor cursor = {{node->id.number, KEY_FILE_EXTENT, offset}};

    for (; size > 0; size -= request.size) {
        request.size = request.size_in_all = size;
        if (!btrfs_search(request.fs, &inode->tree, &cursor, why) || !read_piece(&request, &cursor))
            return false;
        request.to += request.size;
        cursor.wanted.offset += request.size;
    }
    return true;
}
