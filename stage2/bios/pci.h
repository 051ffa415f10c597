/* PCI configuration space, by mechanism 1. Each call leaves the firmware's selection in place. */
#ifndef KEEL_BIOS_PCI_H
#define KEEL_BIOS_PCI_H

#include "lib/base.h"

#define PCI_FUNCTIONS_A_BUS 256U

#define PCI_MODEL 0x00U /* the device's number, then the vendor's */
#define PCI_COMMAND 0x04U
#define PCI_MEMORY_SPACE 0x0002U
#define PCI_BUS_MASTER 0x0004U
#define PCI_BAR4 0x20U
#define PCI_BAR5 0x24U
#define PCI_BAR_IS_IO 1U

/* `function` is 256 * bus + 8 * device + function. */
uint32_t pci_read(uint32_t function, uint32_t offset);
void pci_write(uint32_t function, uint32_t offset, uint32_t value);

#endif
