/* docs/format-measurements.md. */
#include "exact.h"
#include "picture.h"
#include "weights.h"

enum { HAS_BOUND = 1, HAS_NO_DATA = 2, USES_KEYS = 4, TABLE_CHANNELS = 4 };

static const struct {
    int bits;
    double least, greatest;
} TYPES[] = {
    [IPC_PLAIN] = {0, 0, 0},
    [IPC_INT8] = {8, INT8_MIN, INT8_MAX},
    [IPC_INT16] = {16, INT16_MIN, INT16_MAX},
    [IPC_INT32] = {32, INT32_MIN, INT32_MAX},
    [IPC_UINT32] = {32, 0, UINT32_MAX},
    [IPC_FLOAT32] = {32, -FLT_MAX, FLT_MAX},
    [IPC_FLOAT64] = {64, -DBL_MAX, DBL_MAX},
};

typedef struct {
    ipc_type type;
    int flags, shifts[4];
    uint64_t first, step, last, count;
    double bound, no_data;
    Fields table; /* At the table's first bit, which need not start a byte. */
    size_t table_size;
} Mapping;

size_t ipc_type_size(ipc_type type) { return (size_t)TYPES[type].bits / 8; }

static bool is_float(ipc_type type) { return type >= IPC_FLOAT32; }
static uint64_t top_bit(ipc_type type) { return (uint64_t)1 << (TYPES[type].bits - 1); }
static uint64_t all_bits(ipc_type type) { return 2 * top_bit(type) - 1; }

static double as_double(uint64_t bits) {
    double value;
    memcpy(&value, &bits, sizeof value);
    return value;
}

static int64_t as_signed(uint64_t bits) {
    int64_t value;
    memcpy(&value, &bits, sizeof value);
    return value;
}

/* A sample is kept as its bits, so that NaNs keep their payloads. */
static uint64_t bits_of_key(ipc_type type, uint64_t key) {
    uint64_t inverted = is_float(type) && !(key & top_bit(type)) ? all_bits(type) : top_bit(type);
    return (type == IPC_UINT32 ? key : key ^ inverted) & all_bits(type);
}

static uint64_t key_of_bits(ipc_type type, uint64_t bits) {
    uint64_t inverted = is_float(type) && bits & top_bit(type) ? all_bits(type) : top_bit(type);
    return type == IPC_UINT32 ? bits : bits ^ inverted;
}

/* The value must be within the type's range, or not finite for a float. */
static uint64_t bits_of_value(ipc_type type, double value) {
    if (!is_float(type)) return (uint64_t)(int64_t)value & all_bits(type);
    uint64_t wide;
    uint32_t narrow;
    memcpy(&wide, &value, sizeof wide);
    if (type == IPC_FLOAT64) return wide;
    memcpy(&narrow, &(float){(float)value}, sizeof narrow);
    return narrow;
}

static double value_of_bits(ipc_type type, uint64_t bits) {
    if (!is_float(type)) return (double)key_of_bits(type, bits) + TYPES[type].least;
    if (type == IPC_FLOAT64) return as_double(bits);
    float value;
    memcpy(&value, &(uint32_t){(uint32_t)bits}, sizeof value);
    return (double)value;
}

static bool is_of_type(ipc_type type, double value) {
    if (!isfinite(value)) return is_float(type);
    return value >= TYPES[type].least && value <= TYPES[type].greatest &&
           value_of_bits(type, bits_of_value(type, value)) == value;
}

static uint64_t read_bytes(Fields *fields, int count) {
    uint64_t value = 0;
    while (count--) value = value << 8 | (uint64_t)read_bits(fields, 8);
    return value;
}

static void check_mapping(Job *job, const ipc_header *header, const Mapping *mapping) {
    double step = as_double(mapping->step);
    if (header->depth != 16) MALFORMED(job, "its measurements are not codes of 16 bits");
    if (!(mapping->flags & USES_KEYS) && !(isfinite(step) && step > 0))
        MALFORMED(job, "the step of its measurements is not above zero");
    if (mapping->flags & HAS_BOUND && !(isfinite(mapping->bound) && mapping->bound >= 0))
        MALFORMED(job, "the bound of its measurements is out of range");
    if (mapping->flags & HAS_NO_DATA && !is_of_type(mapping->type, mapping->no_data))
        MALFORMED(job, "its no-data value is not of its type");
    for (int c = 0; c < 4; c++)
        if (mapping->shifts[c] > 63) MALFORMED(job, "a shift of its codes is above 63");
    if (mapping->count > (uint64_t)header->width * (uint64_t)header->height ||
        (!mapping->count && mapping->table_size))
        MALFORMED(job, "its table of values has the wrong length");
    if (mapping->count > header->max_pixels || mapping->count > IPC_MOST_PIXELS)
        fail(job, IPC_TOO_LARGE, "the table of values has more entries than the limit of pixels");
}

