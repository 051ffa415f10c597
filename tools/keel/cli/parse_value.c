#include "cli/parse_value.h"

#include <ctype.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <uuid.h>

#include "entries/boot_count.h"
#include "gpt/partition.h"
#include "lib/text.h"
#include "load/load.h"
#include "util/arena.h"

#define DIGITS "0123456789"
#define KIB_SHIFT 10U
#define SERIAL_LAST_PORT '3'
#define SERIAL_BAUD_MIN 300U

/* Gives the power of two that the rest of a number stands for. */
static bool parse_unit(const char *rest, uint32_t *shift)
{
    static const char letters[] = "KMGT";

    *shift = 0;
    if (*rest == '\0')
        return true;
    const char *letter = strchr(letters, toupper((uint8_t)*rest));
    if (letter == NULL)
        return false;
    *shift = KIB_SHIFT * (uint32_t)(letter - letters + 1);
    return rest[1] == '\0' || strcasecmp(rest + 1, "B") == 0 || strcasecmp(rest + 1, "iB") == 0;
}

static bool parse_number(const char *spelled, uint64_t least, uint64_t most, uint64_t *number)
{
    bool hexadecimal = strncasecmp(spelled, "0x", 2) == 0;
    uint32_t shift;
    char *rest;

    errno = 0;
    *number = strtoull(spelled, &rest, hexadecimal ? 16 : 10);
    if (!isdigit((uint8_t)*spelled) || errno != 0 || !parse_unit(rest, &shift) ||
        *number > most >> shift)
        return false;
    *number <<= shift;
    return *number >= least;
}

/* The bytes that `count` digits after the point stand for, rounded up. */
static uint64_t fraction_of_unit(const char *digits, size_t count, uint32_t shift)
{
    uint64_t bytes = 0;

    while (count-- > 0)
        bytes = (((uint64_t)(digits[count] - '0') << shift) + bytes + 9) / 10;
    return bytes;
}

bool parse_value_size(const char *spelled, uint64_t most, uint64_t *size)
{
    size_t whole = strspn(spelled, DIGITS);

    if (spelled[whole] != '.')
        return parse_number(spelled, 1, most, size);
    const char *fraction = spelled + whole + 1;
    size_t count = strspn(fraction, DIGITS);
    const char *unit = fraction + count;
    uint32_t shift;

    if (count == 0 || !parse_unit(unit, &shift) || shift == 0 ||
        !parse_number(text("%.*s%s", (int)whole, spelled, unit), 0, most, size))
        return false;
    uint64_t more = fraction_of_unit(fraction, count, shift);
    if (more > most - *size)
        return false;
    *size += more;
    return *size > 0;
}

bool parse_value_u32(const char *spelled, uint32_t least, uint32_t most, uint32_t *number)
{
    uint64_t wide;
    bool ok = parse_number(spelled, least, most, &wide);

    *number = (uint32_t)wide;
    return ok;
}

bool parse_value_guid(const char *spelled, struct guid *guid)
{
    uuid_t bytes;

    if (uuid_parse(spelled, bytes) != 0)
        return false;
    *guid = partition_guid_from_uuid(bytes);
    return !guid_equal(guid, &guid_unused);
}

bool parse_value_kind(const char *name, enum payload_kind *kind)
{
    for (*kind = KIND_NONE + 1; *kind < KIND_STORED_END; ++*kind)
        if (strcmp(name, kind_name(*kind)) == 0)
            return true;
    return false;
}

/* Reads a decimal number from 1 to 65535, and moves past it. */
static bool parse_side(const char **at, uint32_t *number)
{
    uint64_t value = 0;
    bool ok = text_number(at, 10, &value) && value >= 1 && value <= UINT16_MAX;

    *number = (uint32_t)value;
    return ok;
}

bool parse_value_resolution(const char *value, struct video_wish *wish)
{
    uint32_t numbers[3] = {0};

    for (uint32_t i = 0; i < COUNT(numbers); i++) {
        if (!parse_side(&value, &numbers[i]))
            return false;
        if (i + 1 == COUNT(numbers) || tolower((uint8_t)*value) != 'x')
            break;
        value++;
    }
    uint32_t depth = numbers[2];
    *wish = (struct video_wish){numbers[0], numbers[1], depth};
    return *value == '\0' && numbers[1] != 0 && (depth == 0 || video_depth_is_usual(depth));
}

bool parse_value_switch(const char *word, const char *on, const char *off, enum switch_option *to)
{
    *to = strcmp(word, on) == 0 ? SWITCH_ON : SWITCH_OFF;
    return *to == SWITCH_ON || strcmp(word, off) == 0;
}

bool parse_value_timeout(const char *value, struct settings *settings)
{
    bool is_forever = strcmp(value, "forever") == 0;
    uint32_t seconds = is_forever ? TIMEOUT_FOREVER : 0;

    settings->has_timeout = strcmp(value, "auto") != 0;
    bool ok = is_forever || !settings->has_timeout ||
              parse_value_u32(value, 0, TIMEOUT_FOREVER - 1, &seconds);
    settings->timeout = (uint16_t)seconds;
    return ok;
}

bool parse_value_auto_trial(const char *value, struct settings *settings)
{
    uint32_t tries = 0;
    bool ok = strcmp(value, "off") == 0 || parse_value_u32(value, 1, TRIES_MAX, &tries);

    settings->auto_tries = (uint8_t)tries;
    return ok;
}

bool parse_value_serial(const char *value, struct settings *settings)
{
    uint32_t baud = SERIAL_BAUD_MAX;

    if (strcmp(value, "off") == 0)
        return true;
    if (value[0] < '0' || value[0] > SERIAL_LAST_PORT)
        return false;
    bool has_baud = value[1] == ',';
    if (has_baud ? !parse_value_u32(value + 2, SERIAL_BAUD_MIN, SERIAL_BAUD_MAX, &baud)
                 : value[1] != '\0')
        return false;
    settings->serial_port = (uint8_t)(value[0] - '0');
    settings->serial_divisor = (uint16_t)(SERIAL_BAUD_MAX / baud);
    return SERIAL_BAUD_MAX % baud == 0;
}
