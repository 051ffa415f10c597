#include "loader/inspect.h"

#include <string.h>

#include "device/other_disks.h"
#include "device/probe.h"
#include "loader/name_index.h"
#include "util/arena.h"
#include "util/host_heap.h"
#include "util/log.h"

/* How much of a disk with no GPT is looked at, to say what it holds. */
#define LINUX_MAGIC "HdrS"
#define LINUX_MAGIC_AT 0x202U
#define SAMPLE_SIZE (64ULL * MIB)

static bool scan_with(struct inspected_disk *inspected, struct disk *disk)
{
    uint64_t home_lba = stage1_is_keel(&inspected->stage1) ? inspected->stage1.slot_lba : 0;
    struct stage1_choice choice;

    if (stage1_classify(&inspected->stage1) == STAGE1_GOOD &&
        stage1_search(&inspected->stage1, disk, &host_heap, &choice))
        home_lba = choice.slot_lba;
    inspected->scan.on_mount = name_index_attach;
    inspected->scan.other_disk = other_disks_next;
    return scan_disk(&inspected->scan, disk, home_lba, NULL, &host_heap, &inspected->why);
}

/* How well a sector size accounts for the disk. Leftovers of another size are backups. */
enum table_quality {
    NO_HEADER,
    BACKUP_HEADER,
    PRIMARY_HEADER,
};

static enum table_quality table_quality(struct inspected_disk *inspected, uint32_t sector_size)
{
    struct target other = inspected->target;
    const struct gpt_copy *copies = inspected->scan.gpt.copies;
    uint32_t mark = host_heap.mark;

    if (!other.is_device)
        target_set_sector_size(&other, sector_size);
    scan_with(inspected, &other.disk);
    host_heap.rewind(&host_heap, mark);
    if (!copy_is_bad(copies[GPT_PRIMARY].header_state))
        return PRIMARY_HEADER;
    enum copy_state backup = copies[GPT_BACKUP].header_state;
    return backup == COPY_GOOD || backup == COPY_STALE ? BACKUP_HEADER : NO_HEADER;
}

/* A device cannot be read with another size, but a primary header at that location gives it away.
 */
static enum table_quality device_quality(struct target *target, uint32_t sector_size)
{
    struct gpt_header header;
    bool found = target_try_read(target, sector_size, &header, sizeof header) &&
                 header.signature == GPT_SIGNATURE && header.own_lba == GPT_PRIMARY_LBA;

    return found ? PRIMARY_HEADER : NO_HEADER;
}

static uint32_t find_sector_size(struct inspected_disk *inspected)
{
    uint32_t best = disk_sector_size(&inspected->target.disk);

    if (!inspected->target.is_device && stage1_classify(&inspected->stage1) == STAGE1_GOOD)
        best = stage1_sector_size(&inspected->stage1);
    enum table_quality best_quality = table_quality(inspected, best);
    for (uint32_t size = SECTOR_SIZE_MIN; size <= SECTOR_SIZE_MAX && best_quality < PRIMARY_HEADER;
         size *= 2) {
        enum table_quality quality = inspected->target.is_device
                                         ? device_quality(&inspected->target, size)
                                         : table_quality(inspected, size);
        if (quality > best_quality && size != best) {
            best = size;
            best_quality = quality;
        }
    }
    return best;
}

/* What the disk holds if it was formatted as a whole, and only the backup GPT outlived that. */
static const char *whole_disk_contents(struct inspected_disk *inspected)
{
    const struct gpt *gpt = &inspected->scan.gpt;

    if (mbr_protective_entry(&gpt->mbr) != NULL || gpt_copy_is_good(&gpt->copies[GPT_PRIMARY]))
        return NULL;
    struct probe_result found = probe_range(&inspected->target, 0, inspected->target.size);
    /* libblkid takes a bare boot signature for an empty table, which is nothing to lose. */
    bool is_table = found.signature == SIGNATURE_PARTITION_TABLE;
    return found.kind == CONTENTS_FOREIGN && !is_table ? found.name : NULL;
}

void inspect_read(struct inspected_disk *inspected)
{
    struct target *target = &inspected->target;

    host_heap_renew();
    if (!target->disk.read(&target->disk, 0, &inspected->stage1, sizeof inspected->stage1,
                           &inspected->why))
        memset(&inspected->stage1, 0, sizeof inspected->stage1);
    inspected->table_sector_size = find_sector_size(inspected);
    if (!target->is_device)
        target_set_sector_size(target, inspected->table_sector_size);
    inspected->has_table = scan_with(inspected, &target->disk) &&
                           inspected->table_sector_size == disk_sector_size(&target->disk);
    inspected->formatted_as = inspected->has_table ? whole_disk_contents(inspected) : NULL;
    inspected->has_table &= inspected->formatted_as == NULL;
    const struct slot *home = inspect_home_slot(inspected);
    if (home != NULL && stage1_classify(&inspected->stage1) != STAGE1_GOOD)
        slot_take_basics(&inspected->scan.home, home->record);
    inspected->extents = partition_extents(&inspected->scan.gpt);
}

void inspect_open(struct inspected_disk *inspected, const char *path, bool writable)
{
    target_open(&inspected->target, path, writable);
    inspect_read(inspected);
}

/* Such files may well hold a boot signature, or a GPT at the wrong offset. */
static bool explain_other_file(struct target *target, const char **problem, const char **fix)
{
    const char *unpack;
    const char *container = probe_container(target, &unpack);

    if (container != NULL) {
        *problem = text("it is %s, and keel can read only raw images", container);
        *fix = text("make a raw one: %s", unpack);
    } else if (!target->is_device && target_has_magic(target, LINUX_MAGIC_AT, LINUX_MAGIC)) {
        *problem = "it is a Linux kernel, not a disk";
        *fix =
            text("make an image that starts it: keel create disk.img --payload %s", target->name);
    } else {
        return false;
    }
    return true;
}

