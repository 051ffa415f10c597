/*
 * Reads, verifies, caches and searches single nodes. The callers own the loop over a tree's levels,
 * since finding a node's chunk may take a search of its own.
 */
#include "fs/btrfs.h"

#include "lib/string.h"

bool btrfs_key_is_akin(const struct cursor *cursor, const struct key *key)
{
    return key->object == cursor->wanted.object && key->type == cursor->wanted.type;
}

static bool is_below(const struct key *a, const struct key *b)
{
    if (a->object != b->object)
        return a->object < b->object;
    return a->type != b->type ? a->type < b->type : a->offset < b->offset;
}

static uint32_t item_size(const struct node_header *header)
{
    return header->level == 0 ? sizeof(struct leaf_item) : sizeof(struct branch_item);
}

static const struct key *key_at(const struct node_header *header, uint32_t index)
{
    return (const struct key *)((const uint8_t *)(header + 1) + (size_t)index * item_size(header));
}

/* The cache, emptied first if it served another file system. */
static struct btrfs_cache *cache_for(const struct btrfs *fs)
{
    struct btrfs_cache *cache = fs->cache;

    if (cache->owner != fs) {
        memset(cache, 0, offsetof(struct btrfs_cache, window));
        cache->owner = fs;
    }
    return cache;
}

/* Follows the last item that is not above the wanted key. Whatever the order, `next` is above it.
 */
static bool search_node(struct btrfs *fs, struct cached_node *node, struct cursor *cursor,
                        struct why *why)
{
    const struct node_header *header = node->header;
    uint32_t low = 0;

    node->last_use = ++fs->cache->clock;
    cursor->next = node->end;
    for (uint32_t high = header->count; low < high;) {
        uint32_t middle = (low + high) / 2;
        const struct key *key = key_at(header, middle);

        if (is_below(&cursor->wanted, key)) {
            high = middle;
            cursor->next = *key;
        } else {
            low = middle + 1;
        }
    }
    if (low == 0) {
        memset(&cursor->key, 0, sizeof cursor->key);
        cursor->data = (const uint8_t *)header;
        return true;
    }
    const struct key *found = key_at(header, low - 1);
    cursor->key = *found;
    if (header->level != 0) {
        const struct branch_item *item = (const struct branch_item *)found;
        cursor->child = (struct node_pointer){item->address, item->generation, header->level - 1U};
        return true;
    }
    const struct leaf_item *item = (const struct leaf_item *)found;
    uint32_t room = fs->super.node_size - (uint32_t)sizeof *header;
    if (item->offset > room || item->size > room - item->offset)
        return btrfs_damaged(fs, "tree", why);
    cursor->data = (const uint8_t *)(header + 1) + item->offset;
    cursor->size = item->size;
    return true;
}

bool btrfs_search_start(struct btrfs *fs, const struct node_pointer *tree, struct cursor *cursor,
                        struct why *why)
{
    struct cached_node *nodes = cache_for(fs)->nodes;
    struct cached_node *lowest = NULL;

    cursor->tree = tree->address;
    cursor->child = *tree;
    cursor->data = NULL;
    cursor->size = 0;
    memset(&cursor->next, 0xFF, sizeof cursor->next);
    for (struct cached_node *at = nodes; at < nodes + CACHED_NODES_MAX; at++)
        if (at->last_use != 0 && at->tree == tree->address && is_below(&cursor->wanted, &at->end) &&
            !is_below(&cursor->wanted, key_at(at->header, 0)) &&
            (lowest == NULL || at->header->level < lowest->header->level))
            lowest = at;
    return lowest == NULL || search_node(fs, lowest, cursor, why);
}

/* A copy that missed a write has a good checksum, and shows itself by its generation. */
static bool check_node(const struct btrfs *fs, const void *bytes, const void *expected,
                       struct why *why)
{
    const struct node_header *header = bytes;
    const struct cursor *cursor = expected;
    const struct node_pointer *pointer = &cursor->child;
    uint32_t size = fs->super.node_size;

    if (!btrfs_checksum_matches(fs->checksum_size, &header->fsid, size - CHECKSUM_FIELD_SIZE,
                                header))
        return btrfs_damaged(fs, "metadata checksum", why);
    return (guid_equal(&header->fsid, &fs->super.metadata_uuid) &&
            header->address == pointer->address && header->generation == pointer->generation &&
            header->level == pointer->level && header->level < LEVELS_MAX &&
            header->count <= (size - sizeof *header) / item_size(header) &&
            (pointer->address == cursor->tree ||
             (header->count != 0 && memcmp(header + 1, &cursor->key, sizeof cursor->key) == 0))) ||
           btrfs_damaged(fs, "tree", why);
}

bool btrfs_search_step(struct btrfs *fs, struct chunk *chunk, struct cursor *cursor,
                       struct why *why)
{
    struct btrfs_cache *cache = fs->cache;
    uint32_t size = fs->super.node_size;
    uint32_t oldest = 0;

    for (uint32_t i = 0; i < min32(NODE_CACHE_SIZE / size, CACHED_NODES_MAX); i++)
        if (cache->nodes[i].last_use < cache->nodes[oldest].last_use)
            oldest = i;
    struct cached_node *node = &cache->nodes[oldest];
    *node = (struct cached_node){cursor->tree, cursor->next, 0,
                                 (struct node_header *)&cache->node_bytes[(size_t)oldest * size]};
    return btrfs_read_copies(fs, chunk, cursor->child.address, node->header, size, check_node,
                             cursor, why) &&
           search_node(fs, node, cursor, why);
}
