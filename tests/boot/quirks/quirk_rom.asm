; The quirk ROM: an option ROM that makes SeaBIOS behave like worse firmware.
; See docs/internals/quirks.md.
;
; As the first boot device it copies itself to RAM, hooks the interrupts and starts the disk.
; firmware.py switches quirks on in the ROM's image, and reads their counts from the copy.

bits 16
org 0

RESIDENT        equ 0x9800              ; segment; this and the next four are in firmware.py too
ROM_SIZE        equ 0x3000
SETTINGS        equ 0x40
MAP_MAX         equ 200
GUARD           equ 0xA5

STACK_TOP       equ ROM_SIZE + 0x1000
PROGRAM_SEGMENT equ 0x0800              ; stage 2's CS; stage 1's is lower
FIRMWARE_START  equ 0xC000              ; segment

CF              equ 0x0001
IF              equ 0x0200
DF              equ 0x0400

struc record
    .value:     resq 1
    .stages:    resd 1                  ; bit 0: on for stage 1; bit 1: on for stage 2
    .hits:      resd 2                  ; by stage
    .offences:  resd 1
endstruc

struc range                             ; an E820 entry
    .start:     resq 1
    .size:      resq 1
    .type:      resd 1
endstruc

%macro quirk 1
%1: times record_size db 0
%endmacro

rom_header:
    dw 0xAA55
    db ROM_SIZE / 512
    retf                                ; nothing to do during POST
    times 0x1A - ($ - $$) db 0
    dw pnp_header
    align 16, db 0
pnp_header:                             ; BIOS Boot Specification, appendix A.3
    db "$PnP", 1, 2
    times 0x1A - ($ - pnp_header) db 0
    dw boot_entry
    times SETTINGS - ($ - $$) db 0

seed:
    dd 0
map_count:
    dd 0
map:
    times MAP_MAX * range_size db 0
%include "quirks.inc"

%include "filter.inc"
%include "start.inc"
%include "int10.inc"
%include "int13.inc"
%include "int13_chs.inc"
%include "int15.inc"
%include "int16.inc"
%include "int18.inc"
%include "uart.inc"

    times ROM_SIZE - 1 - ($ - $$) db 0
    db 0                                ; the checksum
