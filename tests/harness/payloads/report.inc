; Printing for the probes, straight to the first serial port, in 16-bit or 32-bit code.
; Nothing here uses an absolute address, so a probe runs wherever it is put.

SERIAL_DATA     equ 0x3F8
SERIAL_STATUS   equ 0x3FD
SERIAL_READY    equ 0x20

%macro say 1
    push eax
%strlen %%length %1
%assign %%i 1
%rep %%length
    %substr %%character %1 %%i
    mov al, %%character
    call put
    %assign %%i %%i + 1
%endrep
    pop eax
%endmacro

%macro field 2                          ; name, 32-bit value
    push eax
    mov eax, %2
    say " "
    say %1
    say "="
    call put_dword
    pop eax
%endmacro

%macro segment_field 2
    mov eax, %2
    movzx eax, ax
    field %1, eax
%endmacro

%macro entry_registers 0                ; before anything else has run
    pushfd
    say "PROBE"
    field "EAX", eax
    field "EBX", ebx
    field "EDX", edx
    field "ESI", esi
    field "EDI", edi
    field "EBP", ebp
    pop eax
    field "FLAGS", eax
    mov eax, esp
    field "ESP", eax
    field "CR0", cr0
    segment_field "CS", cs
    segment_field "DS", ds
    segment_field "ES", es
    segment_field "FS", fs
    segment_field "GS", gs
    segment_field "SS", ss
%endmacro

%macro finish 0
    say ` END\r\n`
%%halt:
    hlt
    jmp %%halt
%endmacro

%macro dump_routines 0                  ; they print @ADDRESS:BYTES
dump_text:                              ; at ESI, with its terminator
    xor ecx, ecx
.next:
    inc ecx
    cmp byte [esi + ecx - 1], 0
    jne .next
dump:                                   ; ECX bytes at ESI
    say " @"
    mov eax, esi
    call put_dword
    say ":"
    jmp put_bytes
%endmacro

%macro report_routines 0
put_dword:
    push ecx
    mov ecx, 4
.byte:
    rol eax, 8
    call put_byte
    loop .byte
    pop ecx
    ret

put_bytes:                              ; ECX bytes at DS:ESI
    jecxz .done
    lodsb
    call put_byte
    dec ecx
    jmp put_bytes
.done:
    ret

put_byte:
    call .digit
.digit:
    rol al, 4
    push eax
    and al, 0x0F
    add al, '0'
    cmp al, '9'
    jbe .decimal
    add al, 'a' - '9' - 1
.decimal:
    call put
    pop eax
    ret

put:
    push edx
    push eax
    mov dx, SERIAL_STATUS
.wait:
    in al, dx
    test al, SERIAL_READY
    jz .wait
    pop eax
    mov dx, SERIAL_DATA
    out dx, al
    pop edx
    ret

crc_byte:                               ; adds AL to the CRC-32 in EDX
    xor dl, al
%rep 8
    shr edx, 1
    sbb eax, eax
    and eax, 0xEDB88320
    xor edx, eax
%endrep
    ret
%endmacro
