#ifndef IPC_CHECKSUM_H
#define IPC_CHECKSUM_H

#include "job.h"

/* The CRC-32 of zlib, PNG and ZIP. */
static inline uint32_t checksum(const uint8_t *data, size_t size) {
    uint32_t table[256], crc = 0xFFFFFFFF;
    for (uint32_t byte = 0; byte < 256; byte++) {
        uint32_t rest = byte;
        for (int bit = 0; bit < 8; bit++) rest = rest >> 1 ^ (rest & 1) * 0xEDB88320;
        table[byte] = rest;
    }
    for (size_t at = 0; at < size; at++) crc = crc >> 8 ^ table[(crc ^ data[at]) & 255];
    return ~crc;
}

static inline uint32_t little_endian(const uint8_t *at, int bytes) {
    uint32_t value = 0;
    while (bytes--) value = value << 8 | at[bytes];
    return value;
}

enum { CHECKSUM_BYTES = 4 };

/* Whether some bytes, at least four, end with the checksum of the others. */
static inline bool is_intact(const uint8_t *data, size_t size) {
    size_t body = size - CHECKSUM_BYTES;
    return checksum(data, body) == little_endian(data + body, CHECKSUM_BYTES);
}

#endif
