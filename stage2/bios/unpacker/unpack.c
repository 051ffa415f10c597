/* Unpacks stage 2's program. The input has been verified, and this verifies the output. */
#include "bios/bios.h"
#include "lib/crc32.h"
#include "lib/inflate.h"
#include "lib/string.h"

#define GZIP_HEADER_SIZE 10U /* with no name in it */

extern uint8_t program_start[], program_limit[], packed_limit[],
    load_address[];             /* placed by unpacker.ld */
extern uint8_t in_place_size[]; /* from start.asm; its address is the number */

ASM_LINKAGE bool unpack(const uint8_t *packed, uint32_t size);

ASM_LINKAGE bool unpack(const uint8_t *packed, uint32_t size)
{
    static struct inflater state;

    state.in = (uint8_t *)memcpy((void *)((uintptr_t)packed_limit - size), packed, size) +
               GZIP_HEADER_SIZE;
    state.in_end = packed_limit;
    /* Emulators slow down on each write near code, until all of that code is overwritten. */
    memset(load_address, 0, (uintptr_t)in_place_size);
    state.out = program_start;
    state.out_size = (uintptr_t)program_limit - (uintptr_t)program_start;
    inflate_some(&state);
    return state.ended && crc32_add(0, program_start, state.produced) == le32(state.in);
}
