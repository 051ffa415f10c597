#include "bios/drive.h"

#include "bios/bios.h"
#include "bios/chs.h"
#include "bios/dma.h"
#include "disk/mbr.h"
#include "lib/crc32.h"
#include "lib/string.h"

#define INT13_RESET 0x0000U
#define INT13_EXTENSIONS 0x4100U
#define INT13_READ 0x4200U
#define INT13_WRITE                                                                                \
    0x4300U /* without verifying, whose flag differs by version (edd43-flags-differ) */
#define INT13_PARAMETERS 0x4800U

#define EXTENSIONS_ASKED 0x55AAU
#define EXTENSIONS_PRESENT 0xAA55U
#define EXTENSIONS_PACKETS 1U

#define BDA_HARD_DISKS 0x475U
#define HARD_DISKS_MAX 16U /* from 90h on, some firmware repeats 80h (phantom-drives) */
#define PROBE_TRIES 2U     /* few, since each may take seconds on a drive that is not there */

#define BURST_MAX 127U /* Phoenix's limit (max-127-sectors) */
#define SINGLE_TRIES 5U
#define STATUS_BAD_COMMAND 0x01U
#define STATUS_NO_DATA 0xFFU /* ours: the call claimed success and delivered nothing */

/* Firmware is known to stop at 26, 28 or 32 bits of LBA (lba-reach-limit). */
#define REACH_LEAST (1ULL << 26)
#define REACH_SAFE (1ULL << 32)

/* The calls for floppy drives have only 8 bits of cylinder (chs-cylinders-wrong). */
#define CYLINDERS_LEAST 256U

struct PACKED packet {
    uint16_t size;
    uint16_t count;
    uint16_t offset;
    uint16_t segment;
    uint64_t lba;
};
ASSERT_SIZE(struct packet, 16);

struct PACKED parameters {
    uint16_t size;
    uint16_t flags;
    uint32_t geometry[3];
    uint64_t sectors;
    uint16_t sector_size;
};
ASSERT_SIZE(struct parameters, 26);

/* What the bounce buffer holds. All drives share it. */
static struct {
    const struct drive *drive; /* NULL for nothing */
    uint64_t lba;
    uint32_t count;
} held;

static bool call(const struct drive *drive, uint32_t function, const void *buffer, uint8_t *status)
{
    struct bios_registers r = {.eax = function,
                               .edx = drive->facts.number,
                               .ds = segment_of(buffer),
                               .esi = offset_of(buffer)};
    bool ok = bios_call(0x13, &r);

    *status = high_byte(r.eax);
    return ok;
}

static bool uses_chs(const struct drive *drive)
{
    return drive->facts.geometry.sectors != 0;
}

/* One call that reads to the bounce buffer, or writes from it. */
static bool move(const struct drive *drive, bool writes, uint64_t lba, uint32_t count,
                 uint8_t *status)
{
    struct packet packet = {sizeof packet, (uint16_t)count, 0, BOUNCE_SEGMENT, lba};

    if (uses_chs(drive))
        return chs_transfer(&drive->facts, writes ? CHS_WRITE : CHS_READ, lba, count, status);
    return call(drive, writes ? INT13_WRITE : INT13_READ, &packet, status);
}

/* The most sectors to ask for in one call that starts at `lba`. */
static uint32_t burst_at(const struct drive *drive, uint64_t lba)
{
    return uses_chs(drive)
               ? min32(drive->burst, chs_rest_of_track(&drive->facts.geometry, (uint32_t)lba))
               : drive->burst;
}

/* Where the firmware says that the drive ends. */
static uint64_t reported_end(const struct drive *drive)
{
    const struct chs_geometry *geometry = &drive->facts.geometry;

    return uses_chs(drive) ? chs_cylinder_start(geometry, geometry->cylinders)
                           : drive->disk.sectors;
}

static bool switch_to_chs(struct drive *drive)
{
    if (!chs_ask_geometry(drive->facts.number, &drive->facts.geometry))
        return false;
    drive->proven_reach = chs_cylinder_start(&drive->facts.geometry, CYLINDERS_LEAST);
    drive->disk.sectors = 0; /* a geometry does not tell how large the disk is */
    drive->facts.errors = 0;
    drive->read_ahead = READ_AHEAD_FREELY;
    return true;
}

