/*
 * A kernel for the Limine protocol that checks what it was handed, under any loader. It shares no
 * definition with Keel. On COM1 it prints "PROBE", a line "FAIL ..." for each broken promise, and
 * NAME=value for what only a test can judge; then "END". Values are hexadecimal: numbers for names
 * in upper case, and else bytes. tests/harness/limine.py changes its requests in the file.
 */
#ifndef PROBE_H
#define PROBE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "../serial.h"

#pragma GCC visibility push(hidden)

#define PAGE 4096ULL
#define FOUR_GIB 0x100000000ULL

enum memory_type {
    USABLE,
    RESERVED,
    ACPI_RECLAIMABLE,
    ACPI_NVS,
    BAD,
    RECLAIMABLE,
    EXECUTABLE,
    FRAMEBUFFER,
    RESERVED_MAPPED,
    TYPES
};

#define TYPE(type) (1U << (type))

struct request {
    uint64_t id[4];
    uint64_t revision;
    const uint64_t *response;
    uint64_t fields[3];
};

/* All of them, in the order of the bits of ANSWERED. */
enum feature {
    LOADER,
    COMMAND_LINE,
    FIRMWARE,
    STACK_SIZE,
    HHDM,
    SCREEN,
    PAGING_MODE,
    MP,
    MEMORY_MAP,
    ENTRY_POINT,
    OWN_FILE,
    MODULES,
    RSDP,
    SMBIOS,
    ADDRESS,
    PERFORMANCE,
    TSC,
    KEEP_IOMMU,
    ENTROPY,
    DATE,
    EFI_TABLE,
    FEATURES
};

/* requests.c */
extern volatile struct request requests[FEATURES];
extern uint64_t revision;
extern uint64_t hhdm;
void check_discovery(void);

/* Word `index` of a response, where 0 is its revision. */
static inline uint64_t answer(enum feature feature, uint32_t index)
{
    return requests[feature].response[index];
}

static inline bool is_answered(enum feature feature)
{
    return requests[feature].response != NULL;
}

static inline const void *pointer(uint64_t address)
{
    return (const void *)(uintptr_t)address;
}

/* report.c */
void report_start(void);
_Noreturn void report_end(void);
void check(bool is_kept, const char *promise);
void show(const char *name, uint64_t value);
void show_bytes(const char *name, const void *bytes, uint64_t size);
uint64_t text_size(const char *text);
bool same(const void *a, const void *b, uint64_t size);
/* Later names end in this number, unless it is negative. */
void show_index(int index);

/* memory.c */
bool is_in(uint64_t physical, uint64_t size, uint32_t types);
/* Checks that it is the loader's memory in the direct map, and returns it. */
const void *handed(uint64_t address, uint64_t size);
/* Maps a device's page, in place of the one before. */
volatile uint32_t *device(uint64_t physical);
void check_memory(void);

/* tables.c */
extern const uint8_t *madt; /* a copy, or NULL */
void check_tables(void);
const uint8_t *madt_entry(const uint8_t *previous, uint8_t type);

/* processors.c */
void requested_entry(void);
void check_processors(void);

/* responses.c */
void check_responses(void);

#endif
