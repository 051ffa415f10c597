/* Any boot state, on a disk whose writes may be lost, through several boots that all crash. */
#include "entries/boot_count.h"
#include "lib/crc32.h"
#include "support.h"

#define BOOTS 6U
#define TRIES 3U

struct PACKED input {
    uint8_t unsealed;   /* a bit for each copy */
    uint8_t unreadable; /* likewise */
    uint16_t lost;      /* a bit for each write */
    uint8_t request;    /* a bit for each copy that asks for the last candidate */
    struct boot_state copies[COPIES];
};

static struct input input;
static const struct partition partition = {.number = 1, .size = MIB};
static const struct bootmeth method;
static const struct candidate *started;
static uint32_t writes;

static uint32_t copy_at(uint64_t offset, uint32_t size)
{
    assert(offset % COPY_SIZE == BOOT_STATE_OFFSET && offset / COPY_SIZE < COPIES);
    assert(size == sizeof(struct boot_state));
    return (uint32_t)(offset / COPY_SIZE);
}

static bool read_state(struct disk *disk, uint64_t offset, void *buffer, uint32_t size,
                       struct why *why)
{
    (void)disk;
    uint32_t copy = copy_at(offset, size);

    memcpy(buffer, &input.copies[copy], size);
    return !(input.unreadable >> copy & 1) || fail(why, "cannot read");
}

static void write_state(struct disk *disk, uint64_t offset, const void *bytes, uint32_t size)
{
    (void)disk;
    if (!(input.lost >> writes++ % 16 & 1))
        memcpy(&input.copies[copy_at(offset, size)], bytes, size);
}

static struct disk disk = {.read = read_state, .write = write_state};
static struct boot_state_copies states;
static const struct slot slot = {.disk = &disk, .partition = &partition, .boot_states = &states};

/* The loader does not come back from a start, so what it would write afterwards is dropped. */
static void start(const struct candidate *candidate)
{
    if (started == NULL)
        started = candidate;
    disk.write = NULL;
}

/* Returns the place in the list of what starts: 0 the trial, 1 the fallback, 2 the request. */
static uint32_t boot_once(void)
{
    static const struct stored_payload stored;
    static struct scan scan;
    struct candidate candidates[] = {
        {candidates + 1, "trial", "", &partition, .stored = &stored, .on_trial = true,
         .tries = TRIES},
        {candidates + 2, "fallback"},
        {NULL, "request"},
    };
    struct boot_list boot = {candidates};

    for (uint32_t i = 0; i < COUNT(candidates); i++)
        candidates[i].method = &method;
    scan.state = (struct stored_state){0};
    started = NULL;
    disk.write = write_state;
    for (uint32_t copy = 0; copy < COPIES; copy++)
        states.copies[copy] = slot_read_state(&slot, copy, &states.found[copy]);
    state_take(&scan.state, &slot);
    boot_count_apply(&scan, &boot);
    boot_count_start_each(&scan, &boot, start);
    assert(started != NULL);
    /* A state may confirm the trial, and then it rightly starts every time. */
    return started == candidates && !started->on_trial ? 1 : (uint32_t)(started - candidates);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    uint32_t starts[3] = {0};
    bool near_the_end = false;

    unpack(&input, sizeof input, data, size);
    for (uint32_t copy = 0; copy < COPIES; copy++) {
        struct boot_state *state = &input.copies[copy];
        if (input.request >> copy & 1)
            state->next = boot_count_name_key("request");
        if (!(input.unsealed >> copy & 1))
            state_seal(state);
        near_the_end |= UINT32_MAX - state->generation - 1 < 4 * BOOTS;
    }
    writes = 0;
    for (uint32_t i = 0; i < BOOTS; i++)
        starts[boot_once()]++;
    /* When the generations run out, the state is lost once. */
    assert(starts[0] <= (near_the_end ? 2 * TRIES : TRIES));
    assert(starts[2] <= (near_the_end ? 2 : 1));
    return 0;
}
