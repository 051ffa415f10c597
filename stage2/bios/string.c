/* Stage 2's side of lib/string.h. `used`, because the compiler adds calls of its own late. */
#include "lib/string.h"

#include "lib/base.h"

#define COPY_BLOCK 32U

typedef uint32_t __attribute__((may_alias, aligned(1))) any_word;

/* Unrolled words are several times faster than REP MOVS under emulation, and as fast as a disk. */
__attribute__((used)) void *memcpy(void *to, const void *from, size_t size)
{
    uint8_t *out = to;
    const uint8_t *in = from;

    for (; size >= COPY_BLOCK; size -= COPY_BLOCK, out += COPY_BLOCK, in += COPY_BLOCK) {
#pragma GCC unroll 8
        for (uint32_t i = 0; i < COPY_BLOCK / sizeof(any_word); i++)
            ((any_word *)out)[i] = ((const any_word *)in)[i];
    }
    __asm__ volatile("rep movsb" : "+D"(out), "+S"(in), "+c"(size) : : "memory");
    return to;
}

__attribute__((used, noinline)) void *memset(void *to, int value, size_t size)
{
    uint8_t *out = to;
    uint32_t pattern = (uint8_t)value * 0x01010101U;

    for (; size >= COPY_BLOCK; size -= COPY_BLOCK, out += COPY_BLOCK) {
#pragma GCC unroll 8
        for (uint32_t i = 0; i < COPY_BLOCK / sizeof(any_word); i++)
            ((volatile any_word *)out)[i] = pattern; /* or GCC makes a memset of this */
    }
    __asm__ volatile("rep stosb" : "+D"(out), "+c"(size) : "a"(pattern) : "memory");
    return to;
}

__attribute__((used)) int memcmp(const void *a, const void *b, size_t size)
{
    const uint8_t *left = a;
    const uint8_t *right = b;

    for (size_t i = 0; i < size; i++)
        if (left[i] != right[i])
            return left[i] - right[i];
    return 0;
}

__attribute__((used)) size_t strlen(const char *text)
{
    size_t length = 0;

    while (text[length] != '\0')
        length++;
    return length;
}
