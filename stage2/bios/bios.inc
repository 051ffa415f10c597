; Constants of the assembly files. bios.h has the ones that C shares.

%include "stage1.inc"

CODE32          equ 0x08                ; selectors; the first two are also a payload's
DATA32          equ 0x10
CODE16          equ 0x18
DATA16          equ 0x20

CR0_PROTECTED   equ 1
FLAG_ID         equ 1 << 21             ; can be changed only where CPUID exists
PROGRAM_SEGMENT equ 0x0800              ; where the unpacker puts the program, and enters it
PROGRAM_ADDRESS equ PROGRAM_SEGMENT * 16
STACK_SIZE      equ 60 * 1024
REAL_STACK_TOP  equ 0x7000

; A descriptor of 4 GiB, or of 64 KiB at a base below 16 MiB.
%macro descriptor32 1                   ; access byte
    dw 0xFFFF, 0
    db 0, %1, 0xCF, 0
%endmacro
%macro descriptor16 2                   ; access byte, base
    dw 0xFFFF, (%2) & 0xFFFF
    db (%2) >> 16, %1, 0, 0
%endmacro
ACCESS_CODE     equ 0x9B                ; already marked accessed, so the processor never writes them
ACCESS_DATA     equ 0x93

%macro descriptors 1                    ; a whole table, given the base of its 16-bit code
    dq 0
    descriptor32 ACCESS_CODE
    descriptor32 ACCESS_DATA
    descriptor16 ACCESS_CODE, %1
    descriptor16 ACCESS_DATA, 0
%endmacro

%macro set_data_segments 1              ; from a 16-bit register
    mov ds, %1
    mov es, %1
    mov fs, %1
    mov gs, %1
    mov ss, %1
%endmacro

%macro set_protected_mode 1             ; 1 or 0; destroys EAX
    mov eax, cr0
%if %1
    or al, CR0_PROTECTED
%else
    and al, ~CR0_PROTECTED
%endif
    mov cr0, eax
%endmacro

%macro test_cpuid 0                     ; sets ZF and zeroes EAX if there is no CPUID
    pushfd
    pushfd
    xor dword [esp], FLAG_ID
    popfd
    pushfd
    pop eax
    xor eax, [esp]
    popfd
    and eax, FLAG_ID
%endmacro

cpu 486
section .note.GNU-stack noalloc noexec nowrite progbits
