; The code of a Multiboot kernel of either version; kernels.py adds headers and links it.
; It prints its registers, and as @ADDRESS:BYTES the information and all that this points to.
; In an RGB framebuffer it ends the last row with a blue, a green and a red pixel.

%include "report.inc"

VERSION_2       equ 0x36D76289
TAG_FRAMEBUFFER equ 8

%macro dump_if 3                        ; flag bit, address, size
    bt dword [ebx], %1
    jnc %%absent
    mov esi, %2
    mov ecx, %3
    call dump
%%absent:
%endmacro

bits 32
start:
    push eax
    entry_registers
    call .here
.here:
    pop eax
    sub eax, .here
    field "IP", eax
    pop eax
    cmp eax, VERSION_2
    je version_2

    mov esi, ebx
    mov ecx, 120
    call dump
    mov esi, [ebx + 16]
    call dump_text
    mov esi, [ebx + 64]
    call dump_text
    mov edx, [ebx + 20]
    shl edx, 4
    dump_if 3, [ebx + 24], edx
.module:
    sub edx, 16
    jc .tables
    mov esi, [ebx + 24]
    mov esi, [esi + edx + 8]
    call dump_text
    jmp .module
.tables:
    mov edx, [ebx + 28]
    imul edx, [ebx + 32]
    dump_if 5, [ebx + 36], edx
    dump_if 6, [ebx + 48], [ebx + 44]
    dump_if 11, [ebx + 72], 512
    dump_if 11, [ebx + 76], 256
    bt dword [ebx], 12
    jnc done
    lea esi, [ebx + 88]
    jmp paint

version_2:
    mov esi, ebx
    mov ecx, [ebx]
    call dump
    lea esi, [ebx + 8]
.tag:
    lodsd
    mov edx, eax
    lodsd
    cmp edx, TAG_FRAMEBUFFER
    je paint
    lea esi, [esi + eax - 1]
    and esi, -8
    test edx, edx
    jnz .tag
    jmp done

paint:                                  ; ESI: address, pitch, width, height, depth, type, colours
    cmp byte [esi + 21], 1
    jne done
    movzx ebp, byte [esi + 20]
    add ebp, 7
    shr ebp, 3
    mov edi, [esi + 16]
    dec edi
    imul edi, [esi + 8]
    mov eax, [esi + 12]
    imul eax, ebp
    add edi, eax
    add edi, [esi]
    xor ebx, ebx
.pixel:
    mov cl, [esi + 25 + 2 * ebx]
    mov eax, 1
    shl eax, cl
    dec eax
    mov cl, [esi + 24 + 2 * ebx]
    shl eax, cl
    sub edi, ebp
    xor ecx, ecx
.byte:
    mov [edi + ecx], al
    shr eax, 8
    inc ecx
    cmp ecx, ebp
    jb .byte
    inc ebx
    cmp ebx, 3
    jb .pixel
done:
    finish

    dump_routines
    report_routines
