#include "disk/gpt.h"

#include "lib/crc32.h"
#include "lib/string.h"

#define USUAL_ARRAY_LBA 2U
#define USUAL_ARRAY_SIZE (16 * KIB)

struct reader {
    struct gpt *gpt;
    struct disk *disk;
    const struct gpt_hints *hints;
    struct heap *heap;
    uint8_t *buffer; /* GPT_ENTRY_SIZE_MAX bytes */
    bool past_limits;
};

uint32_t gpt_header_crc(const uint8_t *sector, uint32_t size)
{
    const uint32_t zero = 0;
    const uint32_t after = offsetof(struct gpt_header, reserved);
    uint32_t crc = crc32_add(0, sector, offsetof(struct gpt_header, crc));

    return crc32_add(crc32_add(crc, &zero, sizeof zero), sector + after, size - after);
}

static uint64_t array_sectors(const struct reader *reader, const struct gpt_header *header)
{
    return disk_sectors(reader->disk, gpt_array_size(header));
}

/* Whether an array at `lba` lies between its header and the usable range. */
static bool array_fits(const struct reader *reader, const struct gpt_header *header,
                       enum gpt_side side, uint64_t header_lba, uint64_t lba)
{
    bool primary = side == GPT_PRIMARY;

    return lba > (primary ? header_lba : header->last_usable) &&
           fits(lba, array_sectors(reader, header), primary ? header->first_usable : header_lba);
}

static bool header_is_valid(struct reader *reader, const struct gpt_header *header,
                            enum gpt_side side, uint64_t lba)
{
    if (header->signature != GPT_SIGNATURE || header->size < sizeof *header ||
        header->size > disk_sector_size(reader->disk) ||
        header->crc != gpt_header_crc(reader->buffer, header->size) || header->own_lba != lba)
        return false;
    if (header->entry_size > GPT_ENTRY_SIZE_MAX ||
        (uint64_t)header->entry_count * header->entry_size > GPT_ARRAY_SIZE_MAX) {
        reader->past_limits = true;
        return false;
    }
    return header->entry_size >= sizeof(struct gpt_entry) && header->entry_size % 8 == 0 &&
           header->entry_count > 0 && header->first_usable <= header->last_usable &&
           header->last_usable < LBA_LIMIT &&
           array_fits(reader, header, side, lba, header->array_lba);
}

static bool read_header(struct reader *reader, enum gpt_side side, uint64_t lba)
{
    struct gpt_copy *copy = &reader->gpt->copies[side];
    struct disk *disk = reader->disk;
    struct why ignored;

    *copy = (struct gpt_copy){
        .header_state = COPY_UNREADABLE, .array_state = COPY_UNCHECKED, .header_lba = lba};
    if (lba >= LBA_LIMIT ||
        !disk->read(disk, disk_bytes(disk, lba), reader->buffer, disk_sector_size(disk), &ignored))
        return false;
    memcpy(&copy->header, reader->buffer, sizeof copy->header);
    bool valid = header_is_valid(reader, &copy->header, side, lba);
    copy->header_state = valid ? COPY_GOOD : COPY_DAMAGED;
    return valid;
}

/*
 * Without a primary header to point at it, the backup is not simply at the end: the disk may have
 * grown, or an image may have been written over a larger disk whose own backup is still there.
 */
static void find_backup_header(struct reader *reader)
{
    const struct mbr_entry *guard = mbr_protective_entry(&reader->gpt->mbr);
    const struct guid *found = &reader->gpt->copies[GPT_BACKUP].header.disk_guid;
    uint64_t last = reader->disk->sectors - 1;

    if (guard != NULL && guard->sectors != UINT32_MAX &&
        read_header(reader, GPT_BACKUP, guard->sectors))
        return;
    if (read_header(reader, GPT_BACKUP, last) && guid_equal(found, &reader->hints->disk_guid))
        return;
    if (!read_header(reader, GPT_BACKUP, reader->hints->backup_header_lba))
        read_header(reader, GPT_BACKUP, last);
}

