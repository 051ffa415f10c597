/* Stage 2's program, once it is unpacked. docs/internals/boot.md has the whole memory map. */
OUTPUT_FORMAT(elf32-i386)
ENTRY(program_entry)

/* Only so that the linker sees no segment that is both writable and executable. */
PHDRS { image PT_LOAD FLAGS(5); variables PT_LOAD FLAGS(6); }

SECTIONS
{
    . = 0x8000; /* PROGRAM_ADDRESS in stage2/bios/bios.inc */

    .image : {
        KEEP(*(.entry))
        . = ALIGN(8);
        bridge_start = .;
        *(.real_mode) /* must lie in the first 64 KiB, where CS reaches it */
        /* Emulators slow down on a loop that crosses a page, and every byte passes through these. */
        *(.text.add_blocks* .text.memcpy .hot.sums .hot.zstd)
        copying_end = .;
        . = ALIGN(4096);
        *(.hot.other) /* has the second page */
        *(.text .text.*)
        *(SORT_BY_ALIGNMENT(.rodata*))
        *(.data .data.*)
        contents_end = .;
    } :image = 0
    bridge_offset = ABSOLUTE(bridge_start) - ADDR(.image);

    /* On pages of its own: emulators slow down on writes near code. */
    .bss (NOLOAD) : ALIGN(4096) {
        bss_start = .;
        *(.bss .bss.* COMMON)
        . = ALIGN(4);
        bss_end = .;
    } :variables

    /* Apart from the variables, so that no time goes into zeroing it. */
    .stack (NOLOAD) : { *(.stack) } :variables

    /*
     * Aligned, so that no transfer crosses a 64 KiB boundary. It ends stage 2's memory, and lies
     * no higher than it must, to leave the most room for a large EBDA.
     */
    bounce_buffer = MAX(ABSOLUTE(ALIGN(64K)), 0x40000);

    /DISCARD/ : { *(.note*) *(.comment) *(.eh_frame*) }
}

/* That is program_limit in stage2/bios/unpacker/unpacker.ld. */
ASSERT(contents_end <= 0x40000, "stage 2's program must end by 40000h")
ASSERT(bounce_buffer <= 0x60000, "stage 2's variables and stack must end by 60000h")
ASSERT(copying_end <= ADDR(.image) + 4096, "the copying loops must lie in the first page")
