; The last code that runs before a payload. jump.c copies it to memory that the payload does not
; want and fills in its data; it then puts the last pieces in place, over stage 2 if need be.

%include "bios.inc"

global trampoline, trampoline_size

struc entry                             ; struct entry_state in load/plan.h
    .eax:           resd 1
    .ebx:           resd 1
    .edx:           resd 1
    .esi:           resd 1
    .edi:           resd 1
    .esp:           resd 1
    .eip:           resd 1
    .data_segment:  resw 1
    .es:            resw 1
    .real_mode:     resb 1
    .interrupts:    resb 1
    .is_pvh:        resb 1
endstruc

struc move                              ; struct move in jump.c
    .to:            resd 1
    .from:          resd 1
    .copied:        resd 1
    .zeroed:        resd 1
endstruc

TASK32          equ 0x28                ; the selector after those of bios.inc
CR0_EXTENSION   equ 0x10                ; cannot be cleared
FEATURE_FPU     equ 1                   ; of EDX in leaf 1

%define at(label) ((label) - trampoline)

%macro load_registers 1                 ; from the entry state at %1
    mov eax, [%1 + entry.eax]
    mov ebx, [%1 + entry.ebx]
    mov edx, [%1 + entry.edx]
    mov esi, [%1 + entry.esi]
    mov edi, [%1 + entry.edi]
    mov esp, [%1 + entry.esp]
%endmacro

section .rodata progbits alloc noexec align=4

trampoline_size:
    dd at(state)

; void trampoline(uint32_t own_address). The address is a multiple of 16.
bits 32
trampoline:
    mov ebp, [esp + 4]
    add [ebp + at(gdt_pointer) + 2], ebp
    lgdt [ebp + at(gdt_pointer)]
    lidt [ebp + at(real_idt_pointer)]

    cmp byte [ebp + at(state) + entry.is_pvh], 0
    je .moves
    mov eax, CR0_PROTECTED | CR0_EXTENSION
    mov cr0, eax
    mov al, TASK32
    ltr ax
    test_cpuid                          ; CR4 came with the first feature after the FPU
    jz .moves
    mov eax, 1
cpu 586
    cpuid
cpu 486
    test edx, ~FEATURE_FPU
    jz .moves
    xor eax, eax
    mov cr4, eax

.moves:
    lea ebx, [ebp + at(state) + entry_size]
.move:                                  ; the list ends with a move to address 0
    mov edi, [ebx + move.to]
    test edi, edi
    jz .moved
    mov esi, [ebx + move.from]
    mov ecx, [ebx + move.copied]
    shr ecx, 2
    rep movsd
    mov ecx, [ebx + move.copied]
    and ecx, 3
    rep movsb
    mov ecx, [ebx + move.zeroed]
    xor eax, eax
    shr ecx, 2
    rep stosd
    mov ecx, [ebx + move.zeroed]
    and ecx, 3
    rep stosb
    add ebx, move_size
    jmp .move
.moved:
    cmp byte [ebp + at(state) + entry.real_mode], 0
    jne .to_real_mode
    load_registers ebp + at(state)
    jmp [ebp + at(state) + entry.eip]

.to_real_mode:
    or [ebp + at(gdt) + CODE16 + 2], ebp        ; the descriptor's base
    mov eax, ebp
    shr eax, 4
    mov [ebp + at(real_pointer) + 2], ax
    jmp CODE16:at(.leave)

bits 16
.leave:
    mov ax, DATA16
    set_data_segments ax
    set_protected_mode 0
    jmp far [cs:at(real_pointer)]
.real:
    mov ax, [cs:at(state) + entry.data_segment]
    set_data_segments ax
    mov es, [cs:at(state) + entry.es]
    load_registers cs:at(state)
    mov ebp, esi                        ; some boot sectors look for their entry at DS:BP
    cmp byte [cs:at(state) + entry.interrupts], 0
    je .jump
    sti                                 ; takes effect after the jump
.jump:
    jmp far [cs:at(state) + entry.eip]

real_pointer:
    dw at(trampoline.real), 0
real_idt_pointer:
    dw 256 * 4 - 1
    dd 0
gdt_pointer:
    dw gdt.end - gdt - 1
    dd at(gdt)
gdt:
    dq 0
    descriptor32 ACCESS_CODE
    descriptor32 ACCESS_DATA
    descriptor16 ACCESS_CODE, 0
    descriptor16 ACCESS_DATA, 0
    dq 0x0000890000000067               ; TASK32: a 32-bit TSS at 0, with a limit of 67h
.end:
state:                                  ; the entry state and the moves follow
