/* DEFLATE, which one file of weights is packed by. Each code is found in one flat table. */
#include "archive.h"

enum { LONGEST = 15, END_OF_BLOCK = 256, LITERALS = 288, DISTANCES = 32, CODE_LENGTHS = 19 };
enum { STORED, FIXED, DYNAMIC };

typedef struct {
    ipc_bytes packed;
    size_t position; /* In bits. */
    uint8_t *output;
    size_t written, size;
    bool bad;
} Inflater;

/* By the next bits of the input: 16 times a symbol, plus the length of its code. */
typedef uint16_t Code[1 << LONGEST];

static int peek(const Inflater *in, int count) {
    int window = 0;
    for (size_t i = 0, at = in->position / 8; i < 3 && at + i < in->packed.size; i++)
        window |= in->packed.data[at + i] << 8 * i;
    return window >> in->position % 8 & ((1 << count) - 1);
}

static int take(Inflater *in, int count) {
    int value = peek(in, count);
    in->position += (size_t)count;
    in->bad |= in->position > 8 * in->packed.size;
    return value;
}

static int take_symbol(Inflater *in, const Code code) {
    int entry = code[peek(in, LONGEST)];
    in->bad |= !entry;
    take(in, entry & 15);
    return entry >> 4;
}

static void build(Code code, const uint8_t *lengths, int count) {
    memset(code, 0, sizeof(Code));
    for (int length = 1, word = 0; length <= LONGEST; length++, word *= 2) {
        for (int symbol = 0; symbol < count; symbol++) {
            if (lengths[symbol] != length) continue;
            int reversed = 0;
            for (int bit = 0; bit < length; bit++) reversed = 2 * reversed + (word >> bit & 1);
            for (int at = reversed; at < 1 << LONGEST; at += 1 << length)
                code[at] = (uint16_t)(16 * symbol + length);
            word++;
        }
    }
}

static void read_codes(Inflater *in, int kind, Code literals, Code distances) {
    static const uint8_t ORDER[CODE_LENGTHS] = {16, 17, 18, 0, 8,  7, 9,  6, 10, 5,
                                                11, 4,  12, 3, 13, 2, 14, 1, 15};
    uint8_t lengths[LITERALS + DISTANCES] = {0};
    int first = LITERALS, second = DISTANCES;
    if (kind == FIXED) {
        for (int i = 0; i < LITERALS + DISTANCES; i++)
            lengths[i] = i < 144 ? 8 : i < 256 ? 9 : i < 280 ? 7 : i < LITERALS ? 8 : 5;
    } else {
        first = take(in, 5) + 257;
        second = take(in, 5) + 1;
        for (int i = 0, count = take(in, 4) + 4; i < count; i++)
            lengths[ORDER[i]] = (uint8_t)take(in, 3);
        build(literals, lengths, CODE_LENGTHS);
        for (int at = 0; at < first + second;) {
            int length = take_symbol(in, literals), times = 1;
            if (length >= 16) {
                times = length == 18 ? 11 + take(in, 7) : 3 + take(in, length - 14);
                length = length == 16 && at ? lengths[at - 1] : 0;
            }
            while (times-- && at < first + second) lengths[at++] = (uint8_t)length;
        }
    }
    build(literals, lengths, first);
    build(distances, lengths + first, second);
}

static void put(Inflater *in, int byte) {
    in->bad |= in->written == in->size;
    if (!in->bad) in->output[in->written++] = (uint8_t)byte;
}

/* Lengths and distances are small floating-point numbers with this many digits after the first. */
static int widen(Inflater *in, int symbol, int digits) {
    int extra = (symbol >> digits) - 1, lead = 1 << digits;
    return extra > 0 ? ((lead + symbol % lead) << extra) + take(in, extra) : symbol;
}

static void read_coded(Inflater *in, int kind) {
    Code literals, distances;
    read_codes(in, kind, literals, distances);
    for (int symbol; (symbol = take_symbol(in, literals)) != END_OF_BLOCK && !in->bad;) {
        if (symbol < END_OF_BLOCK) {
            put(in, symbol);
            continue;
        }
        int length = symbol == 285 ? 258 : 3 + widen(in, symbol - 257, 2);
        size_t distance = 1 + (size_t)widen(in, take_symbol(in, distances), 1);
        in->bad |= distance > in->written;
        while (length-- && !in->bad) put(in, in->output[in->written - distance]);
    }
}

bool ipc_inflate(ipc_bytes packed, uint8_t *output, size_t size) {
    Inflater in = {packed, 0, output, 0, size, false};
    for (bool last = false; !last && !in.bad;) {
        last = take(&in, 1);
        int kind = take(&in, 2);
        if (kind == STORED) {
            take(&in, (int)((0 - in.position) % 8));
            int length = take(&in, 16);
            in.bad |= take(&in, 16) != 65535 - length;
            while (length--) put(&in, take(&in, 8));
        } else if (kind <= DYNAMIC) {
            read_coded(&in, kind);
        } else {
            return false;
        }
    }
    return !in.bad && in.written == size;
}
