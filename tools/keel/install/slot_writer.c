#include "install/slot_writer.h"

#include <string.h>

#include "device/probe.h"
#include "disk/stage2.h"
#include "disk/stored_part.h"
#include "install/slot_space.h"
#include "lib/crc32.h"
#include "util/arena.h"
#include "util/chunk.h"
#include "util/host_heap.h"
#include "util/log.h"

static void write_record(struct slot_writer *writer, uint32_t copy)
{
    write_plan_bytes(
        writer->plan,
        text("record, copy %u, in partition %u", copy + 1, writer->slot.partition->number),
        slot_copy_offset(&writer->slot, copy) + RECORD_OFFSET, &writer->committed, RECORD_SIZE);
    write_plan_barrier(writer->plan);
}

static void seal(struct slot_writer *writer)
{
    writer->record.generation++;
    writer->record.crc = crc32_add(0, &writer->record, offsetof(struct record, crc));
    writer->committed = writer->record;
}

void slot_writer_commit(struct slot_writer *writer)
{
    if (memcmp(&writer->record, &writer->committed, RECORD_SIZE) == 0)
        return;
    seal(writer);
    write_plan_barrier(writer->plan);
    write_record(writer, 0);
    write_record(writer, 1);
}

/* The link to that partition's writer, or else the one at the end of the list. */
static struct slot_writer **link_to(struct write_plan *plan, const struct partition *partition)
{
    struct slot_writer **link = &plan->slot_writers;

    while (*link != NULL && (*link)->slot.partition->number != partition->number)
        link = &(*link)->next;
    return link;
}

struct slot_writer *slot_writer_open(struct write_plan *plan, const struct slot *slot)
{
    struct slot_writer **link = link_to(plan, slot->partition);

    if (*link != NULL)
        return *link;
    struct slot_writer *writer = *link = allocate(sizeof *writer);
    *writer = (struct slot_writer){plan, *slot, *slot->record, *slot->record};
    for (uint32_t copy = 0; copy < COPIES; copy++)
        if (slot->record_states[copy] != COPY_GOOD)
            write_record(writer, copy);
    return writer;
}

struct slot_writer *slot_writer_open_all(struct write_plan *plan, struct inspected_disk *inspected)
{
    for (uint32_t i = 0; i < inspected->scan.slot_count; i++) {
        const struct slot *slot = &inspected->scan.slots[i].slot;
        const struct partition *partition = slot->partition;
        if (slot->record == NULL || *link_to(plan, partition) != NULL ||
            !inspect_holds_keel(inspected, partition))
            continue;
        inspect_require_writable(inspected, partition);
        slot_writer_open(plan, slot);
    }
    return plan->slot_writers;
}

static struct slot_writer *create(struct write_plan *plan, const struct partition *partition,
                                  const struct record *model, uint32_t flags)
{
    struct slot_writer *writer = *link_to(plan, partition) = allocate(sizeof *writer);
    struct disk *disk = &plan->target->disk;

    *writer = (struct slot_writer){plan, {.disk = disk, .partition = partition}, .record = *model};
    memset(writer->record.payloads, 0, sizeof writer->record.payloads);
    writer->record.grub = (struct kept_grub){0};
    writer->record.flags = flags;
    writer->record.magic = RECORD_MAGIC;
    writer->record.version = FORMAT_VERSION;
    writer->record.used_size = PAYLOAD_SPACE_OFFSET;
    seal(writer);

    /* From this one sector on, a second run knows the partition as Keel's. */
    write_plan_bytes(plan, "the start of the record", partition->offset + RECORD_OFFSET,
                     &writer->committed, disk_sector_size(disk));
    write_plan_barrier(plan);

    /* Once a record is valid, whatever lies in these sectors counts as the boot state. */
    for (uint32_t copy = 0; copy < COPIES; copy++)
        write_plan_zero(plan, "boot state",
                        slot_copy_offset(&writer->slot, copy) + BOOT_STATE_OFFSET, BOOT_STATE_SIZE);
    write_plan_barrier(plan);
    write_record(writer, 0);
    write_record(writer, 1);
    return writer;
}

