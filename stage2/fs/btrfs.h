/*
 * What the files of the Btrfs driver share. Each uses only those after it:
 * btrfs.c, btrfs_file.c, btrfs_decompress.c, btrfs_tree.c, btrfs_chunk.c, btrfs_node.c,
 * btrfs_super.c, btrfs_copies.c.
 */
#ifndef KEEL_FS_BTRFS_H
#define KEEL_FS_BTRFS_H

#include "fs/btrfs_format.h"
#include "fs/driver.h"
#include "lib/decompress.h"

#define MEMBERS_MAX 32U
#define NODE_CACHE_SIZE (2 * BLOCK_SIZE_MAX)
#define CACHED_NODES_MAX 16U

/* A node, as its parent describes it. */
struct node_pointer {
    uint64_t address;
    uint64_t generation;
    uint32_t level;
};

struct member {
    struct block_device *device;
    uint64_t id;
    uint64_t generation; /* of its superblock; it is stale if the file system's is higher */
};

struct chunk {
    uint64_t address;
    uint64_t size;
    uint32_t count; /* of the copies on members that are present */
    uint32_t first; /* to be tried, since it was good last time */
    struct copy {
        const struct member *member;
        uint64_t offset;
    } copies[COPIES_MAX];
};

/* A verified node. It answers for the keys of its tree from its first one up to `end`. */
struct cached_node {
    uint64_t tree; /* the address of the root */
    struct key end;
    uint32_t last_use; /* 0 if it is empty */
    struct node_header *header;
};

/* There is one for all the file systems of a device set. It serves one of them at a time. */
struct btrfs_cache {
    const struct btrfs *owner;
    uint32_t clock;
    struct cached_node nodes[CACHED_NODES_MAX];
    uint64_t window_address; /* of the sector or the compressed extent in `window`, or 0 */
    uint8_t window[COMPRESSED_SIZE_MAX];
    uint8_t node_bytes[NODE_CACHE_SIZE];
    _Alignas(8) uint8_t work[DECOMPRESS_WORK_SIZE];
};

struct btrfs {
    struct volume *volume;
    struct btrfs_cache *cache;
    uint32_t checksum_size; /* 0 if Keel cannot compute this type */
    bool is_refused;        /* something was intact, but of a kind that Keel does not read */
    struct node_pointer root_tree;
    struct node_pointer chunk_tree;
    struct node_pointer checksum_tree;
    struct chunk node_chunk; /* these two were used last */
    struct chunk data_chunk;
    uint32_t member_count;
    struct member members[MEMBERS_MAX];
    char name[64]; /* for the other members' member_of */
    struct superblock super;
    struct superblock other_super; /* while members are sought; it is too large for the stack */
};

/* A node's state. */
struct btrfs_inode {
    struct node_pointer tree;
    bool has_checksums;
};

/* A search for the last item whose key is not above `wanted`. */
struct cursor {
    struct key wanted;
    struct key key;      /* the item's; all zeros if there is none */
    struct key next;     /* of the item after it; all ones if there is none */
    const uint8_t *data; /* valid until the next search in any tree */
    uint32_t size;
    uint64_t tree;
    struct node_pointer child; /* to be read next, while `data` is NULL */
};

/* Judges bytes that were read, and explains if they are bad. */
typedef bool btrfs_check(const struct btrfs *fs, const void *bytes, const void *expected,
                         struct why *why);

/* btrfs_copies.c */

/* These explain, and return false. */
bool btrfs_damaged(const struct btrfs *fs, const char *what, struct why *why);
bool btrfs_refuse(struct btrfs *fs, const char *feature, struct why *why);

/* Whether the bytes have that checksum. With a `checksum_size` of 0, any bytes have. */
bool btrfs_checksum_matches(uint32_t checksum_size, const void *bytes, uint32_t size,
                            const void *checksum);

/* Reads from the first copy that can be read and passes `check`, which may be NULL. */
bool btrfs_read_copies(const struct btrfs *fs, struct chunk *chunk, uint64_t address, void *buffer,
                       uint32_t size, btrfs_check *check, const void *expected, struct why *why);

/* btrfs_super.c */

/* Finds the members, and keeps the newest superblock among them. */
enum fs_result btrfs_read_members(struct btrfs *fs, struct why *why);

/* btrfs_node.c */

/* Begins a search, and takes it as far as the cache allows. */
bool btrfs_search_start(struct btrfs *fs, const struct node_pointer *tree, struct cursor *cursor,
                        struct why *why);

/* Takes it one level down. `chunk` holds the cursor's child. */
bool btrfs_search_step(struct btrfs *fs, struct chunk *chunk, struct cursor *cursor,
                       struct why *why);

/* Whether `key` has the object and type that the cursor wants. */
bool btrfs_key_is_akin(const struct cursor *cursor, const struct key *key);

/* btrfs_chunk.c */

/* Makes `chunk` the one that holds the address, unless it is already. May search a tree. */
bool btrfs_find_chunk(struct btrfs *fs, struct chunk *chunk, uint64_t address, struct why *why);

/* btrfs_tree.c */

/* Finding no item is no failure. */
bool btrfs_search(struct btrfs *fs, const struct node_pointer *tree, struct cursor *cursor,
                  struct why *why);

/* Finds the root of a subvolume or another tree. Its item is valid until the next search. */
const struct root_item *btrfs_find_tree(struct btrfs *fs, uint64_t id, struct node_pointer *tree,
                                        struct why *why);

/* btrfs_decompress.c */

/* Fills all of `to`, with zeros after the stream's end. `from` may have padding at its end. */
bool btrfs_decompress(struct btrfs *fs, uint32_t compression, const uint8_t *from,
                      uint32_t from_size, uint8_t *to, uint32_t to_size, struct why *why);

/* btrfs_file.c */

bool btrfs_read(struct node *node, uint32_t offset, void *buffer, uint32_t size, struct why *why);

#endif
