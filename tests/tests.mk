# Tests and linters. Included by the Makefile.

PYTHON ?= /usr/bin/python3
JOBS ?= $(shell nproc)
T := $(BUILD)/tests

.PHONY: test test-programs test-boots coverage lint circles tidy format

# These goals run make again, and two makes must not write the same files. So the goals take turns,
# while the inner make still runs its own jobs in parallel.
RECURSIVE_GOALS := demo deb hardware-check test test-% fuzz coverage lint bench bench-%
ifneq ($(filter-out test-programs,$(filter $(RECURSIVE_GOALS),$(MAKECMDGOALS))),)
.NOTPARALLEL:
endif

# Host code again, with sanitizers and the fuzzer's coverage.

SANITIZE := -O1 -g -fsanitize=address,undefined -fno-sanitize-recover=all $(COVERAGE)
CFLAGS += $(COVERAGE)
sanitized = $(patsubst %,$(T)/sanitized/%.o,$(1))
LIBRARY_OBJECTS := $(call sanitized,$(PORTABLE_SOURCES) tools/keel/util/host_heap.c)

$(T)/sanitized/%.c.o: %.c Makefile
	@mkdir -p $(@D)
	clang $(HOST_FLAGS) -Itests $(SANITIZE) -fsanitize=fuzzer-no-link -MMD -MP -c $< -o $@

$(T)/keel: $(call sanitized,$(TOOL_SOURCES) $(PORTABLE_SOURCES)) $(BUILD)/stages.o
	clang $(SANITIZE) $^ $(HOST_LIBS) -o $@

TEST_PROGRAMS := $(BUILD)/keel $(T)/keel $(BUILD)/hello.bin $(BUILD)/hardware-check.img

# Unit tests: a program for each tests/unit/test_*.c.

TEST_PROGRAMS += $(patsubst tests/unit/%.c,$(T)/unit/%,$(call matching,tests/unit/test_*.c))

$(T)/unit/%: $(call sanitized,tests/unit/%.c tests/unit/support.c) $(LIBRARY_OBJECTS)
	@mkdir -p $(@D)
	clang $(SANITIZE) $^ -lcmocka -o $@

# Payloads that report what they were handed.

TEST_PROGRAMS += $(patsubst tests/harness/payloads/%.asm,$(T)/%.bin,\
	$(call matching,tests/harness/payloads/*.asm tests/harness/payloads/*/*.asm))

$(T)/%.bin: tests/harness/payloads/%.asm $(call matching,tests/harness/payloads/*.inc)
	@mkdir -p $(@D)
	$(NASM) -Werror -f bin -Itests/harness/payloads/ $< -o $@

# Folders with programs of their own add to TEST_PROGRAMS.
include $(call matching,tests/*/*.mk tests/*/*/*.mk)

test-programs: $(TEST_PROGRAMS)

# Two workers a core, since tests often wait: for a countdown, for sgdisk, or for a shared fixture.
PYTEST = KEEL_BUILD=$(abspath $(BUILD)) $(PYTHON) -B -m pytest -q -n $$((2 * $(JOBS))) \
	-c tests/pytest.ini

# TESTS narrows the run, for example: make test TESTS='tests/boot -k nvme'
TESTS ?= tests
test:
	@tools/packages.sh build demo test
	@$(MAKE) -s -j$(JOBS) test-programs
	@$(PYTEST) $(TESTS)

test-boots:
	@$(MAKE) -s test TESTS='tests/boot/test_real_payloads.py \
		tests/boot/multiboot/test_real_kernels.py tests/faults/damage/test_boots.py \
		tests/boot/test_ahci_dma.py -m long'

# Lines of the portable code that the host tests reach. Boots count for nothing here.

COVERED := $(BUILD)/coverage
HOST_TESTS := tests/unit tests/codecs tests/cli/command tests/boot/entries tests/fs tests/fuzz \
	tests/boot/grub tests/boot/grub_cfg tests/boot/multiboot tests/boot/rollback \
	tests/faults/damage/test_every_*.py tests/faults/damage/test_tables.py

coverage:
	@mkdir -p $(COVERED) $(BUILD)/debian && ln -sfn ../debian $(COVERED)/debian
	@find $(COVERED)/ -name '*.profraw' -delete
	@tools/packages.sh coverage
	@LLVM_PROFILE_FILE=$(abspath $(COVERED))/%4m.profraw $(MAKE) -s test BUILD=$(COVERED) \
		CC=clang COVERAGE='-fprofile-instr-generate -fcoverage-mapping' \
		TESTS='$(call matching,$(HOST_TESTS))'
	@tests/coverage.sh $(COVERED)

# Linters.

SOURCE_FOLDERS := $(call matching,boot stage2 tools tests examples)
sources = $(or $(sort $(shell find $(SOURCE_FOLDERS) -type f -name '$(1)')),$(error no file is $(1)))
C_FILES = $(call sources,*.[ch])
TARGET_ONLY = $(filter stage2/main.c stage2/bios/% examples/% tests/harness/payloads/% \
	tools/hardware-check/%, \
	$(call sources,*.c))

lint:
	@tools/packages.sh build demo test lint
	@clang-format --dry-run --Werror $(C_FILES)
	@tools/checks/includes.sh
	@shellcheck .ci/run $(call sources,*.sh)
	@$(PYTHON) -m flake8
	@$(PYTHON) -m mypy --strict --no-error-summary --cache-dir $(BUILD)/mypy tools/bench/*.py
	@$(MAKE) -s -j$(JOBS) BUILD=$(BUILD)/strict WERROR=-Werror all circles tidy

# Assembly is left out: it holds the entry points, which call the C code that sets them up.
circles: $(HOST_OBJECTS) $(filter %.c.o,$(STAGE2_OBJECTS))
	@tools/checks/circles.sh $(HOST_OBJECTS)
	@NM=$(CROSS_COMPILE)gcc-nm tools/checks/circles.sh $(filter %.c.o,$(STAGE2_OBJECTS))

tidy: $(addprefix tidy/,$(call sources,*.c))

TIDY_TARGET := -m32
# How far the analyzer follows each function. Its own default, 225000, takes four times as long.
TIDY_NODES ?= 35000
tidy/%: %
	@out=$$(clang-tidy --quiet $< -- -Xclang -analyzer-config -Xclang max-nodes=$(TIDY_NODES) \
		-Itests $(if $(filter $<,$(TARGET_ONLY)), \
		$(COMMON_FLAGS) $(TIDY_TARGET) -ffreestanding,$(HOST_FLAGS)) 2>&1) || \
		{ echo "$$out"; exit 1; }

format:
	clang-format -i $(C_FILES)
