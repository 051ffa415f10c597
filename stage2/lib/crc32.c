#include "lib/crc32.h"

#include "lib/crc32c.h"
#include "lib/hot.h"

#define IEEE 0xEDB88320U
#define CASTAGNOLI 0x82F63B78U

#define STRIDE 16U

/* Entry 256 * n + b is the CRC of byte b and n zeros. Built on first use, to stay out of stage 2.
 */
typedef uint32_t crc_table[4 * 256];

__attribute__((noinline)) static const uint32_t *built(crc_table table, uint32_t polynomial)
{
    if (table[1] != 0)
        return table;
    for (uint32_t i = 0; i < 256; i++) {
        uint32_t crc = i;
        for (uint32_t bit = 0; bit < 8; bit++)
            crc = crc >> 1 ^ (-(crc & 1) & polynomial);
        table[i] = crc;
    }
    for (uint32_t i = 256; i < sizeof(crc_table) / sizeof *table; i++)
        table[i] = table[i - 256] >> 8 ^ table[table[i - 256] & 0xFF];
    return table;
}

HOT(sums) static uint32_t add(uint32_t crc, const uint8_t *at, size_t size, const uint32_t *table)
{
    crc = ~crc;
    for (; size >= STRIDE; size -= STRIDE) {
#pragma GCC unroll 4
        for (uint32_t i = 0; i < STRIDE; i += 4, at += 4) {
            crc ^= load32(at);
            crc = (table + 768)[crc & 0xFF] ^ (table + 512)[crc >> 8 & 0xFF] ^
                  (table + 256)[crc >> 16 & 0xFF] ^ table[crc >> 24];
        }
    }
    for (; size > 0; size--)
        crc = crc >> 8 ^ table[(crc ^ *at++) & 0xFF];
    return ~crc;
}

uint32_t crc32_add(uint32_t crc, const void *data, size_t size)
{
    static crc_table table;

    return add(crc, data, size, built(table, IEEE));
}

uint32_t crc32c_add(uint32_t crc, const void *data, size_t size)
{
    static crc_table table;

    return add(crc, data, size, built(table, CASTAGNOLI));
}
