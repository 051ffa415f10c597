#include "bios/platform.h"

#include "bios/acpi.h"
#include "bios/apic.h"
#include "bios/cpu.h"
#include "bios/pit.h"

#define LEAF_EXTENDED 0x80000000U
#define LEAF_EXTENDED_FEATURES 0x80000001U
#define HAS_LONG_MODE (1U << 29)
#define LEAF_ADDRESS_SIZES 0x80000008U
#define ADDRESS_BITS_USUAL 36U

#define INT1A_TIME 0x0200U
#define INT1A_DATE 0x0400U
#define CLOCK_TRIES 8U

#define MEASURED_MS 10U
#define MEASURE_TRIES 4U
#define RDRAND_TRIES 10U /* as Intel advises */

static bool has_rdrand;

static const uint8_t *firmware_memory(uint32_t address, uint32_t size)
{
    (void)size;
    return physical(address);
}

/* CH, CL, DH and DL, from the lowest byte up; or all ones. */
static uint32_t ask_clock(uint32_t function)
{
    struct bios_registers r = {.eax = function};

    return bios_call(0x1A, &r) ? __builtin_bswap32(r.ecx << 16 | (uint16_t)r.edx) : UINT32_MAX;
}

/* The firmware may refuse while the clock is being updated, and midnight may pass. */
static bool read_date(struct date *date)
{
    for (uint32_t i = 0; i < CLOCK_TRIES; i++) {
        uint32_t answers[] = {ask_clock(INT1A_DATE), 0};
        answers[1] = ask_clock(INT1A_TIME);
        *date = *(const struct date *)answers;
        if (answers[0] != UINT32_MAX && answers[1] != UINT32_MAX &&
            answers[0] == ask_clock(INT1A_DATE))
            return true;
        pit_wait(PIT_TICKS_A_MS);
    }
    return false;
}

static uint64_t read_tsc(void)
{
    return tsc_read();
}

/* A pause that the timer misses only adds cycles, so a long round is measured again. */
static uint32_t measure_tsc(void)
{
    uint32_t best = UINT32_MAX;

    for (uint32_t i = 0; i < MEASURE_TRIES; i++) {
        uint64_t start = tsc_read();
        uint32_t ticks = pit_wait(MEASURED_MS * PIT_TICKS_A_MS);
        uint64_t cycles = tsc_read() - start;
        if (ticks == 0 || cycles > UINT32_MAX)
            continue;
        uint32_t khz = (uint32_t)cycles / ticks * PIT_TICKS_A_MS +
                       (uint32_t)cycles % ticks * PIT_TICKS_A_MS / ticks;
        if (best != UINT32_MAX && max32(khz, best) - min32(khz, best) < khz / 128)
            return min32(khz, best);
        best = min32(best, khz);
    }
    return best != UINT32_MAX ? best : 0;
}

static uint32_t read_random(void)
{
    static uint32_t pool;
    uint32_t drawn = 0;

    for (uint32_t i = 0; has_rdrand && drawn == 0 && i < RDRAND_TRIES; i++)
        drawn = rdrand_read();
    port_delay(); /* for its jitter */
    pool = (pool ^ pool >> 15) * 0x9E3779B1U + (uint32_t)tsc_read();
    return drawn ^ (pool ^ pool >> 16) * 0x9E3779B1U;
}

static const struct platform platform = {firmware_memory, read_date, read_tsc, measure_tsc,
                                         read_random};

void platform_detect(struct machine *machine)
{
    struct cpuid answer;

    machine->platform = &platform;
    cpuid_read(LEAF_EXTENDED, &answer);
    /* Old processors answer an unknown leaf with anything. */
    if (answer.eax >> 16 != LEAF_EXTENDED >> 16 || answer.eax < LEAF_EXTENDED_FEATURES)
        return;
    cpuid_read(LEAF_EXTENDED_FEATURES, &answer);
    if (answer.edx & HAS_LONG_MODE) {
        machine->cpu.features = CPU_LONG_MODE;
        machine->cpu.first_tsc = tsc_read();
    }
}

static void describe_cpu(struct cpu *cpu)
{
    /* In the order of the CPU_ flags. A leaf's top bit stands for LEAF_EXTENDED. */
    static const struct {
        uint8_t leaf;
        uint8_t bit; /* in ECX, or from 32 on in EDX */
    } features[] = {{0x81, 32 + 29}, {0x81, 32 + 20}, {0x81, 32 + 26}, {7, 16}, {1, 32 + 16},
                    {1, 32 + 9},     {1, 21},         {1, 32 + 12},    {1, 30}};
    struct cpuid basic;
    struct cpuid extended;
    struct cpuid answer;

    cpuid_read(0, &basic);
    cpuid_read(LEAF_EXTENDED, &extended);
    for (uint32_t i = 0; i < COUNT(features); i++) {
        uint32_t leaf = (features[i].leaf & 0x80U) << 24 | (features[i].leaf & 0x7FU);
        cpuid_read(leaf, &answer);
        if (leaf <= (leaf & LEAF_EXTENDED ? extended.eax : basic.eax))
            cpu->features |=
                ((features[i].bit < 32 ? answer.ecx : answer.edx) >> features[i].bit % 32 & 1) << i;
    }
    cpuid_read(LEAF_ADDRESS_SIZES, &answer);
    cpu->address_bits =
        extended.eax >= LEAF_ADDRESS_SIZES ? (uint8_t)answer.eax : ADDRESS_BITS_USUAL;
    has_rdrand = cpu->features & CPU_RDRAND;
    if (cpu->features & CPU_APIC)
        cpu->apic_id = apic_id();
}

void platform_describe(struct machine *machine)
{
    acpi_find(machine);
    smbios_find(machine->smbios, physical(SMBIOS_AREA));
    if (machine->cpu.features & CPU_LONG_MODE)
        describe_cpu(&machine->cpu);
}
