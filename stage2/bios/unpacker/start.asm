; Stage 2 as it lies on disk: the head, the unpacker, and the program as gzip packed it.
;
; The program will cover the place where stage 1 loads all this. So the unpacker first moves itself
; below that, and the packed program above it. unpacker.ld has the addresses.

%include "bios.inc"

extern end_segment, tail_paragraphs, unpacker_size, bss_start, bss_end, unpack
global stage2_entry, tail, in_place_size, stack_bottom, stack_top

UNPACKER_STACK_SIZE equ 2048
CRC_TABLE       equ 0x2000              ; free until the unpacker moves there

section .header progbits alloc exec align=8
bits 16

header:
    dd STAGE2_MAGIC
    dw end_segment
    dw STAGE2_REVISION
    db VERSION
    times stage2_header.tail - ($ - $$) db 0
    dw tail_paragraphs

; EDX:EAX is the slot's LBA, CX is 0 if this is its first copy, and SS:BP is the boot_frame.
; The program gets them as entry.asm says. With CF set, nothing past the head may run yet.
stage2_entry:
    jnc verified
    pushad
    xor ebx, ebx
.table_entry:
    mov eax, ebx
    mov cx, 8
.bit:
    shr eax, 1
    sbb edx, edx
    and edx, CRC_POLYNOMIAL
    xor eax, edx
    loop .bit
    mov [ss:CRC_TABLE + 4 * ebx], eax
    inc bl
    jnz .table_entry

    or eax, -1
    mov di, cs
.paragraph:
    mov ds, di
    xor si, si
.word:
    xor eax, [si]
%rep 4
    mov bl, al
    shr eax, 8
    xor eax, [ss:CRC_TABLE + 4 * ebx]
%endrep
    add si, 4
    cmp si, 16
    jb .word
    inc di
    cmp di, [cs:stage2_header.end_segment]
    jb .paragraph
    cmp eax, CRC_RESIDUE
    popad
    je verified
    retf

    times HEAD_SIZE - 4 - ($ - $$) db 0
    dd 0                                ; the build puts the head's CRC-32 here,
tail:
    dd 0                                ; and again here

verified:
    cli
    cld
    movzx ebx, cx
    movzx ebp, bp

    push ss                             ; which is zero
    pop es
    mov di, header
    xor si, si
    mov cx, unpacker_size
    cs rep movsb
    jmp 0:.moved
.moved:
in_place_size equ $ - header            ; so much ran where stage 1 loaded it
    mov esi, eax
    o32 lgdt [cs:gdt_pointer]
    set_protected_mode 1
    jmp CODE32:.protected

bits 32
.protected:
    mov ax, DATA32
    set_data_segments ax
    mov esp, stack_top
    pushad

    mov edi, bss_start
    mov ecx, bss_end
    sub ecx, edi
    shr ecx, 2
    xor eax, eax
    rep stosd

    movzx ecx, word [header + stage2_header.end_segment]
    shl ecx, 4
    sub ecx, packed
    push ecx                            ; the arguments of unpack
    push packed
    call unpack
    add esp, 8

    test al, al
    popad
    jnz PROGRAM_ADDRESS
    jmp CODE16:give_up

bits 16
give_up:
    mov ax, DATA16
    set_data_segments ax
    set_protected_mode 0
    jmp 0:.real
.real:
    xor ax, ax
    set_data_segments ax
    mov esp, ebp                        ; stage 1's stack
    sti
    mov si, message
.print:
    mov al, [cs:si]
    pusha
    mov ah, 0x0E
    mov bx, 7
    int 0x10
    popa
    inc si
    cmp al, 10
    jne .print
    int 0x18                            ; the next boot device; this may return
.halt:
    sti
    hlt
    jmp .halt

message:
    db "Keel: cannot unpack stage 2; the memory may be faulty", 13, 10

gdt_pointer:
    dw gdt.end - gdt - 1
    dd gdt
align 8, db 0
gdt:
    descriptors 0
.end:

section .packed progbits alloc align=4
packed:
    incbin "stage2.gz"

section .stack nobits alloc write align=16
stack_bottom:
    resb UNPACKER_STACK_SIZE
stack_top:
