/* ATA-6 for the commands, and the PIIX data sheets for the bus master. */
#include "bios/ide.h"

#include "bios/ata.h"
#include "bios/bios.h"
#include "bios/pci.h"
#include "disk/disk.h"

#define PIIX_IDE 0x12308086U
#define PIIX3_IDE 0x70108086U
#define PIIX4_IDE 0x71118086U

enum {
    ATA_COUNT = 2,
    ATA_LBA_LOW,
    ATA_DEVICE = 6,
    ATA_COMMAND
}; /* the last reads as the status */
#define PRIMARY_PORTS 0x1F0U
#define SECONDARY_PORTS 0x170U
#define CONTROL_OFFSET 0x206U
#define CONTROL_USUAL 0x08U
#define CONTROL_NO_INTERRUPT 0x0AU
#define CONTROL_RESET 0x0EU

enum {
    MASTER_COMMAND,
    MASTER_STATUS = 2,
    MASTER_TABLE = 4,
    MASTER_PORTS = 8
};
#define MASTER_READ 0x08U
#define MASTER_START_READ 0x09U
#define MASTER_ACTIVE 0x01U
#define MASTER_ERROR 0x02U
#define MASTER_EVENTS 0x06U /* cleared by writing ones */

#define REGION_LIMIT 0x10000U /* a region may not cross a multiple of this */
#define REGION_LAST 0x80000000U

/* What INT 13h AH=48h gives with EDD 3.0. */
struct PACKED edd_parameters {
    uint16_t size;
    uint8_t geometry[24];
    uint16_t table_offset; /* its table begins with the drive's base port */
    uint16_t table_segment;
    uint16_t key;
    uint8_t length[4];
    char bus[4];
    char interface[8];
    uint8_t pci[3]; /* bus, device, function */
    uint8_t more_path[5];
    uint8_t device;
    uint8_t rest[9];
};
ASSERT_SIZE(struct edd_parameters, 66);
#define EDD_PATH_KEY 0xBEDDU

static struct {
    uint32_t pci;
    uint16_t ports;
    uint16_t master;
    uint8_t device;
} channel;

static void put(uint32_t port, uint32_t value)
{
    port_write((uint16_t)port, (uint8_t)value);
}

static uint8_t get(uint32_t port)
{
    return port_read((uint16_t)port);
}

static bool is_not_busy(void)
{
    return !(get(channel.ports + ATA_COMMAND) & ATA_STATUS_BUSY);
}

static bool has_ended(void)
{
    return !(get(channel.ports + ATA_COMMAND) & (ATA_STATUS_BUSY | ATA_STATUS_DATA));
}

static void control_and_pause(uint32_t ports, uint8_t value)
{
    put(ports + CONTROL_OFFSET, value);
    ata_pause();
}

static uint32_t describe_regions(uint32_t address, uint32_t size)
{
    static _Alignas(256) uint32_t table[2 * (ATA_READ_MAX / REGION_LIMIT + 1)];
    uint32_t *at = table;

    while (size > 0) {
        uint32_t length = min32(size, REGION_LIMIT - address % REGION_LIMIT);
        size -= length;
        *at++ = address;
        *at++ = length % REGION_LIMIT | (size == 0 ? REGION_LAST : 0);
        address += length;
    }
    return (uint32_t)(uintptr_t)table;
}