static Mapping read_mapping(Job *job, const ipc_header *header) {
    Fields fields = {job, header->file, header->mapping_bit};
    Mapping mapping = {.type = IPC_INT8, .bound = -1};
    int type = read_bits(&fields, 8);
    mapping.flags = read_bits(&fields, 8);
    if (header->mapping_size > 1 &&
        (type > IPC_FLOAT64 - IPC_INT8 || mapping.flags >= 2 * USES_KEYS))
        NEWER(job, "a kind of measurement");
    mapping.first = read_bytes(&fields, 8);
    mapping.step = read_bytes(&fields, 8);
    mapping.last = read_bytes(&fields, 8);
    mapping.count = read_bytes(&fields, 4);
    if (mapping.flags & HAS_BOUND) mapping.bound = as_double(read_bytes(&fields, 8));
    if (mapping.flags & HAS_NO_DATA) mapping.no_data = as_double(read_bytes(&fields, 8));
    for (int c = 0; header->channels > 2 && c < header->channels; c++)
        mapping.shifts[c] = read_bits(&fields, 8);
    size_t used = (size_t)((fields.position - header->mapping_bit) / 8);
    if (used > header->mapping_size) MALFORMED(job, "it ends in the middle of a field");
    if (failed(job)) return mapping;
    mapping.type = (ipc_type)(IPC_INT8 + type);
    mapping.table = fields;
    mapping.table_size = header->mapping_size - used;
    check_mapping(job, header, &mapping);
    return mapping;
}

void ipc_read_mapping(Job *job, ipc_header *header) {
    Mapping mapping = read_mapping(job, header);
    header->type = mapping.type;
    header->bound = mapping.bound;
    header->has_true_no_data = mapping.flags & HAS_NO_DATA;
    header->true_no_data = mapping.no_data;
    header->needs[IPC_EXACT_0] |= mapping.count > 0;
}

/* Returns the bits of each listed value. */
static uint64_t *decode_table(Job *job, Mapping *mapping, const ipc_weights *weights) {
    int count = (int)mapping->count;
    uint64_t *values = NEW(job, uint64_t, count), key = 0;
    uint8_t *bytes = NEW(job, uint8_t, mapping->table_size);
    uint16_t *digits = NEW(job, uint16_t, count * TABLE_CHANNELS);
    if (count && !weights->loaded[IPC_EXACT_0])
        fail(job, IPC_BAD_WEIGHTS, "weights that the file needs are not loaded");
    if (!count || failed(job)) return values;
    for (size_t at = 0; at < mapping->table_size; at++)
        bytes[at] = (uint8_t)read_bits(&mapping->table, 8);
    ipc_header row = ipc_blank_header(TILED_VERSION, count, 1, 0);
    row.sections[IPC_VALUES] = (ipc_bytes){bytes, mapping->table_size};
    ipc_decode_exact(job, &row, IPC_VALUES, ipc_weights_of(weights, IPC_EXACT_0),
                     &(Samples){digits, 16, TABLE_CHANNELS, 0, TABLE_CHANNELS});
    for (int i = 0; i < count; i++) {
        for (int c = 0; c < TABLE_CHANNELS; c++) key += (uint64_t)*digits++ << (48 - 16 * c);
        values[i] = bits_of_key(mapping->type, key);
    }
    return values;
}

/* What stands for a value of the rule that would read as no-data. */
static uint64_t beside_no_data(const Mapping *mapping) {
    ipc_type type = mapping->type;
    double value = mapping->no_data == 0 ? 0 : mapping->no_data; /* Above -0 comes only +0. */
    uint64_t key = key_of_bits(type, bits_of_value(type, value));
    return bits_of_key(type, value >= TYPES[type].greatest ? key - 1 : key + 1);
}

static uint64_t by_rule(const Mapping *mapping, uint64_t index) {
    ipc_type type = mapping->type;
    uint64_t bits;
    if (index > mapping->last) index = mapping->last;
    if (mapping->flags & USES_KEYS) {
        bits = bits_of_key(type, mapping->first + index * mapping->step);
    } else {
        double value = (double)as_signed(mapping->first + index) * as_double(mapping->step);
        value = clip(value, TYPES[type].least, TYPES[type].greatest);
        bits = bits_of_value(type, is_float(type) ? value : rint(value));
    }
    bool is_taken = mapping->flags & HAS_NO_DATA && value_of_bits(type, bits) == mapping->no_data;
    return is_taken ? beside_no_data(mapping) : bits;
}

static uint64_t measurement(const Mapping *mapping, const uint64_t *table, const uint16_t *pixel,
                            int channels) {
    uint64_t code = 0, count = mapping->count, listed = channels == 2 ? count > 0 : count;
    for (int c = 0; c < (channels > 2 ? channels : 1); c++)
        code += (uint64_t)pixel[c] << mapping->shifts[c];
    if (code >= listed) return by_rule(mapping, code - listed);
    return channels == 2 ? table[imin(65535 - pixel[1], (int)count - 1)] : table[code];
}

void ipc_measure(Job *job, const ipc_header *header, const ipc_weights *weights,
                 ipc_picture *picture) {
    Mapping mapping = read_mapping(job, header);
    const uint64_t *table = decode_table(job, &mapping, weights);
    const uint16_t *codes = picture->samples;
    int pixels = picture->box.width * picture->box.height;
    size_t size = ipc_type_size(header->type);
    uint8_t *out = picture->measurements = ipc_allocate_result(job, (uint64_t)pixels, size);
    for (int at = 0; out && at < pixels; at++, out += size, codes += header->channels) {
        uint64_t bits = measurement(&mapping, table, codes, header->channels);
        if (size == 1) *out = (uint8_t)bits;
        else if (size == 2) memcpy(out, &(uint16_t){(uint16_t)bits}, 2);
        else if (size == 4) memcpy(out, &(uint32_t){(uint32_t)bits}, 4);
        else memcpy(out, &bits, 8);
    }
}
