/* The arithmetic decoder: docs/format.md, "Arithmetic decoding". */
#ifndef IPC_STREAM_H
#define IPC_STREAM_H

#include "job.h"

typedef struct {
    Job *job;
    ipc_bytes bytes;
    size_t used;
    uint64_t code, range;
} Stream;

static inline uint64_t stream_byte(const Stream *stream, size_t at) {
    return at < stream->bytes.size ? stream->bytes.data[at] : 0;
}

static inline Stream open_stream(Job *job, ipc_bytes bytes) {
    Stream stream = {job, bytes, 1, 0, (uint64_t)1 << 32};
    for (size_t at = 0; at < 4; at++) stream.code = stream.code << 8 | stream_byte(&stream, at);
    return stream;
}

static inline bool decide(Stream *stream, int chance) {
    uint64_t split = stream->range * (uint64_t)(65536 - chance) >> 16;
    bool bit = stream->code >= split;
    stream->code -= bit ? split : 0;
    stream->range = bit ? stream->range - split : split;
    while (stream->range < 1 << 24) {
        stream->code = stream->code << 8 | stream_byte(stream, stream->used + 3);
        stream->range <<= 8;
        if (++stream->used > stream->bytes.size) MALFORMED(stream->job, "a stream ends too early");
    }
    return bit;
}

static inline bool decide_at(Stream *stream, double probability) {
    return decide(stream, (int)clip(probability * 65536, 1, 65535));
}

static inline int plain(Stream *stream, int bits) {
    int value = 0;
    while (bits--) value = 2 * value + decide(stream, 32768);
    return value;
}

/* How often a context has given 0 and 1. The pages' counts are twice these, plus one. */
typedef struct {
    uint32_t seen[2];
} Counts;

static inline bool counted(Stream *stream, Counts *counts) {
    uint64_t zeros = 2 * (uint64_t)counts->seen[0] + 1, ones = 2 * (uint64_t)counts->seen[1] + 1;
    bool bit = decide(stream, imax((int)(65536 * ones / (zeros + ones)), 1));
    counts->seen[bit]++;
    return bit;
}

static inline void close_stream(Stream *stream) {
    /* Few altered streams end in the right place, and a fuzzer should reach what comes after. */
    if (stream->used != stream->bytes.size && !FUZZING)
        MALFORMED(stream->job, "a stream does not end with its section");
}

#endif
