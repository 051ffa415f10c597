#include "lib/inflate.h"

#include "lib/lz_copy.h"
#include "lib/string.h"

#define END_OF_BLOCK 256U
#define LONGEST_MATCH 258U
#define DISTANCE_SYMBOLS 30U
#define LENGTH_SYMBOLS 19U
#define QUICK_MASK ((1U << INFLATE_QUICK_BITS) - 1)
#define QUICK_MARGIN 16 /* bytes of input: enough for a quick turn and then a slow match */
#define QUICK_INPUT_MAX (256 * MIB) /* so that its bits can be counted in 32 */

enum block_type {
    STORED,
    FIXED_CODES,
    DYNAMIC_CODES
};

/* The tables of 3.2.5: after two plain groups, each group of symbols takes one more extra bit. */
struct value_range {
    uint16_t least;
    uint16_t mask;
    uint32_t extra_bits;
};
#define RANGE(least, bits)                                                                         \
    {                                                                                              \
        least, (1U << (bits)) - 1, bits                                                            \
    }
#define PAIR(least, bits) RANGE(least, bits), RANGE((least) + (1U << (bits)), bits)
#define FOUR(least, bits) PAIR(least, bits), PAIR((least) + (2U << (bits)), bits)

static const struct value_range match_lengths[] = {
    FOUR(3, 0),  FOUR(7, 0),  FOUR(11, 1),  FOUR(19, 2),
    FOUR(35, 3), FOUR(67, 4), FOUR(131, 5), RANGE(LONGEST_MATCH, 0)};
static const struct value_range match_distances[DISTANCE_SYMBOLS] = {
    PAIR(1, 0),    PAIR(3, 0),     PAIR(5, 1),     PAIR(9, 2),     PAIR(17, 3),
    PAIR(33, 4),   PAIR(65, 5),    PAIR(129, 6),   PAIR(257, 7),   PAIR(513, 8),
    PAIR(1025, 9), PAIR(2049, 10), PAIR(4097, 11), PAIR(8193, 12), PAIR(16385, 13)};

INLINE uint32_t take_bit(struct inflater *state)
{
    if (state->in == state->in_end) {
        state->failed = true;
        return 0;
    }
    uint32_t value = *state->in >> state->bit & 1U;
    state->bit = (state->bit + 1) % 8;
    state->in += state->bit == 0;
    return value;
}

static uint32_t take_bits(struct inflater *state, uint32_t count)
{
    uint32_t value = 0;

    for (uint32_t i = 0; i < count; i++)
        value |= take_bit(state) << i;
    return value;
}

static void finish_byte(struct inflater *state)
{
    take_bits(state, -state->bit % 8);
}

/* Lengths that make no proper code give wrong bytes, never wrong accesses; checksums see those. */
static void build(struct huffman_code *code, const uint8_t *lengths, uint32_t count)
{
    uint16_t next[INFLATE_BITS_MAX + 1]; /* where the next symbol of each length goes */
    uint32_t used = 0;
    uint32_t reversed = 0; /* the next code, with its first bit lowest as in the input */

    memset(code, 0, sizeof *code);
    for (uint32_t symbol = 0; symbol < count; symbol++)
        code->counts[lengths[symbol]]++;
    for (uint32_t length = 1; length <= INFLATE_BITS_MAX; used += code->counts[length++])
        next[length] = (uint16_t)used;
    next[0] = (uint16_t)used; /* those without a code go last */
    for (uint32_t symbol = 0; symbol < count; symbol++)
        code->symbols[next[lengths[symbol]]++] = (uint16_t)symbol;

    for (uint32_t at = 0; at < next[INFLATE_QUICK_BITS]; at++) {
        uint32_t symbol = code->symbols[at];
        uint32_t length = lengths[symbol];
        for (uint32_t i = reversed; i <= QUICK_MASK; i += 1U << length)
            code->quick[i] = (uint16_t)(symbol * 16 + length);
        for (uint32_t carry = 1U << length >> 1; carry != 0; carry >>= 1) {
            reversed ^= carry;
            if (reversed & carry)
                break;
        }
    }
}

