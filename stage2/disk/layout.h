/* The format of a slot; see docs/internals/format.md. Offsets count from the slot's start. */
#ifndef KEEL_DISK_LAYOUT_H
#define KEEL_DISK_LAYOUT_H

#include "disk/gpt.h"

#define FORMAT_VERSION 1U

/* A slot begins with two copies of everything but the payloads. */
#define COPIES 2U
#define STAGE2_AREA_SIZE 0x20000U
#define RECORD_OFFSET STAGE2_AREA_SIZE
#define RECORD_SIZE 0x4000U
#define BOOT_STATE_OFFSET (RECORD_OFFSET + RECORD_SIZE)
#define BOOT_STATE_SIZE 0x1000U
#define COPY_SIZE (BOOT_STATE_OFFSET + BOOT_STATE_SIZE)
#define PAYLOAD_SPACE_OFFSET (COPY_SIZE + COPY_SIZE)

/* Stage 2 starts with this header and ends with its own CRC-32. Mirrors boot/stage1.inc. */
#define STAGE2_MAGIC 0x3274734BU /* "Kst2" */
#define STAGE2_SEGMENT 0x1000U
/* From this revision on, stage 2 knows the editor's switch, the default and automatic trials. */
#define STAGE2_REVISION 1U

struct PACKED stage2_header {
    uint32_t magic;
    uint16_t end_segment;
    uint16_t revision;
    char version[22];
    uint16_t tail_paragraphs; /* what stage 1 may leave to the code before them to check */
};
ASSERT_SIZE(struct stage2_header, 32);

enum payload_kind {
    KIND_NONE,
    KIND_LINUX,
    KIND_FLAT16,
    KIND_FLAT32,
    KIND_MULTIBOOT,
    KIND_MULTIBOOT2,
    KIND_ELF,
    KIND_LIMINE,
    KIND_BOOTBOOT,
    KIND_PVH,
    KIND_STORED_END,
    /* These are never stored, so their numbers may change. */
    KIND_BOOT_SECTOR,
    KIND_FREEBSD,
};

#define PAYLOAD_PARTS_MAX 64U
#define PART_ALIGNMENT 4096U
#define COMMAND_LINE_MAX 4095U

/* One file of a payload. Each starts at the next multiple of PART_ALIGNMENT. */
struct PACKED stored_part {
    uint32_t size;
    uint32_t checksum; /* XXH32 */
    uint16_t name;     /* offsets into the payload's `text` */
    uint16_t arguments;
};
ASSERT_SIZE(struct stored_part, 12);

struct PACKED stored_payload {
    uint32_t kind; /* KIND_NONE if there is none */
    uint32_t address;
    uint64_t offset;
    uint32_t part_count;
    uint32_t serial; /* tells an update from an equal one before it */
    uint16_t width;  /* of the screen; like the next two, 0 if not chosen */
    uint16_t height;
    uint8_t depth;
    uint8_t reserved[3];
    struct stored_part
        parts[PAYLOAD_PARTS_MAX]; /* the kernel, whose arguments are its command line */
    char text[6880];
};
ASSERT_SIZE(struct stored_payload, 7680);

#define SERIAL_BAUD_MAX 115200U

/* All zeros are the defaults. */
struct PACKED settings {
    uint8_t has_timeout; /* else the entries' files decide */
    uint8_t serial_port; /* 0 to 3 */
    uint16_t timeout;
    uint16_t serial_divisor; /* SERIAL_BAUD_MAX / baud; 0 for no serial port */
    uint8_t no_ide_dma;
    uint8_t no_editor;
    uint8_t auto_tries; /* for each file entry that is not confirmed; 0 for no such trials */
    uint8_t chs;        /* which stage 1 to write if sector 0 has no good one */
    uint8_t spare[6];
};
ASSERT_SIZE(struct settings, 16);

