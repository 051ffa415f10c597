; Stage 1: find a copy of stage 2 whose CRC is right, and start it.
;
; The search runs on the drive in DL and then on drive 80h, since some firmware passes a wrong
; DL. On each it tries every BIOS Boot partition of the primary GPT, then the slot recorded at
; install time. Nothing read is trusted until the CRC passes, so the GPT's own CRCs are not needed.
;
; With CHS defined, this is the build for `--chs on`. It reads by cylinder, head and sector where a
; drive has no extensions, and pays for that with the search of the GPT and with a slower CRC.
;
; Throughout, EDX:EAX is an LBA and variables are reached through BP. No code depends on CS,
; which may be 0000h or 07C0h.

%include "stage1.inc"

FIRST_HARD_DISK equ 0x80
READ_TRIES      equ 5

SECTOR_BITS     equ 0x3F                ; of CL, in the CHS calls
CYLINDERS_MAX   equ 1024

TABLE_SEGMENT   equ 0x3000              ; the entry array; the installer allows it 256 KiB
GPT_ARRAY_LBA   equ 72                  ; UEFI 5.3.2
GPT_ENTRY_COUNT equ 80
GPT_ENTRY_SIZE  equ 84
ENTRY_FIRST_LBA equ 32                  ; UEFI 5.3.3
BIOS_BOOT_TYPE  equ 'Hah!'              ; how the type's GUID begins

; The digit in the message is a bit mask of errors; 0 means that nothing was found.
NO_EXTENSIONS   equ 1
READ_FAILED     equ 2
BAD_CHECKSUM    equ 4

%define var(label) bp + boot_frame_size + (label - $$)
%define parameter(field) var(installed) + parameters. %+ field

%macro try_recorded_slot 0
    mov eax, [parameter(slot_lba)]
    mov edx, [parameter(slot_lba) + 4]
    call try_slot
%endmacro

bits 16
org STAGE1_ADDRESS

    jmp short start
    nop

; Some firmware wants a believable FAT parameter block here, and some overwrites it in memory.
; The installer keeps a checksum and its version in it (tools/keel/loader/stage1.c).
    db "KEEL"
    dd 0
    dw 512                              ; bytes a sector
    times 0x18 - ($ - $$) db 0
    dw 18, 2                            ; sectors a track, heads
%ifdef CHS
geometry:                               ; these three are set before they are read
.sectors:
    db 0                                ; in a track; 0 if the drive has the extensions
.last_head:
    db 0
count:
    db 0                                ; of sectors in the present call
    times BUILD_FLAGS - ($ - $$) db 0
    db BUILD_CHS
%endif
    times PARAMETERS - ($ - $$) db 0

installed:
    times parameters_size db 0
burst:                                  ; sectors a call, from the installer; 1 after an error
    dw 1
message:
    db "Keel E"
.code:
    db "0", 13, 10
.end:

start:
    xor ax, ax
    mov ss, ax
    mov sp, STAGE1_ADDRESS
    push es                             ; these three are the boot_frame
    push di
    push dx
    cld

search_drive:
    mov ah, 0x41                        ; are the packet calls there? DL is the drive
    mov bx, 0x55AA
    int 0x13
    mov bp, sp
    jc .no_extensions
    cmp bx, 0xAA55
    jne .no_extensions
    shr cx, 1
%ifdef CHS
    mov cl, 0
    jc search_recorded
%else
    jc search_table
%endif
.no_extensions:
    or byte [var(message.code)], NO_EXTENSIONS

%ifdef CHS
    mov ah, 0x08                        ; the geometry; CF may lie, so only the answer counts
    xor cx, cx
    pop dx                              ; the drive
    push dx
    int 0x13
    mov bp, sp
    and cl, SECTOR_BITS
    jz next_drive
search_recorded:
    mov dl, cl
    mov [var(geometry)], dx
    try_recorded_slot
%endif

next_drive:
    mov dl, FIRST_HARD_DISK
    cmp [bp + boot_frame.drive], dl
    mov [bp + boot_frame.drive], dl
    jne search_drive

    mov si, boot_frame_size + (message - $$)
.print:
    mov al, [bp + si]
    pusha                               ; scrolling destroys BP on some firmware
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

%ifndef CHS
search_table:
    xor eax, eax
    cdq
    inc ax                              ; the header is at LBA 1
    mov di, TABLE_SEGMENT
    call load_first
    jc search_recorded
    xor si, si                          ; the header, and then the first entry
    mov eax, [si + GPT_ARRAY_LBA]
    mov edx, [si + GPT_ARRAY_LBA + 4]
    push word [si + GPT_ENTRY_COUNT]
    push word [si + GPT_ENTRY_SIZE]
    mov di, ds
    mov bx, [parameter(table_end)]
    call load                           ; after an error, search what did arrive
    pop bx
    pop cx
.entry:
    cmp dword [si], BIOS_BOOT_TYPE
    jne .next
    mov eax, [si + ENTRY_FIRST_LBA]
    mov edx, [si + ENTRY_FIRST_LBA + 4]
    push cx
    call try_slot
    pop cx
.next:
    add si, bx
    btr si, 15                          ; move 32 KiB from the offset to the segment
    jnc .same_segment
    mov ax, ds
    add ah, 0x08
    js search_recorded                  ; a wild count must not lead past 512 KiB, into devices
    mov ds, ax