static void explain_no_gpt(struct target *target, const char **problem, const char **fix)
{
    const char *name = target->name;
    struct probe_result found = probe_range(target, 0, min64(target->size, SAMPLE_SIZE));
    if (found.kind == CONTENTS_NONE && target->size < MIB && !target->is_device) {
        *problem = "the disk has no GPT, and is too small for Keel";
        *fix = text("make a new image in its place: keel create %s --force", name);
    } else if (found.kind == CONTENTS_NONE) {
        *problem = "the disk has no GPT";
        *fix = text("partition it (sgdisk -o %s), or make a new image with keel create",
                    target_for_gdisk(target));
    } else {
        *problem = text("the disk has no GPT, but holds %s", found.name);
        *fix = "copy that into a partition of a GPT disk, or make a new image with keel create";
    }
}

void inspect_explain_table(struct inspected_disk *inspected, const char **problem, const char **fix)
{
    const struct gpt *gpt = &inspected->scan.gpt;
    const char *name = inspected->target.name;
    uint32_t sector_size = disk_sector_size(&inspected->target.disk);

    if (explain_other_file(&inspected->target, problem, fix))
        return;
    *problem = inspected->why.text;
    if (inspected->table_sector_size != sector_size) {
        *problem = text("the disk has %u-byte sectors, but holds an image made for %u-byte sectors",
                        sector_size, inspected->table_sector_size);
        *fix = text("make the image again for that size: keel create IMAGE --sector-size %u ...",
                    sector_size);
    } else if (inspected->formatted_as != NULL) {
        *problem =
            text("the whole disk holds %s, and the GPT at its end seems left over from before",
                 inspected->formatted_as);
        *fix = text(
            "if that GPT is the one you want, erase the other signature, which wipefs %s lists",
            name);
    } else if (mbr_classify(&gpt->mbr) == MBR_LEGACY) {
        *fix = text("make it a GPT disk with gdisk %s; if it offers two tables, look at both, and "
                    "write the one that has your partitions",
                    target_for_gdisk(&inspected->target));
    } else if (gpt->copies[GPT_PRIMARY].header.signature == GPT_SIGNATURE ||
               mbr_protective_entry(&gpt->mbr) != NULL) {
        *fix = text("recover the table with gdisk %s, or restore it from a backup",
                    target_for_gdisk(&inspected->target));
    } else {
        explain_no_gpt(&inspected->target, problem, fix);
    }
}

void inspect_require_table(struct inspected_disk *inspected)
{
    const char *problem;
    const char *fix;

    if (inspected->has_table)
        return;
    inspect_explain_table(inspected, &problem, &fix);
    refuse("%s: %s\nTo go on, %s", inspected->target.name, problem, fix);
}

const struct slot *inspect_home_slot(const struct inspected_disk *inspected)
{
    const struct slot *first = NULL;

    for (uint32_t i = 0; i < inspected->scan.slot_count; i++) {
        const struct slot *slot = &inspected->scan.slots[i].slot;
        if (slot->record == NULL || !partition_is_bios_boot(slot->partition))
            continue;
        if (slot->partition->entry.first_lba == inspected->stage1.slot_lba)
            return slot;
        if (first == NULL)
            first = slot;
    }
    return first;
}

bool inspect_has_chs(const struct inspected_disk *inspected)
{
    return stage1_classify(&inspected->stage1) == STAGE1_GOOD
               ? stage1_has_chs(&inspected->stage1)
               : inspected->scan.home.settings.chs != 0;
}

bool inspect_has_old_loader(struct inspected_disk *inspected)
{
    struct stage1_choice choice;

    return stage1_classify(&inspected->stage1) == STAGE1_GOOD &&
           stage1_search(&inspected->stage1, &inspected->target.disk, &host_heap, &choice) &&
           choice.copy.revision < STAGE2_REVISION;
}

bool inspect_holds_keel(struct inspected_disk *inspected, const struct partition *partition)
{
    return probe_range(&inspected->target, partition->offset, partition->size).kind ==
           CONTENTS_KEEL;
}

const struct partition *inspect_retyped_slot(struct inspected_disk *inspected)
{
    const struct gpt *gpt = &inspected->scan.gpt;

    for (const struct partition *at = gpt->partitions; at < gpt->partitions + gpt->count; at++)
        if (stage1_is_keel(&inspected->stage1) &&
            at->entry.first_lba == inspected->stage1.slot_lba && !partition_is_bios_boot(at) &&
            inspect_write_conflict(inspected, at) == NULL && inspect_holds_keel(inspected, at))
            return at;
    return NULL;
}

const char *inspect_write_conflict(const struct inspected_disk *inspected,
                                   const struct partition *partition)
{
    if (partition->size == 0 || !fits(partition->offset, partition->size, inspected->target.size))
        return text("partition %u does not lie within the disk", partition->number);
    for (const struct partition_extent *other = inspected->extents; other->name != NULL; other++)
        if (other->number != partition->number && other->first_lba <= partition->entry.last_lba &&
            partition->entry.first_lba <= other->last_lba &&
            (other->number != 0 || partition_may_be_slot(partition)))
            return text("partition %u overlaps %s", partition->number, other->name);
    return NULL;
}

void inspect_require_writable(const struct inspected_disk *inspected,
                              const struct partition *partition)
{
    const char *name = inspected->target.name;
    const char *conflict = inspect_write_conflict(inspected, partition);

    if (conflict != NULL)
        refuse("%s: %s\nCheck the table with sgdisk -v %s", name, conflict,
               target_for_gdisk(&inspected->target));
}
