#include "bios/dma.h"

#include "bios/ahci.h"
#include "bios/ata.h"
#include "bios/cpu.h"
#include "bios/ide.h"
#include "lib/string.h"

#define READ_MIN (8 * KIB)
#define IDENTITY_SIZE 1024U /* the MBR and the GPT's header, with the disk's GUID */

/* The search for an AHCI port takes four reads, so it waits for a read that repays them. */
#define SEARCH_MIN (256 * KIB)

typedef bool controller_read(uint64_t lba, void *buffer, uint32_t size);

static struct disk *boot_disk; /* NULL where DMA is not allowed */
static controller_read *reader;
static bool has_searched;

static void adopt(controller_read *read)
{
    static uint32_t seen[2][IDENTITY_SIZE / sizeof(uint32_t)];
    struct why ignored;

    if (boot_disk->read(boot_disk, 0, seen[0], IDENTITY_SIZE, &ignored) &&
        read(0, seen[1], IDENTITY_SIZE) && memcmp(seen[0], seen[1], IDENTITY_SIZE) == 0)
        reader = read;
}

void dma_open(struct disk *disk)
{
    if (!cpu_is_virtual() || disk_sector_size(disk) != SECTOR_SIZE_MIN)
        return;
    boot_disk = disk;
    has_searched = ide_find((uint8_t)disk->number);
    if (has_searched)
        adopt(ide_read);
}

bool dma_serves(const struct disk *disk)
{
    return disk == boot_disk && reader != NULL;
}

uint32_t dma_read(const struct disk *disk, uint64_t offset, void *buffer, uint32_t size)
{
    uint32_t length = min32(size, ATA_READ_MAX) / SECTOR_SIZE_MIN * SECTOR_SIZE_MIN;
    uint64_t lba = offset / SECTOR_SIZE_MIN;

    if (disk != boot_disk || length < READ_MIN || offset % SECTOR_SIZE_MIN != 0 ||
        (uintptr_t)buffer % 4 != 0)
        return 0;
    if (!has_searched && length >= SEARCH_MIN) {
        has_searched = true; /* first, since the search's own small reads come through here */
        if (ahci_find(boot_disk, lba + length / SECTOR_SIZE_MIN - 1))
            adopt(ahci_read);
    }
    if (reader != NULL && !reader(lba, buffer, length))
        reader = NULL;
    return reader != NULL ? length : 0;
}
