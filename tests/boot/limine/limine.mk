# The probe for the Limine protocol: linked at its address, and position-independent with either
# form of relocations.

LIMINE_PROBE := tests/harness/payloads/limine
LIMINE_PROBES := $(addprefix $(T)/limine/,static.elf pie.elf relr.elf)
TEST_PROGRAMS += $(LIMINE_PROBES)

$(T)/limine/static.elf: LINKING := -no-pie -Wl,--defsym=BASE=0xffffffff80000000
$(T)/limine/pie.elf: LINKING := -Wl,-pie,--no-dynamic-linker,--defsym=BASE=0
$(T)/limine/relr.elf: LINKING := -Wl,-pie,--no-dynamic-linker,--defsym=BASE=0,-z,pack-relative-relocs

$(LIMINE_PROBES): $(call matching,$(LIMINE_PROBE)/*) tests/harness/payloads/serial.h
	@mkdir -p $(@D)
	$(CROSS_COMPILE)gcc -m64 -std=c11 $(WARNINGS) -O1 -ffreestanding -fpie \
		-mgeneral-regs-only -mno-red-zone -fno-stack-protector -fno-strict-aliasing -nostdlib \
		$(LINKING) -Wl,--build-id=none,-T,$(filter %.ld,$^) $(filter %.c,$^) -o $@

tidy/$(LIMINE_PROBE)/%: TIDY_TARGET := --target=x86_64-none-elf

.PHONY: test-long-mode
test-long-mode:
	@$(MAKE) -s test TESTS='$(wildcard $(addprefix tests/boot/,limine limine_conf bootboot pvh test_tutorial.py)) \
		-m "long or not long"'
