/* DMA from an ICH9 AHCI controller, through the port that the firmware has set up and started. */
#ifndef KEEL_BIOS_AHCI_H
#define KEEL_BIOS_AHCI_H

#include "disk/disk.h"

/*
 * Finds the port, on PCI bus 0, that the firmware uses for `disk`. The firmware does not name it,
 * so this reads sector 0 and then sector `lba`, which is not 0, and sees which port gets both
 * commands. A clone of the disk gets neither.
 */
bool ahci_find(struct disk *disk, uint64_t lba);

/*
 * Reads whole sectors from that port, ATA_READ_MAX at most, to an even address. An error resets the
 * port. Each call leaves the port and the firmware's command list as it found them.
 */
bool ahci_read(uint64_t lba, void *buffer, uint32_t size);

#endif