struct slot_writer *slot_writer_start(struct write_plan *plan, const struct partition *partition,
                                      const struct slot *slot, const struct record *model,
                                      uint32_t flags)
{
    if (slot == NULL || slot->record == NULL)
        return create(plan, partition, model, flags);
    struct slot_writer *writer = slot_writer_open(plan, slot);
    writer->record.flags |= flags;
    return writer;
}

void slot_writer_stage2(struct write_plan *plan, const struct slot *slot, const uint8_t *image,
                        uint32_t size)
{
    static uint8_t area[STAGE2_AREA_SIZE];
    struct stage2_copy copies[COPIES];

    memset(area, 0, sizeof area);
    memcpy(area, image, size);
    for (uint32_t copy = 0; copy < COPIES; copy++)
        stage2_check(&copies[copy], slot->disk, slot_copy_offset(slot, copy), &host_heap);

    /* The copy that boots now is replaced last. */
    uint32_t copy = copies[0].state == COPY_GOOD ? 1 : 0;
    for (uint32_t turn = 0; turn < COPIES; turn++, copy = !copy) {
        if (copies[copy].state == COPY_GOOD && copies[copy].size == size &&
            copies[copy].crc == le32(image + size - sizeof copies[copy].crc))
            continue;
        write_plan_bytes(
            plan, text("stage 2, copy %u, in partition %u", copy + 1, slot->partition->number),
            slot_copy_offset(slot, copy), area, sizeof area);
        write_plan_barrier(plan);
    }
}

void slot_writer_ensure_stage2(struct slot_writer *writer, const uint8_t *image, uint32_t size)
{
    struct stage2_copy second;

    /* In a new slot this copy is written last. */
    stage2_check(&second, writer->slot.disk, slot_copy_offset(&writer->slot, 1), &host_heap);
    if (second.state != COPY_GOOD)
        slot_writer_stage2(writer->plan, &writer->slot, image, size);
}

static bool same_contents(struct file *a, struct file *b)
{
    struct why ignored;

    for (struct chunk chunk = chunk_walk(a->size, CHUNK_SIZE_CACHED); chunk_next(&chunk);)
        if (!file_read(a, chunk.at, chunk.bytes, chunk.size, &ignored) ||
            !file_read(b, chunk.at, chunk.other, chunk.size, &ignored) ||
            memcmp(chunk.bytes, chunk.other, chunk.size) != 0)
            return false;
    return true;
}

/* Whether a stored payload is intact and, if `input` is given, has the very same bytes. */
static bool is_intact(const struct slot_writer *writer, const struct stored_payload *stored,
                      const struct payload_input *input)
{
    uint32_t mark = host_heap.mark;
    bool ok = stored->kind != KIND_NONE;
    struct why ignored;

    for (uint32_t i = 0; ok && i < stored->part_count; i++) {
        struct file *file = stored_part_open(&writer->slot, stored, i, &host_heap, &ignored);
        ok = file != NULL && (input == NULL || same_contents(file, input->payload.parts[i].file)) &&
             file_verify(file, &ignored);
    }
    host_heap.rewind(&host_heap, mark);
    return ok;
}

static bool is_stored_already(const struct slot_writer *writer, const struct payload_input *input)
{
    const struct stored_payload *current = &writer->record.payloads[PAYLOAD_CURRENT];
    const struct stored_payload *old = &writer->record.payloads[PAYLOAD_OLD];
    struct stored_payload wanted = input->stored;

    wanted.offset = current->offset;
    wanted.serial = current->serial;
    return memcmp(current, &wanted, sizeof wanted) == 0 && is_intact(writer, current, input) &&
           (old->kind == KIND_NONE || is_intact(writer, old, NULL));
}

/* Payloads take turns at the two ends, so any two fit if their total size does. If not, this is 0.
 */
