/*
 * A BOOTBOOT kernel. Each core checks what the protocol promises it and prints a line; the first
 * then checks the structure and the mappings. Whatever is wrong is printed after "FAILED".
 * It shares no definition with Keel, and reads the structure by the specification's offsets.
 */
#include <stdbool.h>
#include <stdint.h>

#include "harness/payloads/serial.h"

#define PAGE 0x1000UL
#define GIB 0x40000000UL
#define UNMAPPED UINT64_MAX
#define ADDRESS_MASK 0x000FFFFFFFFFF000UL
#define CORES_MAX 256U
#define TYPE_FREE 1U

#define CHECK(condition) check(condition, #condition)

void probe_main(uint64_t index, uint64_t rsp, uint64_t flags);

/* From the linker script. Unlike `initstack`, `stack_size` is there at level 1 too. */
extern volatile uint8_t bootboot[], fb[];
extern const char environment[], image_start[], image_end[], stack_size[];

static volatile uint64_t data = 0x0123456789ABCDEF;
static volatile uint8_t zeroed[5 * PAGE];
static volatile bool is_locked;
static volatile uint32_t arrived;
static volatile uint64_t first_cr3;
static bool has_stack[CORES_MAX];
static bool has_apic_id[CORES_MAX];

static void show(const char *name, uint64_t value)
{
    put(' ');
    print(name);
    put('=');
    print_hex(value, 1);
}

static void check(bool holds, const char *what)
{
    if (holds)
        return;
    print("\nFAILED ");
    print(what);
    put('\n');
}

static volatile uint8_t *at(uint64_t address)
{
    return (volatile uint8_t *)address; /* NOLINT(performance-no-int-to-ptr) */
}

static uint64_t number(const volatile uint8_t *bytes, uint32_t size)
{
    uint64_t value = 0;

    while (size-- > 0)
        value = value << 8 | bytes[size];
    return value;
}

static uint64_t field(uint32_t offset, uint32_t size)
{
    return number(bootboot + offset, size);
}

static uint64_t table_entry(uint64_t table, uint64_t index)
{
    return *(volatile uint64_t *)at((table & ADDRESS_MASK) + 8 * index);
}

static uint64_t translate(uint64_t address)
{
    uint64_t entry = first_cr3;

    for (uint32_t shift = 39;; shift -= 9) {
        entry = table_entry(entry, address >> shift & 511);
        uint64_t within = (1UL << shift) - 1;
        if (!(entry & 1))
            return UNMAPPED;
        if (shift == 12 || (entry & 0x80))
            return (entry & ADDRESS_MASK & ~within) | (address & within);
    }
}

static bool is_free(uint64_t address)
{
    for (uint32_t range = 128; range < field(4, 4); range += 16)
        if ((field(range + 8, 1) & 15) == TYPE_FREE &&
            address - field(range, 8) < (field(range + 8, 8) & ~15UL))
            return true;
    return false;
}

static bool is_kept(uint64_t start, uint64_t size)
{
    for (uint64_t done = 0; done < size; done += PAGE)
        if (translate(start + done) == UNMAPPED || is_free(translate(start + done)))
            return false;
    return true;
}

static bool tables_are_kept(uint64_t table, uint32_t level) /* NOLINT(misc-no-recursion) */
{
    for (uint32_t i = 0; level > 1 && i < 512; i++) {
        uint64_t entry = table_entry(table, i);
        if ((entry & 0x81) == 1 && !tables_are_kept(entry, level - 1))
            return false;
    }
    return !is_free(table & ADDRESS_MASK);
}

static bool is_ram(uint64_t address)
{
    *at(address) = 0x5A;
    bool holds = *at(address) == 0x5A;
    *at(address) = 0xA5;
    return holds && *at(address) == 0xA5;
}

static void check_map(void)
{
    uint64_t identity = 0;
    uint64_t previous_end = 0;
    uint64_t free = 0;

    while (translate(identity) == identity)
        identity += 256 * PAGE;
    for (uint32_t range = 128; range < field(4, 4); range += 16) {
        uint64_t start = field(range, 8);
        uint64_t type = field(range + 8, 1) & 15;
        uint64_t end = start + field(range + 8, 8) - type;

        CHECK(type <= 3 && start >= previous_end);
        previous_end = end;
        if (type != TYPE_FREE || end == start)
            continue;
        free += end - start;
        if (start < identity)
            CHECK(is_ram(start) && is_ram((end < identity ? end : identity) - 1));
    }
    CHECK(identity >= 4 * GIB);
    CHECK(tables_are_kept(first_cr3, 4));
    CHECK(is_kept((uint64_t)image_start, (uint64_t)(image_end - image_start)));
    CHECK(is_kept((uint64_t)bootboot, PAGE) && is_kept((uint64_t)environment, PAGE));
    CHECK(is_kept(field(24, 8), field(32, 8)));
    show("IDENTITY", identity);
    show("FREE", free);
}

/* Its three thirds become red, green and blue. */
static void check_screen(void)
{
    static const uint8_t shifts[4][3] = {{16, 8, 0}, {24, 16, 8}, {0, 8, 16}, {8, 16, 24}};
    uint64_t width = field(52, 4);
    uint64_t height = field(56, 4);
    uint64_t pitch = field(60, 4);
    bool is_mapped = true;

    CHECK(field(9, 1) < 4 && pitch >= 4 * width && field(48, 4) >= pitch * height);
    for (uint64_t offset = 0; offset < field(48, 4); offset += PAGE)
        is_mapped &= translate((uint64_t)fb + offset) == field(40, 8) + offset;
    CHECK(is_mapped && !is_free(field(40, 8)));
    for (uint64_t y = 0; is_mapped && y < height; y += height - 1)
        for (uint64_t x = 0; x < width; x++)
            *(volatile uint32_t *)(fb + y * pitch + 4 * x) =
                0xFFU << shifts[field(9, 1) % 4][3 * x / width];
    show("WIDTH", width);
    show("HEIGHT", height);
}

