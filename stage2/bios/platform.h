/* The processor's features and the machine's clocks. */
#ifndef KEEL_BIOS_PLATFORM_H
#define KEEL_BIOS_PLATFORM_H

#include "load/plan.h"

/* Fills in `machine->platform`, whether the processor has long mode, and its first time stamp. */
void platform_detect(struct machine *machine);

/* A machine's `describe`. */
void platform_describe(struct machine *machine);

#endif
