/* Section numbers are those of AHCI 1.3.1. */
#include "bios/ahci.h"

#include "bios/ata.h"
#include "bios/bios.h"
#include "bios/pci.h"

#define ICH9_AHCI 0x29228086U
#define BAR_FLAGS 0xFU
#define PORTS_MAX 32U

#define COMMAND_START 0x0001U
#define COMMAND_RUNNING 0x8000U
#define EVENT_ERRORS 0x79000000U /* task file, both of the host bus, interface, overflow */
#define LINK_STATE 0xFU
#define LINK_UP 3U
#define LINK_RESET 1U
#define FIRST_SLOT 1U

#define FIS_COMMAND 0x8027U /* from host to device, with a new command */
#define FIS_WORDS 5U
#define FIS_LBA_LOW 0xFFFFFFU
#define ONE_REGION 0x10000U

/* 3.3 */
struct port {
    uint32_t list;
    uint32_t list_high;
    uint32_t received[2];
    uint32_t events; /* cleared by writing ones, as is link_errors */
    uint32_t interrupts;
    uint32_t command;
    uint32_t reserved;
    uint32_t task_file;
    uint32_t signature;
    uint32_t link_status;
    uint32_t link_control;
    uint32_t link_errors;
    uint32_t queued;
    uint32_t issued;
    uint32_t rest[17];
};
ASSERT_SIZE(struct port, 0x80);

/* 3.1 */
struct controller {
    uint32_t first[3];
    uint32_t implemented;
    uint32_t rest[60];
    struct port ports[PORTS_MAX];
};
ASSERT_SIZE(struct controller, 0x1100);

/* 4.2.2 */
struct command_header {
    uint32_t flags;
    uint32_t transferred;
    uint32_t table;
    uint32_t table_high;
};
ASSERT_SIZE(struct command_header, 16);

/* 4.2.3, with one region. */
struct command_table {
    uint32_t fis[32];
    uint32_t address;
    uint32_t unused[2];
    uint32_t last_byte;
};
ASSERT_SIZE(struct command_table, 0x90);

static volatile struct port *port;

/* Whether the port is idle and polled, and the last command in its first slot was for `lba`. */
static bool has_served(const volatile struct port *candidate, uint64_t lba)
{
    if (!(candidate->command & COMMAND_START) || candidate->issued != 0 ||
        candidate->interrupts != 0 || candidate->list_high != 0)
        return false;
    const volatile struct command_header *header = physical(candidate->list);
    const volatile struct command_table *table = physical(header->table);
    return header->table_high == 0 && (uint16_t)table->fis[0] == FIS_COMMAND &&
           ((table->fis[1] ^ (uint32_t)lba) & FIS_LBA_LOW) == 0;
}

/* Has the firmware read `lba`, and gives those of `ports` that then show the command. */
static uint32_t ports_that_serve(struct disk *disk, uint64_t lba,
                                 const volatile struct controller *controller, uint32_t ports)
{
    struct why ignored;
    uint8_t byte;

    if (ports == 0 || !disk->read(disk, disk_bytes(disk, lba), &byte, 1, &ignored))
        return 0;
    for (uint32_t i = 0; i < PORTS_MAX; i++)
        if (ports >> i & 1 && !has_served(&controller->ports[i], lba))
            ports &= ~(1U << i);
    return ports;
}

bool ahci_find(struct disk *disk, uint64_t lba)
{
    const uint32_t enabled = PCI_MEMORY_SPACE | PCI_BUS_MASTER;

    /* Only 24 bits are compared, and a command that does not change proves nothing. */
    if ((lba & FIS_LBA_LOW) == 0)
        lba--;
    for (uint32_t function = 0; function < PCI_FUNCTIONS_A_BUS; function++) {
        if (pci_read(function, PCI_MODEL) != ICH9_AHCI ||
            (pci_read(function, PCI_COMMAND) & enabled) != enabled)
            continue;
        uint32_t bar = pci_read(function, PCI_BAR5);
        if (bar < MIB || (bar & BAR_FLAGS) != 0)
            continue;
        volatile struct controller *controller = physical(bar);
        uint32_t ports = ports_that_serve(disk, 0, controller, controller->implemented);
        ports = ports_that_serve(disk, lba, controller, ports);
        if (is_power_of_two(ports)) {
            port = &controller->ports[__builtin_ctz(ports)];
            return true;
        }
    }
    return false;
}

static bool has_ended(void)
{
    return port->issued == 0 || (port->events & EVENT_ERRORS);
}

static bool has_stopped(void)
{
    return !(port->command & COMMAND_RUNNING);
}

static bool is_ready(void)
{
    port->link_errors = UINT32_MAX; /* until then, the task file is not updated */
    return (port->link_status & LINK_STATE) == LINK_UP &&
           !(port->task_file & (ATA_STATUS_BUSY | ATA_STATUS_DATA));
}

/* 10.4.2. It also ends a transfer that is still under way. */
static void reset(void)
{
    port->command &= ~COMMAND_START;
    ata_wait(has_stopped);
    port->link_control |= LINK_RESET;
    ata_pause();
    port->link_control &= ~LINK_RESET;
    ata_wait(is_ready); /* the controller holds commands back from a disk that is still busy */
    /* 10.3.1. Starting a port that has kept the command would repeat the transfer. */
    if (has_stopped() && port->issued == 0)
        port->command |= COMMAND_START;
}

bool ahci_read(uint64_t lba, void *buffer, uint32_t size)
{
    static volatile _Alignas(128) struct command_table table;
    volatile struct command_header *header = physical(port->list);
    const struct command_header firmwares = *header;

    table.fis[0] = FIS_COMMAND | ATA_READ_DMA_EXT << 16;
    table.fis[1] = ((uint32_t)lba & FIS_LBA_LOW) | ATA_DEVICE_LBA << 24;
    table.fis[2] = (uint32_t)(lba >> 24) & FIS_LBA_LOW;
    table.fis[3] = size / SECTOR_SIZE_MIN;
    table.address = (uint32_t)buffer;
    table.last_byte = size - 1;
    *header = (struct command_header){ONE_REGION | FIS_WORDS, 0, (uint32_t)&table};
    port->events = UINT32_MAX;
    port->issued = FIRST_SLOT;

    bool ok = ata_wait(has_ended) && !(port->events & EVENT_ERRORS) &&
              !(port->task_file & ATA_STATUS_NOT_DONE) && header->transferred == size;
    __asm__ volatile("" : : : "memory"); /* the buffer has changed */
    if (!ok)
        reset();
    port->events = UINT32_MAX;
    *header = firmwares;
    return ok;
}
