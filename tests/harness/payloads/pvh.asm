; The code of a PVH kernel; kernels.py adds the note and links it. It prints its registers, and as
; @ADDRESS:BYTES the start information and the tables and lines that this points to.

%include "report.inc"

STACK_TOP       equ 0x9000              ; none is promised

bits 32
start:
    mov esp, STACK_TOP
    entry_registers
    mov eax, [ebx + 24]
    cmp dword [eax], '486'              ; this command line: the processor has no CR4
    je .no_cr4
    field "CR4", cr4
.no_cr4:
    call .here
.here:
    pop eax
    sub eax, .here
    field "IP", eax
    mov esi, ebx
    mov ecx, 56
    call dump
    mov esi, [ebx + 40]
    imul ecx, [ebx + 48], 24
    call dump
    mov esi, [ebx + 24]
    call dump_text
    mov edx, [ebx + 12]
    shl edx, 5
    mov esi, [ebx + 16]
    mov ecx, edx
    call dump
.module:
    sub edx, 32
    jc .done
    mov esi, [ebx + 16]
    mov esi, [esi + edx + 16]
    call dump_text
    jmp .module
.done:
    finish

    dump_routines
    report_routines
