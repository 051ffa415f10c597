# The image of docs/guides/real-pcs.md. A keel command that holds the check as its stage 2 makes it.

CHECK := $(BUILD)/hardware-check
CHECK_OBJECTS := $(patsubst %,$(BUILD)/target/%.o,$(sort $(call matching,tools/hardware-check/*.c)))

.PHONY: hardware-check
hardware-check:
	@tools/packages.sh build
	@$(MAKE) -s $(CHECK).img
	@echo "Made $(CHECK).img. docs/guides/real-pcs.md says how to use it."

$(CHECK)/stage2.elf: $(CHECK_OBJECTS) $(filter-out %/stage2/main.c.o,$(STAGE2_OBJECTS)) linker.ld \
		$(CHECKED)
	@mkdir -p $(@D)
	$(link_and_check)

$(CHECK)/start.asm.o: stage2/bios/unpacker/start.asm $(CHECK)/stage2.gz
	$(NASM) -Werror -f elf32 -Iboot/ -Istage2/bios/ -I$(@D)/ $(ASM_DEFINES) $< -o $@

$(CHECK)/unpacker.elf: $(CHECK)/start.asm.o $(filter-out %/start.asm.o,$(UNPACKER_OBJECTS)) \
		stage2/bios/unpacker/unpacker.ld $(CHECKED)
	$(link_and_check)

# The assembler finds this stage 2 first, and the usual stage 1 after it.
$(CHECK)/stages.o: tools/keel/loader/embedded.S $(CHECK)/stage2.bin $(BUILD)/stages.o
	$(CC) $(NO_FOLDER_NAME) $(CPPFLAGS) $(CFLAGS) -Wa,-I$(@D),-I$(BUILD) -c $< -o $@

$(CHECK)/keel: $(HOST_OBJECTS) $(CHECK)/stages.o
	$(CC) $(CFLAGS) $(LDFLAGS) $^ $(HOST_LIBS) -o $@

# Only read, never run. No two sectors are alike, and it passes the largest first cylinder.
$(CHECK)/test-data:
	@mkdir -p $(@D)
	seq 1000000 1917503 > $@

$(CHECK).img: $(CHECK)/keel $(CHECK)/test-data
	$< create $@ --force --size 25M --chs on --payload $(CHECK)/test-data --kind flat32 > /dev/null