/*
 * For the boot drive, whose sector 0 is known to have a signature. A read decides, since AH=41h
 * may be wrong either way (edd-denied-but-working, edd-claimed-but-broken).
 */
static bool fall_back(struct drive *drive)
{
    struct mbr *mbr = physical(BOUNCE_ADDRESS);
    uint8_t status;

    held.drive = NULL;
    for (uint32_t tries = 0; tries < SINGLE_TRIES; tries++) {
        mbr->signature = 0;
        if (move(drive, false, 0, 1, &status) && mbr->signature == MBR_SIGNATURE)
            return false;
        if (status == STATUS_BAD_COMMAND)
            break;
        call(drive, INT13_RESET, NULL, &status);
    }
    return switch_to_chs(drive);
}

static uint32_t marker = 0x6C65654B;

static uint32_t *word_before(uint32_t end)
{
    return physical(BOUNCE_ADDRESS + end - sizeof marker);
}

/* One attempt. A marker where the data must end shows up a false success (status-unreliable). */
static bool transfer(struct drive *drive, uint64_t lba, uint32_t count)
{
    uint32_t *last_word = word_before(count << drive->disk.sector_shift);
    uint8_t status;

    held.drive = NULL;
    if (lba >= REACH_SAFE) {
        /* FreeBSD found that such a read is safe after this one (high-lba-overrun). */
        move(drive, false, REACH_SAFE - 1, 1, &status);
    }
    *last_word = ++marker; /* new each time, in case the disk holds the same number */
    bool ok = move(drive, false, lba, count, &status);
    if (ok && *last_word != marker) {
        held.drive = drive;
        held.lba = lba;
        held.count = count;
        return true;
    }
    drive->facts.errors++;
    drive->facts.error_lba = lba;
    drive->facts.error_status = ok ? STATUS_NO_DATA : status;
    call(drive, INT13_RESET, NULL, &status);
    return false;
}

/* Fills the bounce buffer with at least one sector and at most `count`. */
static bool fetch(struct drive *drive, uint64_t lba, uint32_t count)
{
    uint32_t asked = count = min32(count, burst_at(drive, lba));

    /* Fail twice before halving: one error is more likely a passing fault than a limit. */
    for (uint32_t failures = 0; !transfer(drive, lba, count);) {
        if (++failures < (count == 1 ? SINGLE_TRIES : 2))
            continue;
        if (count == 1)
            return false;
        count /= 2;
        failures = 0;
    }
    drive->facts.proven_burst = max32(drive->facts.proven_burst, count);
    if (count < asked && asked > drive->facts.proven_burst)
        drive->burst = drive->facts.proven_burst;
    return true;
}

/* A call costs more than its sectors. Nothing depends on this, so it gets one try and no more. */
static bool fetch_ahead(struct drive *drive, uint64_t lba, uint32_t needed)
{
    uint32_t proven = drive->facts.proven_burst;
    uint32_t count = min32(needed + drive->disk.read_ahead, burst_at(drive, lba));

    if (drive->read_ahead == READ_AHEAD_PROVEN)
        count = min32(count, proven);
    if (count <= needed || drive->read_ahead == READ_AHEAD_NEVER || dma_serves(&drive->disk) ||
        !fits(lba, count, min64(reported_end(drive), drive->proven_reach)))
        return false;
    if (!transfer(drive, lba, count)) {
        /* It may be the firmware's limit. If not, it is a bad sector, and those are slow. */
        drive->read_ahead = count > proven ? READ_AHEAD_PROVEN : READ_AHEAD_NEVER;
        return false;
    }
    drive->facts.proven_burst = max32(proven, count);
    return true;
}

static bool sector_crc(struct drive *drive, uint64_t lba, uint32_t *crc)
{
    if (!fetch(drive, lba, 1))
        return false;
    *crc = crc32_add(0, physical(BOUNCE_ADDRESS), disk_sector_size(&drive->disk));
    return true;
}

/* A disk without a table may have only zeros in sector 0, but has a superblock at one of these. */
static bool starts_again_at(struct drive *drive, uint64_t lba)
{
    static const uint32_t landmarks[] = {0, 4 * KIB, 64 * KIB};

    for (uint32_t i = 0; i < (drive->is_boot_drive ? 1 : COUNT(landmarks)); i++) {
        uint32_t sector = landmarks[i] >> drive->disk.sector_shift;
        uint32_t low;
        uint32_t high;

        if (!sector_crc(drive, lba + sector, &high) || !sector_crc(drive, sector, &low) ||
            low != high)
            return false;
    }
    return true;
}

