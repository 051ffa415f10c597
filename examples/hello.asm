; A flat16 payload to start from. It greets, shows where Keel found it, and ends QEMU.
;
;   nasm -f bin hello.asm -o hello.bin
;   keel create hello.img --payload hello.bin --kind flat16
;
; It may grow to 512 KiB. docs/reference/payloads.md describes the state in which it starts.

HANDOVER_FIRST_LBA  equ 52              ; in the structure at DS:SI
QEMU_EXIT_PORT      equ 0xF4            ; -device isa-debug-exit,iobase=0xf4

bits 16
org 0x7C00

start:
    push dword [si + HANDOVER_FIRST_LBA]
    push dx

    mov si, greeting
    call print
    pop ax                              ; DL was the boot drive
    shl eax, 24
    mov cx, 2
    call print_hex

    mov si, partition
    call print
    pop eax
    mov cx, 8
    call print_hex
    mov si, ending
    call print

    hlt                                 ; SeaBIOS sends its serial copy on a timer tick
    hlt
    mov al, 0
    out QEMU_EXIT_PORT, al
.halt:
    hlt
    jmp .halt

; Prints the top CX hexadecimal digits of EAX.
print_hex:
    rol eax, 4
    push eax
    and al, 0x0F
    mov bx, digits
    xlatb
    call print_character
    pop eax
    loop print_hex
    ret

; Prints the text at SI, up to its zero.
print:
    lodsb
    test al, al
    jz .done
    call print_character
    jmp print
.done:
    ret

print_character:
    pusha
    mov ah, 0x0E
    mov bx, 7
    int 0x10
    popa
    ret

digits:     db "0123456789ABCDEF"
greeting:   db "Hello from a Keel payload!", 13, 10, "Drive ", 0
partition:  db "h, partition at sector ", 0
ending:     db "h.", 13, 10, 0