static uint64_t offset_beside(const struct stored_payload *kept, uint64_t size, uint64_t slot_size)
{
    uint64_t after_kept = kept->offset + stored_payload_size(kept);

    if (kept->kind == KIND_NONE || fits(PAYLOAD_SPACE_OFFSET, size, kept->offset))
        return PAYLOAD_SPACE_OFFSET;
    if (!fits(after_kept, size, slot_size))
        return 0;
    return slot_size >= HUGE_SLOT_SIZE ? after_kept : align_down(slot_size - size, PART_ALIGNMENT);
}

void slot_writer_drop_grub(struct slot_writer *writer)
{
    writer->record.flags &= ~RECORD_KEEPS_GRUB;
    writer->record.grub = (struct kept_grub){0};
}

/* Another offset if the kept GRUB lies at this one. If there is none, GRUB gives way. */
static uint64_t avoid_grub(struct slot_writer *writer, struct slot_range wanted,
                           const struct stored_payload *kept)
{
    const struct partition *partition = writer->slot.partition;
    struct slot_range taken[] = {{writer->record.grub.offset, writer->record.grub.size},
                                 slot_space_of(kept)};

    if (!(writer->record.flags & RECORD_KEEPS_GRUB) || !slot_space_overlap(wanted, taken[0]))
        return wanted.offset;
    uint64_t offset = slot_space_find(wanted.size, taken, COUNT(taken), partition->size);
    if (offset != 0)
        return offset;
    warning("the GRUB that Keel replaced gives way to the payload in partition %u: it is no longer "
            "a candidate, even after a power cut during this command, and keel uninstall cannot "
            "put it back",
            partition->number);
    slot_writer_drop_grub(writer);
    return wanted.offset;
}

static void write_payload(struct slot_writer *writer, const struct payload_input *input,
                          const struct stored_payload *kept, uint64_t offset)
{
    struct stored_payload *payloads = writer->record.payloads;
    const struct partition *partition = writer->slot.partition;

    offset = avoid_grub(writer, (struct slot_range){offset, input->size}, kept);

    /* The record lets go of what is about to be overwritten. */
    payloads[PAYLOAD_CURRENT] = *kept;
    payloads[PAYLOAD_OLD] = (struct stored_payload){.kind = KIND_NONE};
    writer->record.used_size = max64(writer->record.used_size, offset + input->size);
    slot_writer_commit(writer);

    payloads[PAYLOAD_OLD] = *kept;
    payloads[PAYLOAD_CURRENT] = input->stored;
    payloads[PAYLOAD_CURRENT].offset = offset;
    payloads[PAYLOAD_CURRENT].serial = (uint32_t)writer->record.generation;
    for (uint32_t i = 0; i < input->payload.part_count; i++) {
        struct file *file = input->payload.parts[i].file;
        write_plan_file(writer->plan, partition->offset + offset, file);
        offset += align_up(file->size, PART_ALIGNMENT);
    }
}

struct slot_shortage slot_writer_payload(struct slot_writer *writer,
                                         const struct payload_input *input)
{
    struct stored_payload *payloads = writer->record.payloads;
    struct stored_payload kept = {.kind = KIND_NONE};
    const struct partition *partition = writer->slot.partition;

    if (is_stored_already(writer, input))
        return (struct slot_shortage){0};
    for (uint32_t index = 0; index < PAYLOADS_PER_SLOT && kept.kind == KIND_NONE; index++)
        if (is_intact(writer, &payloads[index], NULL))
            kept = payloads[index];
    uint64_t offset = offset_beside(&kept, input->size, partition->size);
    uint64_t kept_size = stored_payload_size(&kept);
    if (offset == 0)
        return (struct slot_shortage){kept_size, kept.offset + kept_size + input->size};
    write_payload(writer, input, &kept, offset);
    return (struct slot_shortage){0};
}

void slot_writer_only_payload(struct slot_writer *writer, const struct payload_input *input)
{
    write_payload(writer, input, &(struct stored_payload){.kind = KIND_NONE}, PAYLOAD_SPACE_OFFSET);
}