/* The codes of one length are consecutive numbers (3.2.2). `rank` counts from the first of them. */
static uint32_t decode(struct inflater *state, const struct huffman_code *code)
{
    uint32_t rank = 0;
    uint32_t shorter = 0;

    for (uint32_t length = 1; length <= INFLATE_BITS_MAX; length++) {
        rank = 2 * rank + take_bit(state);
        if (rank < code->counts[length])
            return code->symbols[shorter + rank];
        rank -= code->counts[length];
        shorter += code->counts[length];
    }
    state->failed = true;
    return 0;
}

/* 3.2.7 */
static void read_lengths(struct inflater *state, uint8_t *lengths, uint32_t count)
{
    static const uint8_t order[LENGTH_SYMBOLS] = {16, 17, 18, 0, 8,  7, 9,  6, 10, 5,
                                                  11, 4,  12, 3, 13, 2, 14, 1, 15};
    uint32_t given = 4 + take_bits(state, 4);

    for (uint32_t i = 0; i < LENGTH_SYMBOLS; i++)
        lengths[order[i]] = (uint8_t)take_bits(state, i < given ? 3 : 0);
    build(&state->literals, lengths, LENGTH_SYMBOLS);

    for (uint32_t at = 0, repeats; at < count; at += repeats) {
        uint32_t length = decode(state, &state->literals);
        repeats = 1;
        if (length == 16) {
            state->failed |= at == 0;
            length = at > 0 ? lengths[at - 1] : 0;
            repeats = 3 + take_bits(state, 2);
        } else if (length > 16) {
            repeats = length == 17 ? 3 + take_bits(state, 3) : 11 + take_bits(state, 7);
            length = 0;
        }
        state->failed |= repeats > count - at;
        memset(lengths + at, (int)length, min32(repeats, count - at));
    }
}

static void start_block(struct inflater *state)
{
    uint8_t lengths[INFLATE_SYMBOLS_MAX + 32];
    uint32_t literals = INFLATE_SYMBOLS_MAX;
    uint32_t distances = DISTANCE_SYMBOLS;

    state->last_block = take_bits(state, 1);
    uint32_t type = take_bits(state, 2);
    if (type == STORED) {
        finish_byte(state);
        state->run = take_bits(state, 16);
        state->distance = 0;
        state->failed |= (state->run ^ take_bits(state, 16)) != UINT16_MAX;
        return;
    }
    for (uint32_t i = 0; i < sizeof lengths; i++) /* 3.2.6 */
        lengths[i] = i < 144 ? 8 : i < 256 ? 9 : i < 280 ? 7 : i < literals ? 8 : 5;
    if (type != FIXED_CODES) {
        state->failed |= type != DYNAMIC_CODES;
        literals = 257 + take_bits(state, 5);
        distances = 1 + take_bits(state, 5);
        read_lengths(state, lengths, literals + distances);
    }
    build(&state->literals, lengths, literals);
    build(&state->distances, lengths + literals, distances);
    state->coded = true;
}

static uint32_t take_value(struct inflater *state, uint32_t symbol,
                           const struct value_range *ranges, uint32_t count)
{
    if (symbol >= count) {
        state->failed = true;
        return 0;
    }
    return ranges[symbol].least + take_bits(state, ranges[symbol].extra_bits);
}

static void start_match(struct inflater *state, uint32_t symbol)
{
    state->run = take_value(state, symbol - END_OF_BLOCK - 1, match_lengths, COUNT(match_lengths));
    symbol = decode(state, &state->distances);
    state->distance = take_value(state, symbol, match_distances, COUNT(match_distances));
    state->failed |= state->distance > state->produced;
}

/* At least 25 bits. */
INLINE uint32_t bits_at(const uint8_t *in, uint32_t position)
{
    return load32(in + position / 8) >> position % 8;
}

/* take_value for the quick loop. */
INLINE uint32_t quick_value(const struct value_range *range, const uint8_t *in, uint32_t *position)
{
    uint32_t value = range->least + (bits_at(in, *position) & range->mask);

    *position += range->extra_bits;
    return value;
}