static bool is_table(uint64_t address, uint64_t size)
{
    uint8_t sum = 0;

    for (uint64_t i = 0; i < size; i++)
        sum += *at(address + i);
    return sum == 0 && !is_free(address);
}

static void check_structure(void)
{
    uint64_t acpi = field(64, 8);
    uint64_t smbios = field(72, 8);
    uint64_t mp = field(88, 8);
    bool is_zero = true;

    CHECK(field(0, 4) == 0x544F4F42 && field(4, 4) > 128 && field(4, 4) <= PAGE);
    CHECK(field(4, 4) % 16 == 0 && field(24, 8) % PAGE == 0);
    CHECK(acpi == 0 || number(at(acpi + 1), 3) == 0x544453 /* SDT */);
    CHECK(acpi == 0 || is_table(acpi, number(at(acpi + 4), 4)));
    CHECK(smbios == 0 ||
          (number(at(smbios), 4) == 0x5F4D535F && is_table(smbios, *at(smbios + 5))));
    CHECK(mp == 0 || (number(at(mp), 4) == 0x5F504D5F && is_table(mp, 16)));
    for (uint32_t i = 0; i < sizeof zeroed; i++)
        is_zero &= zeroed[i] == 0;
    CHECK(is_zero && data == 0x0123456789ABCDEF);
    show("PROTOCOL", field(8, 1));
    show("CORES", field(10, 2));
    show("ZONE", field(14, 2));
    show("DATE", __builtin_bswap64(field(16, 8)));
    show("INITRD", field(24, 8));
    show("INITRD_SIZE", field(32, 8));
    show("ACPI", acpi);
    show("SMBIOS", smbios);
    show("EFI", field(80, 8));
    show("MP", mp);
    print(" environment=");
    for (uint32_t i = 0; i < PAGE && environment[i] != '\0'; i++)
        print_hex((uint8_t)environment[i], 2);
}

static void check_devices(void)
{
    while (!(in(COM1 + 5) & 0x40))
        continue;
    uint8_t line = in(COM1 + 3);
    out(COM1 + 3, line | 0x80);
    uint32_t divisor = in(COM1) | (uint32_t)in(COM1 + 1) << 8;
    out(COM1 + 3, line);
    CHECK(line == 3 && divisor == 1);
    show("PIC_MASKS", in(0x21) | (uint32_t)in(0xA1) << 8);
}

static uint32_t read_msr(uint32_t which)
{
    uint32_t low;
    __asm__ volatile("rdmsr" : "=a"(low) : "c"(which) : "rdx");
    return low;
}

static void check_core(uint64_t index, uint64_t rsp, uint64_t flags, uint32_t apic_id)
{
    uint64_t size = (uint64_t)stack_size;
    uint64_t cr0;
    uint64_t cr3;
    uint64_t cr4;
    uint64_t cs;
    uint64_t ss;
    volatile double with_sse = 1.5;
    volatile long double with_x87 = 2.5;

    __asm__ volatile("mov %%cr0, %0; mov %%cr3, %1; mov %%cr4, %2; mov %%cs, %3; mov %%ss, %4"
                     : "=r"(cr0), "=r"(cr3), "=r"(cr4), "=r"(cs), "=r"(ss));
    __asm__ volatile("mov %k0, %%ds" : : "r"(ss)); /* faults unless the GDT is valid */
    if (arrived == 0)
        first_cr3 = cr3;
    CHECK(cr3 == first_cr3 && (cs & 3) == 0 && (flags & 0x600) == 0);
    CHECK(with_sse * 2 == 3 && with_x87 * 2 == 5);
    CHECK(-rsp % size == 0 && -rsp / size < field(10, 2) && is_kept(rsp - size, size));
    CHECK(!has_stack[-rsp / size % CORES_MAX] && !has_apic_id[apic_id]);
    has_stack[-rsp / size % CORES_MAX] = has_apic_id[apic_id] = true;
    print("\nCORE");
    show("APIC_ID", apic_id);
    show("RDI", index);
    show("RSP", rsp);
    show("CR0", cr0);
    show("CR4", cr4);
    show("EFER", read_msr(0xC0000080));
    show("CS", cs);
    show("SS", ss);
    show("APIC_ENABLED", *(volatile uint32_t *)at((read_msr(0x1B) & -PAGE) + 0xF0) >> 8 & 1);
}

void probe_main(uint64_t index, uint64_t rsp, uint64_t flags)
{
    uint32_t leaf = 1;
    uint32_t apic_id;

    __asm__ volatile("cpuid" : "+a"(leaf), "=b"(apic_id) : : "rcx", "rdx");
    apic_id >>= 24;
    while (__atomic_test_and_set(&is_locked, __ATOMIC_ACQUIRE))
        __builtin_ia32_pause();
    if (arrived == 0)
        print("\nPROBE");
    check_core(index, rsp, flags, apic_id);
    arrived++;
    __atomic_clear(&is_locked, __ATOMIC_RELEASE);
    if (apic_id == field(12, 2)) {
        while (arrived < field(10, 2))
            __builtin_ia32_pause();
        print("\nMACHINE");
        check_map();
        check_screen();
        check_structure();
        check_devices();
        print("\nEND\n");
    }
    for (;;)
        __asm__ volatile("hlt");
}
