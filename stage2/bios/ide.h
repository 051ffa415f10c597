/* Bus-master DMA from a PIIX IDE controller, which firmware reads a word at a time. */
#ifndef KEEL_BIOS_IDE_H
#define KEEL_BIOS_IDE_H

#include "lib/base.h"

/* Whether the firmware says that drive `number` is on such a controller. */
bool ide_find(uint8_t number);

/*
 * Reads whole sectors of that drive, ATA_READ_MAX at most, to an even address. An error resets the
 * channel. Each call leaves the controller as it found it.
 */
bool ide_read(uint64_t lba, void *buffer, uint32_t size);

#endif
