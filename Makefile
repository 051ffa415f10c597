# `make` builds build/keel with both stages inside it. docs/internals/testing.md lists the targets.

BUILD ?= build
CROSS_COMPILE ?= i686-linux-gnu-
NASM ?= nasm
PKG_CONFIG ?= pkg-config
CFLAGS ?= -O2 -g

# Like $(wildcard), but each pattern must match, so that no move of files drops them in silence.
matching = $(foreach pattern,$(1),$(or $(wildcard $(pattern)),$(error no file matches $(pattern))))

VERSION := $(shell sed -n 's/^.define KEEL_\(MAJOR\|MINOR\|PATCH\) //p' stage2/lib/version.h | paste -sd.)

WARNINGS := -Wall -Wextra -Wshadow -Wconversion -Wstrict-prototypes -Wmissing-prototypes -Wvla \
	-Wno-missing-field-initializers $(WERROR)
# Keeps this folder's name out of what is built. Compilers take it from PWD, which may be a link.
export PWD := $(CURDIR)
NO_FOLDER_NAME := "-ffile-prefix-map=$(CURDIR)=."
COMMON_FLAGS := -std=c11 -Istage2 $(WARNINGS) $(NO_FOLDER_NAME)

PORTABLE_SOURCES := $(sort $(filter-out stage2/bios/%,$(call matching,stage2/*/*.c)))
TOOL_SOURCES := $(sort $(call matching,tools/keel/*.c tools/keel/*/*.c))

.PHONY: all clean demo
.DELETE_ON_ERROR:
.SECONDARY:

all: $(BUILD)/keel

clean:
	rm -rf $(BUILD)

# Stage 1. NASM fails if it passes 440 bytes.

STAGE1_BUILDS := $(BUILD)/stage1.bin $(BUILD)/stage1-chs.bin

$(STAGE1_BUILDS): boot/stage1.asm boot/stage1.inc
	@mkdir -p $(@D)
	$(NASM) -Werror -f bin -Iboot/ $(if $(filter %-chs.bin,$@),-DCHS) $< -o $@

# Stage 2. The user's CC, CPPFLAGS, CFLAGS and LDFLAGS are for the host and never reach it.
# The type override makes uint32_t the same for i686-elf as for i686-linux-gnu.

STAGE2_FLAGS := $(COMMON_FLAGS) -m32 -march=i486 -mgeneral-regs-only -mregparm=3 \
	-mpreferred-stack-boundary=2 -malign-data=abi -Os -flto -flto-partition=one -ffreestanding \
	-fno-pic -fno-pie -fno-stack-protector -fcf-protection=none -fno-asynchronous-unwind-tables \
	-fomit-frame-pointer -fno-strict-aliasing -ffunction-sections -fdata-sections \
	-U__UINT32_TYPE__ -D__UINT32_TYPE__=unsigned -include stage2/bios/hot.h
HEAD_SIZE := 256
ASM_DEFINES = -DVERSION='"$(VERSION)"' -DHEAD_SIZE=$(HEAD_SIZE)
STAGE2_SOURCES := stage2/main.c $(sort $(call matching,stage2/bios/*.c stage2/bios/*.asm)) $(PORTABLE_SOURCES)
STAGE2_OBJECTS := $(STAGE2_SOURCES:%=$(BUILD)/target/%.o)

$(BUILD)/target/%.c.o: %.c Makefile
	@mkdir -p $(@D)
	$(CROSS_COMPILE)gcc $(STAGE2_FLAGS) -MMD -MP -c $< -o $@

$(BUILD)/target/%.asm.o: %.asm boot/stage1.inc stage2/bios/bios.inc stage2/lib/version.h
	@mkdir -p $(@D)
	$(NASM) -Werror -f elf32 -Iboot/ -Istage2/bios/ -I$(BUILD)/ $(ASM_DEFINES) $< -o $@

# Linking also checks that both stages suit a 486, and that the stack is large enough.
# A .stack file gets the bound, and the chain of calls that sets it.
ASSEMBLY := $(call matching,boot/*.asm boot/*.inc stage2/bios/*.asm stage2/bios/*.inc stage2/bios/*/*.asm)
CHECKED := $(ASSEMBLY) $(call matching,tools/checks/*)
$(STAGE1_BUILDS) $(BUILD)/target/%.asm.o: override NASM += --before 'cpu 486'

define link_and_check
$(CROSS_COMPILE)gcc $(STAGE2_FLAGS) -nostdlib -static -no-pie -T $(filter %.ld,$^) -fcallgraph-info=su \
	-dumpdir $@. -Wl,--gc-sections,--build-id=none,--emit-relocs $(filter %.o,$^) -o $@
CROSS_COMPILE=$(CROSS_COMPILE) tools/checks/cpu.sh $@ $(ASSEMBLY)
CROSS_COMPILE=$(CROSS_COMPILE) tools/checks/stack.sh $@ $@.ltrans0.ltrans.ci > $(@:.elf=.stack)
endef

$(BUILD)/stage2.elf: $(STAGE2_OBJECTS) linker.ld $(CHECKED)
	$(link_and_check)

# On disk that program is packed, behind an unpacker that is linked by itself.

UNPACKER_SOURCES := stage2/bios/unpacker/start.asm stage2/bios/unpacker/unpack.c stage2/bios/string.c \
	stage2/lib/crc32.c stage2/lib/inflate.c stage2/lib/lz_copy.c
UNPACKER_OBJECTS := $(UNPACKER_SOURCES:%=$(BUILD)/target/%.o)

$(BUILD)/%.raw: $(BUILD)/%.elf
	$(CROSS_COMPILE)objcopy -O binary $< $@

# gzip would take more options from GZIP.
unexport GZIP
%/stage2.gz: %/stage2.raw
	gzip -9 -n < $< > $@

$(BUILD)/target/stage2/bios/unpacker/start.asm.o: $(BUILD)/stage2.gz

$(BUILD)/unpacker.elf: $(UNPACKER_OBJECTS) stage2/bios/unpacker/unpacker.ld $(CHECKED)
	$(link_and_check)

# The head and the whole each end with their own CRC-32, which is the first half of a gzip trailer.
# Every such head leaves the same residue, so the tail repeats the head's CRC to depend on it.
crc = gzip -c | tail -c 8 | head -c 4
head_of = head -c $$(($(HEAD_SIZE) - 4)) $<
%/stage2.bin: %/unpacker.raw
	$(head_of) | $(crc) > $@.crc
	{ $(head_of); cat $@.crc $@.crc; tail -c +$$(($(HEAD_SIZE) + 5)) $<; } > $@
	cat $@ | $(crc) >> $@

# The keel command.

HOST_LIBRARIES := fdisk blkid smartcols uuid jansson liblzma
HOST_FLAGS = $(COMMON_FLAGS) -Itools/keel -D_GNU_SOURCE -D_FILE_OFFSET_BITS=64 -fno-strict-aliasing \
	'-DHOT(group)=' $(patsubst -I%,-isystem %,$(shell $(PKG_CONFIG) --cflags $(HOST_LIBRARIES)))
HOST_LIBS = $(shell $(PKG_CONFIG) --libs $(HOST_LIBRARIES))
HOST_OBJECTS := $(patsubst %,$(BUILD)/host/%.o,$(TOOL_SOURCES) $(PORTABLE_SOURCES))

$(BUILD)/host/%.c.o: %.c Makefile
	@mkdir -p $(@D)
	$(CC) $(HOST_FLAGS) $(CPPFLAGS) $(CFLAGS) -MMD -MP -c $< -o $@

$(BUILD)/stages.o: tools/keel/loader/embedded.S $(STAGE1_BUILDS) $(BUILD)/stage2.bin
	$(CC) $(NO_FOLDER_NAME) $(CPPFLAGS) $(CFLAGS) -Wa,-I$(BUILD) -c $< -o $@

$(BUILD)/keel: $(HOST_OBJECTS) $(BUILD)/stages.o
	$(CC) $(CFLAGS) $(LDFLAGS) $^ $(HOST_LIBS) -o $@

# The demo.

$(BUILD)/hello.bin: examples/hello.asm
	@mkdir -p $(@D)
	$(NASM) -Werror -f bin $< -o $@

demo:
	@tools/packages.sh build demo
	@$(MAKE) -s $(BUILD)/keel $(BUILD)/hello.bin
	@examples/demo.sh $(BUILD)

include tools/packaging/packaging.mk tools/hardware-check/hardware-check.mk
include tests/tests.mk tools/bench/bench.mk
-include $(shell find $(BUILD) -name '*.d' -path '*.c.d' 2>/dev/null)
