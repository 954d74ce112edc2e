/* Fields of a few bits, and the sections after them: docs/format.md, "Header". */
#ifndef IPC_FIELDS_H
#define IPC_FIELDS_H

#include "job.h"

typedef struct {
    Job *job;
    ipc_bytes bytes;
    uint64_t position; /* In bits. */
} Fields;

static inline int read_bits(Fields *fields, int count) {
    int value = 0;
    for (; count > 0; count--, fields->position++) {
        if (fields->position / 8 >= fields->bytes.size) {
            MALFORMED(fields->job, "it ends in the middle of a field");
            return 0;
        }
        int byte = fields->bytes.data[fields->position / 8];
        value = 2 * value + (byte >> (7 - fields->position % 8) & 1);
    }
    return value;
}

static inline int read_number(Fields *fields) {
    int length = read_bits(fields, 5);
    return length ? 1 << (length - 1) | read_bits(fields, length - 1) : 0;
}

static inline int read_positive(Fields *fields) {
    int value = read_number(fields);
    if (!value) MALFORMED(fields->job, "a side or a length is zero");
    return value;
}

static inline void skip_bytes(Fields *fields, size_t count) {
    if (count > fields->bytes.size - (fields->position + 7) / 8)
        MALFORMED(fields->job, "it ends in the middle of a field");
    else fields->position += 8 * (uint64_t)count;
}

/* Skips the padding, cuts out sections of these lengths, and returns the rest. */
static inline ipc_bytes cut_sections(Fields *fields, const int *lengths, int count,
                                     ipc_bytes *sections) {
    if (read_bits(fields, (int)((0 - fields->position) % 8)))
        MALFORMED(fields->job, "its padding bits are not zero");
    size_t start = (size_t)(fields->position / 8);
    for (int i = 0; i < count; i++) {
        if ((size_t)lengths[i] > fields->bytes.size - start)
            MALFORMED(fields->job, "a section runs past its end");
        sections[i].data = fields->bytes.data + start;
        sections[i].size = failed(fields->job) ? 0 : (size_t)lengths[i];
        start += sections[i].size;
    }
    return (ipc_bytes){fields->bytes.data + start, fields->bytes.size - start};
}

#endif
