/* What the IDE and AHCI drivers share: ATA-6's commands and status, and waiting for a disk. */
#ifndef KEEL_BIOS_ATA_H
#define KEEL_BIOS_ATA_H

#include "lib/base.h"

#define ATA_READ_MAX MIB /* bytes in one command */

#define ATA_READ_DMA_EXT 0x25U
#define ATA_DEVICE_LBA 0xE0U
#define ATA_STATUS_BUSY 0x80U
#define ATA_STATUS_DATA 0x08U
#define ATA_STATUS_NOT_DONE 0xA9U /* busy, fault, data left, error */

/* Polls for five seconds at most, and returns whether `is_done` became true. */
bool ata_wait(bool (*is_done)(void));

/* Long enough to hold a reset, or to follow one. */
void ata_pause(void);

#endif
