# The BOOTBOOT probe, which the tests link at several addresses. Each core has only 1 KiB of stack.

TEST_PROGRAMS += $(T)/bootboot/probe.o $(T)/bootboot/entry.o

$(T)/bootboot/probe.o: tests/boot/bootboot/probe.c tests/harness/payloads/serial.h
	@mkdir -p $(@D)
	clang --target=x86_64-elf -std=c11 $(WARNINGS) -Os -ffreestanding -fno-builtin -mcmodel=kernel \
		-Itests -fno-delete-null-pointer-checks -fno-asynchronous-unwind-tables -c $< -o $@

$(T)/bootboot/entry.o: tests/boot/bootboot/entry.asm
	@mkdir -p $(@D)
	$(NASM) -Werror -f elf64 $< -o $@
