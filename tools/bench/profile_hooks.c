/*
 * For the profiling build only. GCC calls these around each function of the files that bench.mk
 * names, and they log the time in memory that profile_report.py reads. It needs QEMU's PC with 1
 * GiB.
 */
#include "bios/bios.h"

#define LOG_ADDRESS (768 * MIB)
#define EVENTS_MAX 0x10000U
#define ACPI_TIMER_PORT 0x608U
#define MARK_PORT 0xE9U
#define MARK 6U

/* NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp): GCC's names */
#define HOOK __attribute__((used, noinline))

HOOK void __cyg_profile_func_enter(void *function, void *caller);
HOOK void __cyg_profile_func_exit(void *function, void *caller);

struct log {
    uint32_t count;
    uint32_t unused;
    struct event {
        uint32_t function; /* 0 for a return */
        uint32_t ticks;
    } events[EVENTS_MAX];
};

HOOK void __cyg_profile_func_enter(void *function, void *caller)
{
    volatile struct log *log = (struct log *)LOG_ADDRESS;
    uint32_t count = log->count;

    (void)caller;
    if (count == 0) /* stage 1 has ended */
        port_write(MARK_PORT, MARK);
    if (count < EVENTS_MAX) {
        log->events[count].function = (uint32_t)(uintptr_t)function;
        log->events[count].ticks = port_read32(ACPI_TIMER_PORT);
        log->count = count + 1;
    }
}

HOOK void __cyg_profile_func_exit(void *function, void *caller)
{
    (void)function;
    __cyg_profile_func_enter(NULL, caller);
}
/* NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp) */
