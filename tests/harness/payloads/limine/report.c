#include "probe.h"

#define PROMISES_MAX 128U

static uint64_t failures;
static int suffix = -1;

static void print_name(const char *name)
{
    print(name);
    if (suffix >= 0)
        print_hex((uint64_t)suffix, 1);
    put('=');
}

void report_start(void)
{
    out(COM1 + 3, 0x80); /* 115200 baud, 8N1 */
    out(COM1, 1);
    out(COM1 + 1, 0);
    out(COM1 + 3, 3);
    print("\nPROBE\n");
}

void report_end(void)
{
    show("FAILURES", failures);
    print("END\n");
    for (;;)
        __asm__ volatile("hlt");
}

void check(bool is_kept, const char *promise)
{
    static const char *broken[PROMISES_MAX];

    for (uint64_t i = 0; i < failures && !is_kept; i++)
        if (broken[i] == promise)
            return;
    if (is_kept || failures == PROMISES_MAX)
        return;
    broken[failures++] = promise;
    print("FAIL ");
    print(promise);
    put('\n');
}

void show_index(int index)
{
    suffix = index;
}

void show(const char *name, uint64_t value)
{
    print_name(name);
    print_hex(value, 1);
    put('\n');
}

void show_bytes(const char *name, const void *bytes, uint64_t size)
{
    print_name(name);
    for (uint64_t i = 0; i < size; i++)
        print_hex(((const uint8_t *)bytes)[i], 2);
    put('\n');
}

uint64_t text_size(const char *text)
{
    uint64_t size = 0;

    while (text[size] != '\0')
        size++;
    return size;
}

bool same(const void *a, const void *b, uint64_t size)
{
    for (uint64_t i = 0; i < size; i++)
        if (((const uint8_t *)a)[i] != ((const uint8_t *)b)[i])
            return false;
    return true;
}
