#include "bios/pci.h"

#include "bios/bios.h"

#define ADDRESS_PORT 0xCF8U
#define DATA_PORT 0xCFCU
#define ENABLE 0x80000000U

/* Returns the address that the firmware had selected, which is to be put back. */
static uint32_t select_register(uint32_t function, uint32_t offset)
{
    uint32_t address = port_read32(ADDRESS_PORT);

    port_write32(ADDRESS_PORT, ENABLE | function << 8 | offset);
    return address;
}

uint32_t pci_read(uint32_t function, uint32_t offset)
{
    uint32_t address = select_register(function, offset);
    uint32_t value = port_read32(DATA_PORT);

    port_write32(ADDRESS_PORT, address);
    return value;
}

void pci_write(uint32_t function, uint32_t offset, uint32_t value)
{
    uint32_t address = select_register(function, offset);

    port_write32(DATA_PORT, value);
    port_write32(ADDRESS_PORT, address);
}
