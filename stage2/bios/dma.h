/*
 * Bulk reads from a virtual machine's IDE or AHCI boot disk, straight to their place. Real
 * controllers have timings and faults that only their firmware knows, so they are left to it.
 */
#ifndef KEEL_BIOS_DMA_H
#define KEEL_BIOS_DMA_H

#include "disk/disk.h"

/*
 * Allows DMA for the boot disk if this is a virtual machine. It is then used once the controller is
 * found, and the disk's first sectors read the same through the firmware and by DMA.
 */
void dma_open(struct disk *disk);

/*
 * Returns how much of the range it has read, from its start. With 0 the firmware must read some.
 * After an error it always returns 0.
 */
uint32_t dma_read(const struct disk *disk, uint64_t offset, void *buffer, uint32_t size);

/* Whether large reads of `disk` go by DMA at present. */
bool dma_serves(const struct disk *disk);

#endif
