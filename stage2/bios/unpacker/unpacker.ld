/* Stage 2 on disk, and the unpacker in memory. docs/internals/boot.md has the whole memory map. */
OUTPUT_FORMAT(elf32-i386)
ENTRY(stage2_entry)

PHDRS { image PT_LOAD FLAGS(5); variables PT_LOAD FLAGS(6); packed PT_LOAD FLAGS(4); }

load_address = 0x10000; /* STAGE2_ADDRESS in boot/stage1.inc */
program_start = 0x8000; /* PROGRAM_ADDRESS in bios.inc */

/*
 * The packed program is moved up to end at packed_limit, which no EBDA lies below. The output may
 * cover input that has been read, but cannot catch up with it: DEFLATE spends at most two bytes on
 * one, so it is enough that the limits lie half of the 128 KiB apart.
 */
program_limit = 0x40000;
packed_limit = 0x50000;

SECTIONS
{
    . = 0x2000;

    .image : AT(load_address) {
        KEEP(*(.header))
        *(.hot.* .text .text.* .rodata* .data .data.*)
        . = ALIGN(4);
    } :image = 0
    unpacker_size = SIZEOF(.image);

    /* On pages of its own: emulators slow down on writes near code. */
    .bss (NOLOAD) : ALIGN(4096) {
        bss_start = .;
        *(.bss .bss.* COMMON)
        . = ALIGN(4);
        bss_end = .;
    } :variables
    .stack (NOLOAD) : { *(.stack) } :variables

    .packed load_address + unpacker_size : AT(load_address + unpacker_size) {
        KEEP(*(.packed))
        packed_end = .;
        /* The build appends a CRC-32, which then ends on a sector boundary. */
        . = ALIGN(ABSOLUTE(.) + 4, 512) - 4;
    } :packed = 0
    end_segment = (ABSOLUTE(.) + 4) / 16;
    tail_paragraphs = end_segment - (load_address + (ABSOLUTE(tail) - ADDR(.image))) / 16;

    /DISCARD/ : { *(.note*) *(.comment) *(.eh_frame*) }
}

ASSERT(unpacker_size + SIZEOF(.packed) + 4 <= 128K, "stage 2 must fit in 128 KiB when packed")
ASSERT(unpacker_size <= 4096, "the unpacker's loops must lie in one page")
ASSERT(stack_top <= 0x7000, "the unpacker must end below stage 1's stack")