/* Firmware that drops the high bits of an LBA shows sector 0 again at a power of two. */
static bool wraps(struct drive *drive, uint64_t lba)
{
    for (; lba >= drive->proven_reach; drive->proven_reach *= 2)
        if (starts_again_at(drive, drive->proven_reach))
            return true;
    return false;
}

static bool fetch_or_explain(struct drive *drive, uint64_t lba, uint32_t count, struct why *why)
{
    const struct chs_geometry *geometry = &drive->facts.geometry;
    bool has_address = !uses_chs(drive) || lba < chs_cylinder_start(geometry, CHS_CYLINDERS_MAX);

    if (has_address && wraps(drive, lba + count - 1))
        return fail(why, "the firmware cannot reach sector %llu: it wraps around at %llu",
                    (ull)lba + count - 1, (ull)drive->proven_reach);
    /* Cylinders past the reported ones are tried, as they are often there (chs-cylinders-wrong). */
    if (has_address && fetch(drive, lba, count))
        return true;
    if (drive->is_boot_drive && drive->facts.proven_burst == 0 && !uses_chs(drive) &&
        fall_back(drive) && fetch(drive, lba, count))
        return true;
    if (uses_chs(drive) && lba >= reported_end(drive))
        return fail(why, "sector %llu is beyond the reach of the firmware's CHS geometry",
                    (ull)lba);
    return fail(why, "cannot read sector %llu (status %02xh)%s", (ull)lba,
                drive->facts.error_status,
                lba >= REACH_LEAST ? "; it may be beyond the firmware's reach" : "");
}

/* How much of the range is in the bounce buffer, and where; 0 after an error. */
static uint32_t read_by_firmware(struct drive *drive, uint64_t offset, uint32_t size,
                                 const void **from, struct why *why)
{
    const struct disk *disk = &drive->disk;
    uint64_t lba = offset >> disk->sector_shift;

    if (held.drive != drive || lba - held.lba >= held.count) {
        uint32_t count =
            (uint32_t)min64(disk_sectors(disk, offset + size) - lba, burst_at(drive, lba));
        if (!fetch_ahead(drive, lba, count) && !fetch_or_explain(drive, lba, count, why))
            return 0;
    }
    uint32_t skipped = (uint32_t)(offset - disk_bytes(disk, held.lba));
    *from = physical(BOUNCE_ADDRESS + skipped);
    return min32(size, (held.count << disk->sector_shift) - skipped);
}

static bool read_checksummed(struct disk *disk, uint64_t offset, void *buffer, uint32_t size,
                             struct xxh32 *sum, struct why *why)
{
    struct drive *drive = (struct drive *)disk;
    uint32_t burst = drive->burst;
    uint8_t *to = buffer;

    while (size > 0) {
        const void *from = to;
        uint32_t length = dma_read(disk, offset, to, size);

        if (length == 0)
            length = read_by_firmware(drive, offset, size, &from, why);
        if (length == 0) {
            drive->burst = burst; /* it was a bad sector, not a limit */
            return false;
        }
        if (sum != NULL)
            xxh32_copy(sum, from != to ? to : NULL, from, length);
        else if (from != to)
            memcpy(to, from, length);
        to += length;
        offset += length;
        size -= length;
    }
    return true;
}

static bool read(struct disk *disk, uint64_t offset, void *buffer, uint32_t size, struct why *why)
{
    return read_checksummed(disk, offset, buffer, size, NULL, why);
}

/* The sector was read before, so its LBA is known not to wrap. */
static void write(struct disk *disk, uint64_t offset, const void *bytes, uint32_t size)
{
    struct drive *drive = (struct drive *)disk;
    uint64_t lba = offset >> disk->sector_shift;
    uint8_t status;

    held.drive = NULL;
    for (uint32_t tries = 0; tries < SINGLE_TRIES && lba < drive->proven_reach; tries++) {
        memcpy(memset(physical(BOUNCE_ADDRESS), 0, disk_sector_size(disk)), bytes, size);
        if (move(drive, true, lba, 1, &status))
            return;
        call(drive, INT13_RESET, NULL, &status);
    }
}

