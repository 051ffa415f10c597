; What only the processor can tell.

%include "bios.inc"

global cpuid_read

section .text progbits alloc exec align=1
bits 32

; void cpuid_read(uint32_t leaf, struct cpuid *result)
cpuid_read:
    push ebx
    push edi
    xor ebx, ebx
    xor ecx, ecx
    xor edx, edx
    test_cpuid
    jz .store
    mov eax, [esp + 12]
cpu 586
    cpuid
cpu 486
.store:
    mov edi, [esp + 16]
    stosd
    mov [edi], ebx
    mov [edi + 4], ecx
    mov [edi + 8], edx
    pop edi
    pop ebx
    ret
