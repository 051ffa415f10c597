/* Firmware calls and port I/O, for the other files of bios/. */
#ifndef KEEL_BIOS_BIOS_H
#define KEEL_BIOS_BIOS_H

#include "lib/base.h"

/* Stage 2's own memory; docs/internals/boot.md has the map. */
extern uint8_t bounce_buffer[]; /* placed by linker.ld */
#define REAL_STACK_BOTTOM 0x3000U
#define REAL_STACK_TOP 0x7000U
#define BOUNCE_ADDRESS ((uint32_t)bounce_buffer)
#define BOUNCE_SEGMENT ((uint16_t)(BOUNCE_ADDRESS / PARAGRAPH))
#define BOUNCE_SIZE 0x10000U
#define STAGE2_MEMORY_END (BOUNCE_ADDRESS + BOUNCE_SIZE)

#define BDA_EBDA_SEGMENT 0x40EU
#define BDA_TICKS 0x46CU

#define FLAG_CARRY 0x0001U
#define FLAG_ZERO 0x0040U

/* Calls to and from assembly pass their arguments on the stack. */
#define ASM_LINKAGE __attribute__((regparm(0), used))

/* In the order of PUSHAD. Only the parts that a call defines mean anything afterwards. */
struct PACKED bios_registers {
    uint16_t ds;
    uint16_t es;
    uint32_t edi;
    uint32_t esi;
    uint32_t ebp;
    uint32_t unused;
    uint32_t ebx;
    uint32_t edx;
    uint32_t ecx;
    uint32_t eax;
    uint16_t flags;
};
ASSERT_SIZE(struct bios_registers, 38);

/* Returns whether the carry flag came back clear. It goes in set, in case nobody answers. */
bool bios_call(uint8_t vector, struct bios_registers *registers);

/* Lets the firmware serve the interrupts that are pending. */
void bios_yield(void);

/*
 * `check` runs after every return from the firmware, or nothing does if it is NULL. To call the
 * firmware itself, it must first take itself off.
 */
void bios_after_each_call(void (*check)(void));

/* Sleeps until the firmware has served an interrupt. */
void bios_idle(void);

/* Memory is mapped one to one. */
void *physical(uint32_t address);

/* All of stage 2's variables lie below 1 MiB, where the firmware reaches them. */
static inline uint16_t segment_of(const void *pointer)
{
    return (uint16_t)((uintptr_t)pointer >> 4);
}

static inline uint16_t offset_of(const void *pointer)
{
    return (uintptr_t)pointer & 0xF;
}

static inline uint8_t high_byte(uint32_t value)
{
    return (uint8_t)(value >> 8);
}

static inline uint8_t port_read(uint16_t port)
{
    uint8_t value;
    __asm__ volatile("inb %1, %0" : "=a"(value) : "Nd"(port) : "memory");
    return value;
}

static inline void port_write(uint16_t port, uint8_t value)
{
    __asm__ volatile("outb %0, %1" : : "a"(value), "Nd"(port) : "memory");
}

static inline uint32_t port_read32(uint16_t port)
{
    uint32_t value;
    __asm__ volatile("inl %1, %0" : "=a"(value) : "Nd"(port) : "memory");
    return value;
}

static inline void port_write32(uint16_t port, uint32_t value)
{
    __asm__ volatile("outl %0, %1" : : "a"(value), "Nd"(port) : "memory");
}

/* About a microsecond on any PC: a read of the POST code port, which keeps its code. */
static inline void port_delay(void)
{
    port_read(0x80);
}

#endif
