; What stage 1 and stage 2 agree on. Any stage 1 must be able to start any stage 2, because an
; upgrade replaces them at different moments. See docs/internals/format.md.

STAGE1_ADDRESS  equ 0x7C00
STAGE1_SIZE     equ 440
BUILD_FLAGS     equ 0x23                ; tells `keel` which build this is
BUILD_CHS       equ 1
PARAMETERS      equ 0x25                ; the first byte that no firmware patches

struc parameters                        ; filled in by `keel install`
    .slot_lba:          resq 1          ; where the slot was then
    .copy_distance:     resw 1          ; from the first copy of stage 2 to the second
    .sector_paragraphs: resw 1          ; sector size / 16
    .table_end:         resw 1          ; the segment up to which the entry array is read
endstruc

struc boot_frame                        ; at SS:BP when stage 2 starts
    .drive:             resw 1
    .pnp_offset:        resw 1          ; ES:DI as the firmware gave it
    .pnp_segment:       resw 1
endstruc

STAGE2_SEGMENT  equ 0x1000
STAGE2_ADDRESS  equ STAGE2_SEGMENT * 16
STAGE2_MAX_SIZE equ 128 * 1024
STAGE2_MAGIC    equ 'Kst2'
STAGE2_REVISION equ 1

CRC_POLYNOMIAL  equ 0xEDB88320
CRC_RESIDUE     equ 0xDEBB20E3          ; left by any data that ends in its own CRC-32

; Stage 2 ends in its own CRC-32, and so does its head, which is all of it but the tail. A stage 1
; that has checked the whole jumps to the entry with CF clear. One that has checked the head makes a
; far call with CF set, and that returns if the whole is damaged.
struc stage2_header
    .magic:             resd 1
    .end_segment:       resw 1          ; STAGE2_SEGMENT + size / 16
    .revision:          resw 1          ; tells `keel` which settings it follows
    .version:           resb 22
    .tail:              resw 1          ; its size / 16; 0 in release 0.1.0
    .entry:
endstruc