INLINE bool is_literal(uint32_t entry)
{
    return entry - 1 < END_OF_BLOCK * 16 - 1;
}

/* Decodes the common symbols, away from the buffers' ends. Stops before any other. */
HOT(other) static void run_quickly(struct inflater *state)
{
    const uint8_t *in = state->in;
    uint32_t position = state->bit;
    uint8_t *out = state->out + state->produced;

    if (state->in_end - in < QUICK_MARGIN || state->out_size < LONGEST_MATCH + LZ_SLACK + 1)
        return;
    uint32_t last = 8 * min32((uint32_t)(state->in_end - in - QUICK_MARGIN), QUICK_INPUT_MAX);
    const uint8_t *out_last = state->out + state->out_size - (LONGEST_MATCH + LZ_SLACK + 1);
    while (position < last && out < out_last) {
        uint32_t bits = bits_at(in, position);
        uint32_t entry = state->literals.quick[bits & QUICK_MASK];

        if (is_literal(entry)) { /* the same bits hold the next symbol too */
            *out++ = (uint8_t)(entry / 16);
            position += entry % 16;
            entry = state->literals.quick[bits >> entry % 16 & QUICK_MASK];
            if (is_literal(entry)) {
                *out++ = (uint8_t)(entry / 16);
                position += entry % 16;
                continue;
            }
        }
        uint32_t symbol = entry / 16 - END_OF_BLOCK - 1;
        if (symbol >= COUNT(match_lengths))
            break;
        uint32_t next = position + entry % 16;
        uint32_t length = quick_value(&match_lengths[symbol], in, &next);
        entry = state->distances.quick[bits_at(in, next) & QUICK_MASK];
        if (entry - 1 >= DISTANCE_SYMBOLS * 16 - 1)
            break;
        next += entry % 16;
        uint32_t distance = quick_value(&match_distances[entry / 16], in, &next);
        if (distance > (size_t)(out - state->out))
            break;
        if (distance >= LZ_FAST_DISTANCE)
            lz_copy_fast(out, out - distance, length);
        else
            lz_copy(out, out - distance, length);
        out += length;
        position = next;
    }
    state->in = in + position / 8;
    state->bit = position % 8;
    state->produced = (uint32_t)(out - state->out);
}

/* This and the next return false if they lack room. */
static bool run_symbols(struct inflater *state)
{
    run_quickly(state);
    const uint8_t *in = state->in;
    uint32_t bit = state->bit;
    uint32_t symbol = decode(state, &state->literals);

    if (symbol > END_OF_BLOCK) {
        start_match(state, symbol);
    } else if (symbol == END_OF_BLOCK) {
        state->coded = false;
    } else if (state->produced < state->out_size) {
        state->out[state->produced++] = (uint8_t)symbol;
    } else {
        state->in = in;
        state->bit = bit;
        return false;
    }
    return true;
}

static bool copy_run(struct inflater *state)
{
    uint32_t size = min32(state->run, state->out_size - state->produced);
    uint8_t *to = state->out + state->produced;
    const uint8_t *from = to - state->distance;

    if (state->distance == 0) {
        from = state->in;
        state->failed = from == state->in_end;
        size = min32(size, (uint32_t)(state->in_end - from));
        state->in += size;
    }
    lz_copy(to, from, size);
    state->produced += size;
    state->run -= size;
    return size > 0;
}

void inflate_some(struct inflater *state)
{
    /* Each turn yields bytes or takes input, so the buffers' sizes bound the loop. */
    while (!state->failed &&
           !(state->more_input && (size_t)(state->in_end - state->in) < INFLATE_LOOKAHEAD)) {
        if (state->run > 0) {
            if (!copy_run(state))
                return;
        } else if (state->coded) {
            if (!run_symbols(state))
                return;
        } else if (state->last_block) {
            finish_byte(state);
            state->ended = true;
            return;
        } else {
            start_block(state);
        }
    }
}
