/*
 * A plan says what goes where in memory and how the payload is entered. Making one changes
 * nothing outside the heap and free memory, so protocols run on the host as they do at boot.
 */
#ifndef KEEL_LOAD_PLAN_H
#define KEEL_LOAD_PLAN_H

#include "lib/file.h"
#include "load/memory.h"
#include "load/platform.h"
#include "load/smbios.h"
#include "load/video.h"

#define PIECES_MAX 160U

#define RSDP_SIZE_OLD 20U
#define RSDP_SIZE_NEW 36U

/* Memory that the loader itself occupies until the jump. */
enum busy_span {
    BUSY_STAGE2,
    BUSY_HEAP,
    BUSY_KERNEL_FILE,
    BUSY_SPANS
};

/* What a protocol may know about the machine. */
struct machine {
    const struct memory_map *memory; /* tidy */
    struct span busy[BUSY_SPANS];
    uint8_t drive;
    uint16_t pnp_segment; /* ES:DI as the firmware gave it to stage 1 */
    uint16_t pnp_offset;
    const uint8_t *rsdp;                /* ACPI's root pointer */
    uint32_t rsdp_size;                 /* 0 if there is none */
    const struct video_firmware *video; /* may be NULL */
    /* Turns a physical address into a pointer. NULL where nothing is loaded, as on the host. */
    void *(*window)(uint32_t address);
    uint32_t rsdp_address; /* physical; 0 if there is none */
    struct smbios_entry smbios[SMBIOS_WIDTHS];
    struct cpu cpu;
    const struct platform *platform; /* may be NULL */
    /* Fills in the RSDP, SMBIOS and the rest of `cpu`, which Linux finds itself. May be NULL. */
    void (*describe)(struct machine *machine);
};

/* `size` bytes of memory: `filled` of them from `bytes` or else from `file`, then zeros. */
struct piece {
    const char *name;
    uint32_t address;
    uint32_t size;
    uint32_t filled;
    const void *bytes;
    struct file *file;
    uint32_t offset;    /* in the file */
    uint32_t loaded_at; /* `address`, or where it waits if the loader is in the way */
    bool reserved;      /* only kept free: nothing is written */
};

/* The processor's state at the jump. Read by bios/jump.asm. */
struct PACKED entry_state {
    uint32_t eax;
    uint32_t ebx;
    uint32_t edx;
    uint32_t esi;
    uint32_t edi;
    uint32_t esp;
    uint32_t eip;          /* in real mode, CS is the high half and IP the low */
    uint16_t data_segment; /* real mode: DS, FS, GS and SS */
    uint16_t es;
    uint8_t real_mode;
    uint8_t interrupts; /* real mode: whether they are enabled */
    uint8_t is_pvh;     /* CR0 and CR4 are cleared, and TR is loaded */
};
ASSERT_SIZE(struct entry_state, 35);

struct plan {
    struct machine machine;
    struct heap *heap;
    struct why *why; /* where each function below explains its failure */
    struct entry_state entry;
    struct long_mode *long_mode; /* NULL unless `entry` leads on to it */
    uint16_t video_mode;         /* to be set just before the jump, unless 0 */
    uint32_t count;
    struct piece pieces[PIECES_MAX];
};

/* What plan_find looks for. */
struct request {
    const char *name;
    uint64_t size;
    uint32_t alignment;
    struct span within;
    bool highest;      /* rather than the lowest address */
    bool over_busy;    /* the loader's own memory will do */
    const char *limit; /* who demands `within.end`, if the user should know */
};

/* Finds usable memory below 4 GiB that no piece takes. Adds nothing to the plan. */
bool plan_find(const struct plan *plan, const struct request *request, uint32_t *address);

/* Each adds a piece. They fail if it is not in usable memory or overlaps another piece. */
bool plan_bytes(struct plan *plan, const char *name, uint64_t address, const void *bytes,
                uint32_t size);
bool plan_file(struct plan *plan, uint64_t address, uint64_t size, struct file *file,
               uint64_t offset, uint64_t filled);

/* Adds part of a file on a page boundary: the first at or above `lowest`, else any above 1 MiB. */
bool plan_file_after(struct plan *plan, uint32_t lowest, struct file *file, uint32_t offset,
                     uint64_t size, uint32_t *address);

/*
 * Finds `room`, which is never over busy memory, and adds it as a piece. Returns its first `filled`
 * bytes, zeroed, for the protocol to write; or NULL. They are the very memory at `*address` if the
 * machine has a window, and else from the heap's `take_outside`, so they may be large.
 * The piece never ends in a page that is only partly usable, since page tables may leave that out.
 */
void *plan_build(struct plan *plan, const struct request *room, uint32_t filled, uint32_t *address);

/* Where the byte at `address` of such a piece is, or NULL. */
void *plan_built_at(const struct plan *plan, uint32_t address);

/* Keeps later searches out of a range, which may overlap pieces but must be usable. */
bool plan_reserve(struct plan *plan, const char *name, uint64_t address, uint64_t size);

/* Gives each piece its `loaded_at`. Call it after the last piece was added. */
bool plan_stage(struct plan *plan);

#endif
