/* Port access, and printing to the first serial port, for the probes that are written in C. */
#ifndef PROBE_SERIAL_H
#define PROBE_SERIAL_H

#include <stdint.h>

#define COM1 0x3F8U

static inline uint8_t in(uint16_t port)
{
    uint8_t value;
    __asm__ volatile("inb %1, %0" : "=a"(value) : "Nd"(port));
    return value;
}

static inline void out(uint16_t port, uint8_t value)
{
    __asm__ volatile("outb %0, %1" : : "a"(value), "Nd"(port));
}

static inline void put(char c)
{
    while (!(in(COM1 + 5) & 0x20))
        continue;
    out(COM1, (uint8_t)c);
}

static inline void print(const char *text)
{
    while (*text != '\0')
        put(*text++);
}

/* With at least that many digits. */
static inline void print_hex(uint64_t value, int digits)
{
    while (digits < 16 && value >> 4 * digits != 0)
        digits++;
    while (digits-- > 0)
        put("0123456789abcdef"[value >> 4 * digits & 15]);
}

#endif
