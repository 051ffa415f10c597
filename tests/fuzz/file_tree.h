/*
 * A volume whose files are the fuzzer's input, parted by form feeds, for fuzzing a boot method.
 * Include this after ROOT, FIRST_FILE and `tree`, which gives each node's parent and name.
 */
#ifndef KEEL_TESTS_FILE_TREE_H
#define KEEL_TESTS_FILE_TREE_H

static const uint8_t *input;
static struct extent files[COUNT(tree)];

static bool open_node(struct node *node, struct why *why)
{
    (void)why;
    node->type = node->id.number < FIRST_FILE ? NODE_DIRECTORY : NODE_FILE;
    node->file.size = files[node->id.number].size;
    node->file.stamp = 1;
    return true;
}

static bool read_node(struct node *node, uint32_t offset, void *buffer, uint32_t size,
                      struct why *why)
{
    (void)why;
    memcpy(buffer, input + files[node->id.number].offset + offset, size);
    return true;
}

static bool list(struct node *directory, fs_visitor *visit, void *context, struct why *why)
{
    (void)why;
    for (uint32_t id = 0; id < COUNT(tree); id++)
        if (tree[id].parent == directory->id.number &&
            !visit(context, tree[id].name, (struct node_id){id}))
            break;
    return true;
}

static bool identify(struct volume *volume, struct fs_identity *identity, struct why *why)
{
    (void)volume, (void)why;
    *identity = (struct fs_identity){"1234", "boot"};
    return true;
}

static const struct fs_driver tree_driver = {
    .name = "ext", .open = open_node, .list = list, .read = read_node, .identify = identify};

static inline bool read_device(struct block_device *device, uint64_t offset, void *buffer,
                               uint32_t size, struct why *why)
{
    (void)device, (void)offset, (void)why;
    memset(buffer, 'x', size);
    return true;
}

/* The tree as the file system of a disk's only partition. */
struct tree_volume {
    struct disk_device whole;
    struct partition_device part;
    struct volume volume;
};

static inline struct volume *mount_tree(struct tree_volume *tree_volume, const struct scan *scan)
{
    *tree_volume =
        (struct tree_volume){{.disk = scan->disk},
                             {{read_device, MIB, &tree_volume->whole.device, "partition 1",
                               .partition = scan->gpt.partitions, .kind = DEVICE_PARTITION},
                              .number = 1},
                             {&tree_driver, &tree_volume->part.device, .root = {ROOT}}};
    return &tree_volume->volume;
}

static void split(const uint8_t *data, size_t size)
{
    size_t at = 0;

    input = data;
    for (uint32_t id = FIRST_FILE; id < COUNT(tree); id++) {
        size_t start = at;
        while (at < size && data[at] != '\f')
            at++;
        files[id] = (struct extent){start, (uint32_t)(at - start)};
        at += at < size;
    }
}

/* Listing keeps asking for a large block that it never touches, which is slow under ASan. */
static void *take_quickly(struct heap *heap, uint32_t size)
{
    return host_heap.take(heap, heap->reserve != 0 && size >= heap->reserve ? 0 : size);
}

static inline uint32_t length_of(const struct boot_list *boot)
{
    uint32_t count = 0;

    for (const struct candidate *at = boot->first; at != NULL; at = at->next)
        assert(++count <= boot->count);
    return count;
}

static inline void list_with(struct listing *listing, const struct boot_dir *dir,
                             const struct bootmeth *method)
{
    struct candidate **end = &listing->boot->first;

    *listing->group = (struct group){method};
    list_start(&listing->group->candidates);
    method->read_dir(dir);
    method->finish(listing);
    while (*end != NULL)
        end = &(*end)->next;
    for (*end = listing->group->candidates.first; *end != NULL; end = &(*end)->next) {
        (*end)->list = listing->boot;
        (*end)->tier = (uint8_t)listing->tier;
        listing->boot->count++;
    }
}

#endif