/* The grub.cfg that leads the list since `keel migrate`. Both texts are terminated. */
struct PACKED grub_lead {
    char uuid[40];    /* of its file system, as GRUB writes it; "" if none leads */
    char prefix[152]; /* its directory: GRUB's $prefix without the device */
};
ASSERT_SIZE(struct grub_lead, 192);

/* GRUB's core image runs at this address, and its installer lets it reach up to 78000h. */
#define KEPT_GRUB_ADDRESS 0x8000U
#define KEPT_GRUB_SIZE_MAX 0x70000U

/* The GRUB that Keel replaced, whole, in the space for payloads. */
struct PACKED kept_grub {
    uint64_t offset;
    uint64_t lba; /* where its first sector was */
    uint32_t size;
    uint32_t checksum;       /* XXH32 of all but the first sector */
    uint32_t first_checksum; /* XXH32 of that sector, with the block list for LBA 0 */
    uint32_t reserved;
};
ASSERT_SIZE(struct kept_grub, 32);

/* What keel set-default has chosen. The keys are those of names; all zeros stand for no choice. */
struct PACKED default_choice {
    uint32_t first;
    uint32_t second; /* the default before keel update moved it to a trial, or 0 */
    char name[72];   /* of the first, for messages; cut short if need be */
};
ASSERT_SIZE(struct default_choice, 80);

#define CONFIRMED_MAX 10U

/* Three CRCs over a file entry's kernel and initrds. */
struct PACKED fingerprint {
    uint32_t outline;  /* of each one's size, arguments and last 512 bytes */
    uint32_t stamps;   /* of their times of change; 0 if one is unknown */
    uint32_t checksum; /* of each one's XXH32 */
};
ASSERT_SIZE(struct fingerprint, 12);

#define RECORD_MAGIC 0x746F6C536C65654BULL /* "KeelSlot" */

#define RECORD_OVERWROTE 0x01U /* the partition held something else before */
/* Release 0.1.0 copies a record's spare bytes into a new slot, but not its flags. */
#define RECORD_KEEPS_GRUB 0x02U

enum payload_index {
    PAYLOAD_CURRENT,
    PAYLOAD_OLD,
    PAYLOADS_PER_SLOT
};

struct PACKED record {
    uint64_t magic;
    uint32_t version;
    uint32_t flags;
    uint64_t generation; /* of two valid copies, the higher one counts */
    uint64_t used_size;  /* Keel has written nothing in the slot past this */
    struct gpt_hints hints;
    struct settings settings;
    struct grub_lead lead;
    struct kept_grub grub; /* only with RECORD_KEEPS_GRUB */
    struct default_choice choice;
    struct fingerprint confirmed[CONFIRMED_MAX]; /* for automatic trials, the newest first */
    uint8_t spare[8];
    uint8_t replaced_code[MBR_CODE_SIZE]; /* what sector 0 held before Keel */
    uint8_t padding[68];
    struct stored_payload payloads[PAYLOADS_PER_SLOT];
    uint32_t crc; /* of all that precedes it */
};
ASSERT_SIZE(struct record, RECORD_SIZE);

#define BOOT_STATE_MAGIC 0x7461744BU /* "Ktat" */
#define COUNTERS_MAX 99U
#define ATTEMPTS_CONFIRMED 0xFFU

struct PACKED counter {
    uint32_t key;     /* of a candidate with its contents and policy */
    uint8_t attempts; /* 1 to 254, 0 for 255, or ATTEMPTS_CONFIRMED */
};

/* One sector. All zeros is the state before the first write. */
struct PACKED boot_state {
    uint32_t magic;
    uint32_t generation; /* the highest counts, of all slots' copies */
    uint32_t next;       /* the key of a name to boot once, or 0 */
    struct counter counters[COUNTERS_MAX];
    uint8_t spare;
    uint32_t crc; /* of all that precedes it */
};
ASSERT_SIZE(struct boot_state, SECTOR_SIZE_MIN);

#endif
