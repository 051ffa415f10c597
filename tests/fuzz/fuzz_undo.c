/* Restoring an undo file: it is refused, or plans to put back exactly what the file holds. */
#include "support.h"

#include <setjmp.h>
#include <sys/mman.h>
#include <unistd.h>

#include "gpt/create.h"
#include "install/undo_file.h"
#include "install/undo_restore.h"
#include "lib/crc32.h"
#include "util/arena.h"
#include "util/fileio.h"
#include "util/log.h"

#define DISK_SIZE (4ULL * MIB)
#define PATCH_SIZE_MAX (32 * KIB)
#define SAMPLE_SIZE 8U

/* The file is made valid for the disk, but for the faults that the input asks for. */
enum fault {
    BAD_HEADER_CRC = 1 << 0,
    BAD_DATA_CRC = 1 << 1,
    TRUNCATED = 1 << 2,
    TABLE_MODIFIED = 1 << 3,
};

enum disk_state {
    FIRST_COPY_MARKED = 1 << 0,
    SECOND_COPY_MARKED = 1 << 1,
    KEEL_BOOT_CODE = 1 << 2, /* otherwise zeros */
};

struct PACKED input {
    uint8_t faults;
    uint8_t disk_state;
    uint8_t present[SAMPLE_SIZE]; /* the partition's first bytes, on the disk and in the file */
    uint8_t saved[SAMPLE_SIZE];
    struct undo_header header;
};

static const struct guid disk_guid = {1};
static struct inspected_disk inspected;
static int undo_fd;
static jmp_buf refused;

/* These stand in for util/log.c. A refusal comes back to `is_accepted`. */
void say(const char *pattern, ...)
{
    (void)pattern;
}

void inform(const char *pattern, ...)
{
    (void)pattern;
}

void warning(const char *pattern, ...)
{
    (void)pattern;
}

void refuse(const char *pattern, ...)
{
    (void)pattern;
    longjmp(refused, 1);
}

static void make_disk(void)
{
    int fd = memfd_create("disk", 0);

    undo_fd = memfd_create("undo", 0);
    assert(fd >= 0 && undo_fd >= 0);
    int resized = ftruncate(fd, DISK_SIZE);
    assert(resized == 0);
    target_adopt(&inspected.target, "disk", fd, DISK_SIZE);
    gpt_create(&inspected.target, 2, MIB, 0, &disk_guid);
    inspect_read(&inspected);
    assert(inspected.has_table);
    /* The arena is emptied after each input. */
    inspected.target.name = "disk";
    inspected.extents = NULL;
}

static void put(int fd, uint64_t offset, const void *bytes, size_t size)
{
    bool written = fileio_write(fd, offset, bytes, size);

    assert(written);
}

/* Sets all that an input can vary, at each place where a seed has its partition. */
static void set_disk(const struct input *input)
{
    int fd = inspected.target.fd;

    for (uint64_t offset = MIB; offset < DISK_SIZE; offset += MIB) {
        put(fd, offset, input->present, SAMPLE_SIZE);
        for (uint64_t copy = 0; copy < COPIES; copy++) {
            uint64_t magic = input->disk_state & FIRST_COPY_MARKED << copy ? RECORD_MAGIC : 0;
            put(fd, offset + copy * COPY_SIZE + RECORD_OFFSET, &magic, sizeof magic);
        }
    }
    memset(&inspected.stage1, 0, sizeof inspected.stage1);
    if (input->disk_state & KEEL_BOOT_CODE)
        stage1_fresh(&inspected.stage1, false);
}

/* A patch's new bytes are the disk's, and its old bytes are their complement. */
static void make_patch(const struct undo_patch *patch, uint32_t size, uint8_t *old_then_new)
{
    if (!fits(patch->offset, size, DISK_SIZE) ||
        !target_try_read(&inspected.target, patch->offset, old_then_new + size, size))
        memset(old_then_new + size, 0, size);
    for (uint32_t i = 0; i < size; i++)
        old_then_new[i] = (uint8_t)~old_then_new[size + i];
}

/* Lays the file out by the manual, without undo_file.c. Returns where the partition starts. */
static uint64_t make_file(const struct input *input)
{
    static uint8_t bytes[MIB + SECTOR_SIZE_MAX];
    struct undo_header header = input->header;
    uint64_t at = sizeof header;
    uint32_t crc = 0;
    int failed = ftruncate(undo_fd, 0);

    for (uint32_t i = 0; i < min32(header.patch_count, UNDO_PATCHES_MAX); i++) {
        uint32_t size = (uint32_t)min64(header.patches[i].size, PATCH_SIZE_MAX);
        make_patch(&header.patches[i], size, bytes);
        if (input->faults & TABLE_MODIFIED)
            memcpy(bytes + size, bytes, size);
        put(undo_fd, at, bytes, 2ULL * size);
        crc = crc32_add(crc, bytes, 2ULL * size);
        at += 2ULL * size;
    }
    uint32_t size = (uint32_t)min64(header.partition_size, sizeof bytes);
    memset(bytes, 0, size);
    memcpy(bytes, input->saved, SAMPLE_SIZE);
    put(undo_fd, at, bytes, SAMPLE_SIZE);
    header.data_crc = crc32_add(crc, bytes, size) ^ (input->faults & BAD_DATA_CRC);
    header.crc =
        crc32_add(0, &header, offsetof(struct undo_header, crc)) ^ (input->faults & BAD_HEADER_CRC);
    put(undo_fd, 0, &header, sizeof header);
    failed |= ftruncate(undo_fd, (off_t)(at + size) - (input->faults & TRUNCATED ? 1 : 0));
    assert(!failed);
    return at;
}