static uint64_t ask_size(const struct drive *drive)
{
    /* In the bounce buffer and zeroed: edd48-buffer-overrun, edd48-needs-zero-flags. */
    struct parameters *parameters = physical(BOUNCE_ADDRESS);
    uint8_t status;

    held.drive = NULL;
    *parameters = (struct parameters){.size = sizeof *parameters};
    if (!call(drive, INT13_PARAMETERS, parameters, &status) && status != 0)
        return 0;
    return parameters->sectors < LBA_LIMIT ? parameters->sectors : 0;
}

/* Returns whether the firmware claims the packet calls. */
static bool start(struct drive *drive, uint8_t number)
{
    struct bios_registers r = {.eax = INT13_EXTENSIONS, .ebx = EXTENSIONS_ASKED, .edx = number};
    bool ok = bios_call(0x13, &r);

    *drive = (struct drive){
        .disk = {.read = read,
                 .read_checksummed = read_checksummed,
                 .number = number,
                 .name = drive->name},
        .facts = {.number = number, .edd_version = ok ? high_byte(r.eax) : 0},
        .proven_reach = REACH_LEAST,
    };
    format(drive->name, sizeof drive->name, "drive %02xh", number);
    return ok && (uint16_t)r.ebx == EXTENSIONS_PRESENT && (r.ecx & EXTENSIONS_PACKETS);
}

static void finish(struct drive *drive, uint32_t sector_size)
{
    drive->disk.sector_shift = (uint32_t)__builtin_ctz(sector_size);
    drive->burst = BURST_MAX * SECTOR_SIZE_MIN / sector_size;
    if (!uses_chs(drive))
        drive->disk.sectors = ask_size(drive);
}

void drive_open(struct drive *drive, uint8_t number, uint32_t sector_size)
{
    if (!start(drive, number))
        fall_back(drive);
    drive->is_boot_drive = true;
    drive->disk.write = write;
    finish(drive, sector_size);
}

/*
 * How many bytes a read of sector 0 delivers, since the reported size may be false
 * (sector-size-odd). 0 if there is no medium, or the sectors are too large.
 */
static uint32_t measure_sector(struct drive *drive)
{
    drive->disk.sector_shift = __builtin_ctz(SECTOR_SIZE_MIN);
    for (uint32_t tries = 0; tries < PROBE_TRIES; tries++) {
        uint32_t planted = marker;
        uint32_t size = SECTOR_SIZE_MIN;

        for (uint32_t end = 2 * size; end <= 2 * SECTOR_SIZE_MAX; end *= 2)
            *word_before(end) = planted;
        if (!transfer(drive, 0, 1))
            continue;
        for (; size <= SECTOR_SIZE_MAX; size *= 2)
            if (*word_before(2 * size) == planted)
                return size;
    }
    return 0;
}

/* Gives the sector size, or 0 if the drive cannot be read in either way. */
static uint32_t probe(struct drive *drive, uint8_t number)
{
    if (start(drive, number)) {
        uint32_t size = measure_sector(drive);
        if (size != 0 || drive->facts.error_status != STATUS_BAD_COMMAND)
            return size;
    }
    return switch_to_chs(drive) ? measure_sector(drive) : 0;
}

struct disk *drive_next_other(const struct scan *scan, uint32_t *cursor)
{
    static struct drive drives[HARD_DISKS_MAX];

    while (*cursor < min32(*(const uint8_t *)physical(BDA_HARD_DISKS), HARD_DISKS_MAX)) {
        struct drive *drive = &drives[*cursor];
        uint8_t number = (uint8_t)(FIRST_HARD_DISK + (*cursor)++);
        uint32_t sector_size = number != scan->disk->number ? probe(drive, number) : 0;

        if (sector_size != 0) {
            finish(drive, sector_size);
            return &drive->disk;
        }
    }
    return NULL;
}

bool drive_surely_reaches(const struct disk *disk, uint64_t lba)
{
    struct drive *drive = (struct drive *)disk;
    struct why ignored;

    if (lba < REACH_LEAST && !uses_chs(drive))
        return true;
    /*
     * Past 32 bits a read can corrupt the firmware itself (high-lba-overrun). Below that, only a
     * read tells: firmware may report a size that it cannot reach (lba-reach-limit).
     */
    return lba < min64(reported_end(drive), REACH_SAFE) &&
           fetch_or_explain(drive, lba, 1, &ignored);
}