.same_segment:
    loop .entry

search_recorded:
    try_recorded_slot
    jmp next_drive
%endif

; Starts stage 2 from the slot at EDX:EAX, or returns. Destroys ECX.
try_slot:
    xor ecx, ecx
    call .try_copy
    mov cx, [parameter(copy_distance)]
.try_copy:                              ; the copy ECX sectors into the slot
%ifndef CHS
    push ds                             ; the entry array
%endif
    pushad
    call advance
    mov di, STAGE2_SEGMENT
    call load_first
    xor si, si
    cmp dword [si + stage2_header.magic], STAGE2_MAGIC
    jne .return
    mov bx, [si + stage2_header.end_segment]
    cmp bh, (STAGE2_SEGMENT + STAGE2_MAX_SIZE / 16) >> 8
    ja .damaged
    call load
    jc .return

%ifndef CHS
    sub bx, [si + stage2_header.tail]   ; leave that part to stage 2's faster CRC
    jc .damaged
%endif
    or eax, -1
    mov di, ds
.paragraph:
    mov ds, di
.byte:
    xor al, [si]
    mov cx, 8
.bit:
    shr eax, 1
    jnc .even
    xor eax, CRC_POLYNOMIAL
.even:
    loop .bit
    inc si
    and si, 15
    jnz .byte
    inc di
    cmp di, bx
    jb .paragraph
%ifdef CHS
    cmp eax, CRC_RESIDUE
%else
    add eax, -CRC_RESIDUE               ; a match also sets CF: the tail is unchecked
%endif
    jnz .damaged

    popad                               ; EDX:EAX is the slot and CX is 0 for its first copy
%ifdef CHS
    jmp STAGE2_SEGMENT:stage2_header.entry
%else
    pushad
    call STAGE2_SEGMENT:stage2_header.entry     ; returns only if the tail is damaged
%endif

.damaged:
    or byte [var(message.code)], BAD_CHECKSUM
    mov byte [var(burst)], 1            ; the firmware may have cut a burst short in silence
.return:
    popad
%ifndef CHS
    pop ds
%endif
    ret

; Points DS at segment DI and reads one burst there.
load_first:
    mov ds, di
    lea bx, [di + 1]

; Reads from EDX:EAX to segment DI until DI reaches BX, advancing both. Sets CF on failure.
; Destroys ECX, whose high half the CHS build wants zero.
load:
    cmp di, bx
    jae .return
    mov cx, READ_TRIES
.try:
    pushad
    push edx                            ; a new packet each time: an error rewrites its count
    push eax
    push di
%ifdef CHS
    push ss                             ; 0
    mov bx, [var(burst)]
    push bx
    push 16
    mov bh, 0x42                        ; BX is to be AX: the function, and the count
    mov cl, [var(geometry.sectors)]     ; the rest of ECX is 0
    jcxz .call

    neg edx                             ; sets CF for an LBA of more than 32 bits
    jc .called
    mov es, di
    not di                              ; end where a whole burst would, so as to cross no 64 KiB;
    shr di, 5                           ; larger sectors than 512 may, and then go one at a time
    dec bx
    and bx, di
    inc bx
    div ecx
    sub cx, dx                          ; or at the end of the track
    cmp bl, cl
    jb .in_track
    mov bl, cl
.in_track:
    push dx
    mov cl, [var(geometry.last_head)]
    inc cx
    xor dx, dx
    div ecx
    pop cx
    add eax, -CYLINDERS_MAX             ; keeps the cylinder's ten bits
    jc .called
    inc cx                              ; sectors count from 1
    mov dh, dl
    mov ch, al
    shl ah, 6
    or cl, ah
    mov bh, 0x02
.call:
    mov [var(count)], bl
    xchg ax, bx
    mov si, sp
    xor bx, bx
%else
    push 0
    push word [var(burst)]
    push 16
    mov si, sp
    mov ah, 0x42
%endif
    call disk_call
.called:
    popa                                ; drops the packet's 16 bytes and keeps CF
    popad
    jnc .arrived
    mov byte [var(burst)], 1            ; the firmware may have a lower limit
    push ax
    mov ah, 0                           ; reset the drive
    call disk_call
    pop ax
    loop .try
    or byte [var(message.code)], READ_FAILED
    stc
.return:
    ret
.arrived:
%ifdef CHS
    mov cl, [var(count)]
%else
    movzx ecx, word [var(burst)]
%endif
    call advance
    imul cx, [parameter(sector_paragraphs)]
    add di, cx
    jmp load

; Adds ECX to EDX:EAX.
advance:
    add eax, ecx
    adc edx, 0
    ret

; INT 13h on the boot drive with DS = 0. Firmware may destroy any register; only CF comes back.
disk_call:
    push ds
    pushad
    push ss
    pop ds
    mov dl, [bp + boot_frame.drive]
    int 0x13
    cld
    popad
    pop ds
    ret

%if $ - $$ > STAGE1_SIZE
    %assign size $ - $$
    %error stage 1 takes size bytes, and only 440 fit
%endif
    times STAGE1_SIZE - ($ - $$) db 0
