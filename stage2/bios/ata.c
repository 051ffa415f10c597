#include "bios/ata.h"

#include "bios/bios.h"

#define PATIENCE_TICKS 91U /* five seconds */
#define POLLS_PER_YIELD 4096U
#define POLLS_MAX 100000000U /* in case the clock stands still */
#define RESET_DELAYS 2000U   /* 2 ms after a reset (ATA-6 9.2), and 1 ms in one (AHCI 10.4.2) */

/* Timed by the firmware's ticks. The CMOS clock's index holds the NMI mask, and cannot be read. */
bool ata_wait(bool (*is_done)(void))
{
    const volatile uint8_t *clock = physical(BDA_TICKS);
    uint32_t ticks = 0;

    for (uint32_t i = 1; i <= POLLS_MAX && ticks <= PATIENCE_TICKS; i++) {
        if (is_done())
            return true;
        if (i % POLLS_PER_YIELD == 0) {
            uint8_t then = *clock;
            bios_yield();
            ticks += *clock != then;
        }
    }
    return false;
}

void ata_pause(void)
{
    for (uint32_t i = 0; i < RESET_DELAYS; i++)
        port_delay();
}
