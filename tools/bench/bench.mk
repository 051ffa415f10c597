# `make bench`. docs/internals/performance.md has the method.
# BENCH narrows it: BENCH='--only ahci --repeats 3'

.PHONY: bench
B := $(BUILD)/bench

$(B)/%.bin: tools/bench/%.asm
	@mkdir -p $(@D)
	$(NASM) -Werror -f bin $< -o $@

SUM_SOURCES := tools/bench/checksums.c stage2/lib/crc32.c stage2/lib/xxh32.c

$(B)/checksums: tools/bench/checksums_host.c $(SUM_SOURCES)
	@mkdir -p $(@D)
	$(CC) $(HOST_FLAGS) -Os $^ -o $@

$(B)/checksums.elf: tools/bench/checksums_guest.c $(SUM_SOURCES) stage2/bios/string.c
	@mkdir -p $(@D)
	$(CROSS_COMPILE)gcc $(STAGE2_FLAGS) -nostdlib -static -no-pie -e start \
		-Wl,-Ttext-segment=0x100000,--build-id=none $^ -o $@

# The tests' harness fetches the kernel and GRUB, and makes empty volumes and a Debian system.
from_harness = $$(cd tests && PATH=$$PATH:/usr/sbin:/sbin KEEL_BUILD=$(abspath $(BUILD)) \
	$(PYTHON) -B -c 'from harness import debian, installed, layouts, releases; print($(1))')

bench:
	@tools/packages.sh build demo test bench debian
	@$(MAKE) -s $(BUILD)/keel $(B)/floor.bin $(B)/no_extensions.bin $(B)/checksums $(B)/checksums.elf
	@$(MAKE) -s BUILD=$(B)/profile PROFILE=1
	@PATH=$$PATH:/usr/sbin:/sbin $(PYTHON) -B tools/bench/bench.py --build $(BUILD) \
		--kernel $(call from_harness,debian.kernel()) \
		--grub $(call from_harness,debian.package("grub-pc-bin")) \
		--grub-tools $(call from_harness,debian.package("grub-common")) \
		--debian $(call from_harness,installed.originals("ext4")[0]) \
		--release $(call from_harness,releases.build("684d468").parent) \
		--empty-disks $(call from_harness,layouts.empty_disks()) $(BENCH)

# Each group of lib/hot.h gets a page, as in stage 2 none crosses one.
$(B)/codecs.elf: tools/bench/codecs_guest.c $(call matching,stage2/lib/*.[ch]) stage2/bios/string.c
	@mkdir -p $(@D)
	$(CROSS_COMPILE)gcc $(STAGE2_FLAGS) -nostdlib -static -no-pie -e start \
		-Wl,-Ttext-segment=0x100000,--build-id=none,--section-start=.hot.sums=0x200000 \
		-Wl,--section-start=.hot.other=0x201000,--section-start=.hot.zstd=0x202000 \
		$(filter %.c,$^) -o $@

.PHONY: bench-codecs
bench-codecs:
	@tools/packages.sh build demo test
	@$(MAKE) -s $(BUILD)/keel $(B)/codecs.elf
	@$(PYTHON) -B tools/bench/codec_speed.py $(BUILD) $(call from_harness,debian.kernel())

# The profiling build is this tree with PROFILE set, in a folder of its own.
ifdef PROFILE
PROFILED := main.c bios/bios.c bios/jump.c bios/unpacker/unpack.c lib/xxh32.c load/load.c ui/console.c
$(PROFILED:%=$(BUILD)/target/stage2/%.o): STAGE2_FLAGS += -finstrument-functions \
	-finstrument-functions-exclude-file-list=.h \
	-finstrument-functions-exclude-function-list=mix,rotate,add_blocks,physical,bios_
$(BUILD)/target/tools/bench/profile_hooks.c.o: STAGE2_FLAGS += -fno-ipa-cp -fno-ipa-sra
$(BUILD)/stage2.elf $(BUILD)/unpacker.elf: $(BUILD)/target/tools/bench/profile_hooks.c.o
endif