static bool transfer(uint64_t lba, void *buffer, uint32_t size)
{
    uint32_t ports = channel.ports;
    uint32_t master = channel.master;

    put(ports + ATA_DEVICE, channel.device);
    if (!is_not_busy())
        return false;
    /* Each register takes two bytes, the high one first. */
    for (uint32_t half = 2; half-- > 0;) {
        uint32_t part = (uint32_t)(half == 1 ? lba >> 24 : lba);
        put(ports + ATA_COUNT, size / SECTOR_SIZE_MIN >> 8 * half);
        for (uint32_t i = 0; i < 3; i++)
            put(ports + ATA_LBA_LOW + i, part >> 8 * i);
    }
    port_write32((uint16_t)(master + MASTER_TABLE),
                 describe_regions((uint32_t)(uintptr_t)buffer, size));
    put(master + MASTER_STATUS, get(master + MASTER_STATUS) | MASTER_EVENTS);
    put(master + MASTER_COMMAND, MASTER_READ);
    put(ports + ATA_COMMAND, ATA_READ_DMA_EXT);
    put(master + MASTER_COMMAND, MASTER_START_READ);
    return ata_wait(has_ended) && !(get(ports + ATA_COMMAND) & ATA_STATUS_NOT_DONE) &&
           !(get(master + MASTER_STATUS) & (MASTER_ACTIVE | MASTER_ERROR));
}

bool ide_read(uint64_t lba, void *buffer, uint32_t size)
{
    uint32_t ports = channel.ports;
    uint32_t master = channel.master;

    uint32_t pci_command = pci_read(channel.pci, PCI_COMMAND) & UINT16_MAX;
    uint32_t table = port_read32((uint16_t)(master + MASTER_TABLE));
    uint8_t command = get(master + MASTER_COMMAND);
    uint8_t device = get(ports + ATA_DEVICE);

    pci_write(channel.pci, PCI_COMMAND, pci_command | PCI_BUS_MASTER);
    put(ports + CONTROL_OFFSET, CONTROL_NO_INTERRUPT);
    bool ok = transfer(lba, buffer, size);
    put(master + MASTER_COMMAND, command);
    if (!ok) {
        control_and_pause(ports, CONTROL_RESET);
        control_and_pause(ports, CONTROL_NO_INTERRUPT);
        ata_wait(is_not_busy);
    }
    put(master + MASTER_STATUS, get(master + MASTER_STATUS) | MASTER_EVENTS);
    port_write32((uint16_t)(master + MASTER_TABLE), table);
    put(ports + ATA_DEVICE, device);
    put(ports + CONTROL_OFFSET, CONTROL_USUAL); /* it cannot be read; firmware leaves it so */
    pci_write(channel.pci, PCI_COMMAND, pci_command);
    return ok;
}

bool ide_find(uint8_t number)
{
    static struct edd_parameters answers[2]; /* the second is room for edd48-buffer-overrun */
    const struct edd_parameters *path = answers;

    answers[0].size = sizeof *path;
    if (!bios_call(0x13, &(struct bios_registers){.eax = 0x4800,
                                                  .edx = number,
                                                  .ds = segment_of(path),
                                                  .esi = offset_of(path)}) ||
        path->key != EDD_PATH_KEY || le32(path->bus) != le32("PCI ") ||
        le32(path->interface) != le32("ATA ") || path->table_segment == UINT16_MAX ||
        path->device > 1)
        return false;
    channel.pci = (uint32_t)path->pci[0] << 8 | (path->pci[1] & 31U) << 3 | (path->pci[2] & 7U);
    uint32_t model = pci_read(channel.pci, PCI_MODEL);
    uint32_t bar = pci_read(channel.pci, PCI_BAR4);
    uint16_t ports = le16(physical(path->table_segment * PARAGRAPH + path->table_offset));
    if ((model != PIIX_IDE && model != PIIX3_IDE && model != PIIX4_IDE) || !(bar & PCI_BAR_IS_IO) ||
        (uint16_t)bar == PCI_BAR_IS_IO || (ports != PRIMARY_PORTS && ports != SECONDARY_PORTS))
        return false;
    channel.master =
        (uint16_t)(bar - PCI_BAR_IS_IO + (ports == SECONDARY_PORTS ? MASTER_PORTS : 0));
    channel.device = (uint8_t)(ATA_DEVICE_LBA | (uint32_t)path->device << 4);
    channel.ports = ports;
    return true;
}