static void add_partition(struct reader *reader, const struct gpt_header *header,
                          const struct gpt_entry *entry, uint32_t index)
{
    if (guid_equal(&entry->type, &guid_unused) || reader->gpt->count++ >= GPT_PARTITIONS_MAX)
        return;
    struct partition *partition = &reader->gpt->partitions[reader->gpt->count - 1];
    *partition = (struct partition){.entry = *entry, .number = index + 1};
    if (entry->first_lba >= header->first_usable && entry->first_lba <= entry->last_lba &&
        entry->last_lba <= header->last_usable) {
        partition->offset = disk_bytes(reader->disk, entry->first_lba);
        partition->size = disk_bytes(reader->disk, entry->last_lba - entry->first_lba + 1);
    }
}

/* Entries are collected in the pass that checks them, so a second, bad read cannot slip in. */
static enum copy_state read_array(struct reader *reader, const struct gpt_header *header,
                                  uint64_t lba, bool collect)
{
    uint32_t per_chunk = GPT_ENTRY_SIZE_MAX / header->entry_size;
    uint64_t offset = disk_bytes(reader->disk, lba);
    uint32_t crc = 0;
    struct why ignored;

    if (collect)
        reader->gpt->count = 0;
    for (uint32_t first = 0; first < header->entry_count; first += per_chunk) {
        uint32_t count = min32(per_chunk, header->entry_count - first);
        uint32_t size = count * header->entry_size;
        const uint8_t *entry = reader->buffer;

        if (!reader->disk->read(reader->disk, offset, reader->buffer, size, &ignored))
            return COPY_UNREADABLE;
        crc = crc32_add(crc, reader->buffer, size);
        offset += size;
        for (uint32_t i = 0; collect && i < count; i++, entry += header->entry_size)
            add_partition(reader, header, (const struct gpt_entry *)entry, first + i);
    }
    return crc == header->array_crc ? COPY_GOOD : COPY_DAMAGED;
}

/*
 * Tests one side's array against `header`. If that side's own header is lost, tries each location
 * where the array may be; when none matches, the first possible one is where it belongs.
 */
static bool check_array(struct reader *reader, const struct gpt_header *header, enum gpt_side side,
                        bool collect)
{
    struct gpt_copy *copy = &reader->gpt->copies[side];
    bool primary = side == GPT_PRIMARY;
    bool known = !copy_is_bad(copy->header_state);
    uint64_t sectors = array_sectors(reader, header);
    const uint64_t locations[] = {
        known ? copy->header.array_lba : (primary ? reader->hints->primary_array_lba : 0),
        primary ? USUAL_ARRAY_LBA : copy->header_lba - sectors,
        primary ? header->first_usable - sectors : header->last_usable + 1,
        copy->header.array_lba,
    };

    copy->array_lba = 0;
    copy->array_state = COPY_DAMAGED;
    for (uint32_t i = 0; i < (known ? 1 : COUNT(locations)); i++) {
        if (locations[i] >= LBA_LIMIT || locations[i] == copy->array_lba ||
            !array_fits(reader, header, side, copy->header_lba, locations[i]))
            continue;
        enum copy_state state = read_array(reader, header, locations[i], collect);
        if (state == COPY_GOOD || copy->array_lba == 0) {
            copy->array_lba = locations[i];
            copy->array_state = state;
        }
        if (state == COPY_GOOD)
            return true;
    }
    return false;
}

static bool use_pair(struct reader *reader, enum gpt_side header_side, enum gpt_side array_side)
{
    struct gpt *gpt = reader->gpt;
    const struct gpt_header *header = &gpt->copies[header_side].header;
    struct why ignored;

    if (gpt->copies[header_side].header_state != COPY_GOOD)
        return false;
    gpt->header_side = header_side;
    gpt->array_side = array_side;

    uint32_t mark = reader->heap->mark;
    uint32_t room = min32(header->entry_count, GPT_PARTITIONS_MAX) * sizeof(struct partition);
    gpt->partitions = heap_take(reader->heap, room, &ignored);
    if (gpt->partitions != NULL && check_array(reader, header, array_side, true))
        return true;
    reader->heap->rewind(reader->heap, mark);
    gpt->count = 0;
    return false;
}