static bool is_accepted(struct write_plan *plan)
{
    if (setjmp(refused) != 0)
        return false;
    undo_restore_plan(plan, &inspected, text("/proc/self/fd/%d", undo_fd));
    return true;
}

/* Nothing is restored from a faulty file, or over what has changed since it was saved. */
static void check_acceptance(const struct input *input)
{
    const struct undo_header *header = &input->header;
    const struct gpt *gpt = &inspected.scan.gpt;

    assert(!(input->faults & (BAD_HEADER_CRC | BAD_DATA_CRC | TRUNCATED)));
    assert(header->magic == UNDO_MAGIC && header->version == UNDO_VERSION);
    assert(guid_equal(&header->disk_guid, &disk_guid));
    assert(input->disk_state & KEEL_BOOT_CODE ||
           fileio_all_bytes_are(header->boot_code, MBR_CODE_SIZE, 0));
    for (const struct partition *at = gpt->partitions; at < gpt->partitions + gpt->count; at++)
        assert(at->offset >= header->partition_offset + header->partition_size ||
               at->offset + at->size <= header->partition_offset ||
               (at->offset == header->partition_offset && at->size >= header->partition_size));
    if (header->patch_count == 1)
        assert(!(input->faults & TABLE_MODIFIED));
}

static bool is_within(const struct undo_patch *patch, uint64_t start, uint64_t end)
{
    return patch->offset >= start && patch->offset < end && patch->size <= end - patch->offset;
}

static void check_table_write(const struct planned_write *write, const struct undo_patch *patch)
{
    static uint8_t bytes[2 * PATCH_SIZE_MAX];

    assert(write->offset == patch->offset && write->size == patch->size && write->flush_first);
    assert(patch->size <= PATCH_SIZE_MAX);
    assert(is_within(patch, 446, 512) || is_within(patch, 512, 34 * 512) ||
           is_within(patch, DISK_SIZE - 33 * 512ULL, DISK_SIZE));
    make_patch(patch, (uint32_t)patch->size, bytes);
    assert(memcmp(write->bytes, bytes, patch->size) == 0);
}

/* The writes are the boot code, the patches from last to first, and all of the partition once. */
static void check_writes(const struct write_plan *plan, const struct undo_header *header,
                         uint64_t partition_at)
{
    uint32_t patches_left = header->patch_count;
    uint32_t boot_codes = 0;
    uint64_t restored = 0;

    for (const struct planned_write *write = plan->first; write != NULL; write = write->next) {
        assert(fits(write->offset, write->size, DISK_SIZE));
        if (write->is_table) {
            assert(patches_left > 0);
            check_table_write(write, &header->patches[--patches_left]);
        } else if (write->bytes != NULL) {
            assert(write->offset == 0 && write->size == MBR_CODE_SIZE);
            assert(memcmp(write->bytes, header->boot_code, MBR_CODE_SIZE) == 0);
            boot_codes++;
        } else {
            uint64_t at = write->offset - header->partition_offset;
            assert(fits(at, write->size, header->partition_size));
            assert(write->fd >= 0 && write->fd_offset == partition_at + at);
            for (const struct planned_write *other = plan->first; other != write;
                 other = other->next)
                assert(other->bytes != NULL || other->offset >= write->offset + write->size ||
                       write->offset >= other->offset + other->size);
            restored += write->size;
        }
    }
    assert(patches_left == 0 && boot_codes == 1 && restored == header->partition_size);
}

/* A run that is cut short must leave the mark by which the next one knows the partition. */
static void check_mark_goes_last(const struct planned_write *last, const struct input *input)
{
    uint64_t marks = input->disk_state & (FIRST_COPY_MARKED | SECOND_COPY_MARKED);
    uint64_t mark = (marks == SECOND_COPY_MARKED ? COPY_SIZE : 0) + RECORD_OFFSET;

    assert(last->flush_first && last->size == SECTOR_SIZE_MIN);
    if (input->header.partition_offset % MIB == 0 && input->header.partition_offset != 0)
        assert(last->offset == input->header.partition_offset + mark);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct write_plan plan = {.target = &inspected.target};
    struct input input;

    if (!inspected.has_table)
        make_disk();
    unpack(&input, sizeof input, data, size);
    set_disk(&input);
    uint64_t partition_at = make_file(&input);

    /* The command leaves the undo file open until it ends. It gets the lowest free number. */
    int opened = dup(undo_fd);
    close(opened);
    if (is_accepted(&plan)) {
        check_acceptance(&input);
        check_writes(&plan, &input.header, partition_at);
        check_mark_goes_last(plan.last, &input);
    }
    close(opened);
    arena_free_all();
    return 0;
}