static bool headers_agree(const struct gpt_header *a, const struct gpt_header *b)
{
    return a->own_lba == b->other_lba && a->other_lba == b->own_lba &&
           a->first_usable == b->first_usable && a->last_usable == b->last_usable &&
           guid_equal(&a->disk_guid, &b->disk_guid) && a->entry_count == b->entry_count &&
           a->entry_size == b->entry_size && a->array_crc == b->array_crc;
}

/* Gives a state to the two pieces that are not in use. */
static void grade_other_copies(struct reader *reader)
{
    struct gpt *gpt = reader->gpt;
    struct gpt_copy *other = &gpt->copies[!gpt->header_side];

    if (other->header_state == COPY_GOOD && !headers_agree(gpt_header(gpt), &other->header))
        other->header_state = COPY_STALE;
    check_array(reader, gpt_header(gpt), !gpt->array_side, false);
}

static bool choose_pair(struct reader *reader, gpt_backup_policy *check_backup)
{
    const struct gpt_header *primary = &reader->gpt->copies[GPT_PRIMARY].header;
    bool found = false;

    if (read_header(reader, GPT_PRIMARY, GPT_PRIMARY_LBA)) {
        found = use_pair(reader, GPT_PRIMARY, GPT_PRIMARY);
        if (found && check_backup != NULL && !check_backup(reader->disk, primary->other_lba))
            return true;
        read_header(reader, GPT_BACKUP, primary->other_lba);
    } else {
        find_backup_header(reader);
    }
    found = found || use_pair(reader, GPT_BACKUP, GPT_BACKUP) ||
            use_pair(reader, GPT_PRIMARY, GPT_BACKUP) || use_pair(reader, GPT_BACKUP, GPT_PRIMARY);
    if (found)
        grade_other_copies(reader);
    return found;
}

bool gpt_read(struct gpt *gpt, struct disk *disk, const struct gpt_hints *hints,
              gpt_backup_policy *check_backup, struct heap *heap, struct why *why)
{
    struct reader reader = {.gpt = gpt, .disk = disk, .hints = hints, .heap = heap};
    struct gpt_copy *copies = gpt->copies;

    *gpt = (struct gpt){.recorded_array_lba = hints->primary_array_lba};
    copies[GPT_BACKUP].header_state = copies[GPT_BACKUP].array_state = COPY_UNCHECKED;
    reader.buffer = heap_take(heap, GPT_ENTRY_SIZE_MAX, why);
    if (reader.buffer == NULL)
        return false;
    /* The header, and the array where it usually is. */
    disk->read_ahead = (uint16_t)(1 + disk_sectors(disk, USUAL_ARRAY_SIZE));
    if (!disk->read(disk, 0, &gpt->mbr, sizeof gpt->mbr, why))
        gpt->mbr.signature = 0;
    disk->read_ahead = 0;

    bool found = choose_pair(&reader, check_backup);
    if (mbr_classify(&gpt->mbr) == MBR_LEGACY)
        explain(why, "the disk has an MBR partition table%s", found ? "; its GPT is stale" : "");
    else if (gpt->count > GPT_PARTITIONS_MAX)
        explain(why, "the GPT has more than %u partitions", GPT_PARTITIONS_MAX);
    else if (found)
        return true;
    else if (reader.past_limits)
        explain(why, "the GPT's entries exceed 16 KiB each or 1 MiB in all");
    else if (copy_is_bad(copies[0].header_state) && copy_is_bad(copies[1].header_state))
        explain(why, "the disk has no valid GPT header");
    else
        explain(why, "both GPT entry arrays are damaged");
    gpt->count = 0;
    return false;
}
