#include "archive.h"

#include "checksum.h"

/* Offsets in the record that ends a ZIP archive, in an entry of its directory, and in a member. */
enum { END_DIRECTORY = 16, END_SIZE = 22 };
enum { METHOD = 10, CRC = 16, PACKED = 20, UNPACKED = 24, NAME = 28, MEMBER = 42, ENTRY_SIZE = 46 };
enum { MEMBER_NAME = 26, MEMBER_SIZE = 30 };
enum { NPY_LENGTH = 8, NPY_TEXT = 10, LONGEST_NPY_HEADER = 1024 };

static bool holds(ipc_bytes bytes, uint64_t start, uint64_t length) {
    return start + length <= bytes.size;
}

static const uint8_t *find_entry(ipc_bytes archive, const char *name) {
    if (archive.size < END_SIZE) return NULL;
    size_t stem = strlen(name);
    uint64_t at = little_endian(archive.data + archive.size - END_SIZE + END_DIRECTORY, 4);
    while (holds(archive, at, ENTRY_SIZE + stem + 4) && !memcmp(archive.data + at, "PK\1\2", 4)) {
        const uint8_t *entry = archive.data + at, *text = entry + ENTRY_SIZE;
        if (!memcmp(text, name, stem) && !memcmp(text + stem, ".npy", 4)) return entry;
        at += ENTRY_SIZE;
        for (int field = 0; field < 3; field++) at += little_endian(entry + NAME + 2 * field, 2);
    }
    return NULL;
}

/* Returns the last bytes of a member, which are its numbers, or NULL. */
static const uint8_t *unpack(Job *job, ipc_bytes archive, const uint8_t *entry, size_t length) {
    uint64_t at = little_endian(entry + MEMBER, 4);
    size_t packed = little_endian(entry + PACKED, 4), size = little_endian(entry + UNPACKED, 4);
    if (size < length + NPY_TEXT || size > length + LONGEST_NPY_HEADER) return NULL;
    if (!holds(archive, at, MEMBER_SIZE)) return NULL;
    const uint8_t *lengths = archive.data + at + MEMBER_NAME;
    at += MEMBER_SIZE + little_endian(lengths, 2) + little_endian(lengths + 2, 2);
    if (!holds(archive, at, packed)) return NULL;
    const uint8_t *member = archive.data + at;
    if (little_endian(entry + METHOD, 2)) {
        uint8_t *inflated = NEW(job, uint8_t, size);
        if (!inflated || !ipc_inflate((ipc_bytes){member, packed}, inflated, size)) return NULL;
        member = inflated;
    } else if (packed != size) {
        return NULL;
    }
    if (checksum(member, size) != little_endian(entry + CRC, 4)) return NULL;
    if (NPY_TEXT + little_endian(member + NPY_LENGTH, 2) + length != size) return NULL;
    return member + size - length;
}

static const uint8_t *find_array(Job *job, ipc_bytes archive, const char *name, size_t length) {
    const uint8_t *entry = failed(job) ? NULL : find_entry(archive, name);
    const uint8_t *numbers = entry ? unpack(job, archive, entry, length) : NULL;
    if (!numbers) fail(job, IPC_BAD_WEIGHTS, "a file of weights is damaged");
    return numbers;
}

void ipc_read_halves(Job *job, ipc_bytes archive, const char *name, float *values, int count) {
    const uint8_t *numbers = find_array(job, archive, name, 2 * (size_t)count);
    float units[32] = {0x1p-24f, 0x1p-24f};
    for (int exponent = 2; exponent < 32; exponent++) units[exponent] = 2 * units[exponent - 1];
    for (int i = 0; numbers && i < count; i++) {
        int bits = (int)little_endian(numbers + 2 * i, 2), exponent = bits >> 10 & 31;
        int digits = (bits & 1023) + (exponent ? 1024 : 0);
        values[i] = (float)(digits * (1 - (bits >> 14 & 2))) * units[exponent];
    }
}

void ipc_read_signed_bytes(Job *job, ipc_bytes archive, const char *name, int8_t *values,
                           int count) {
    const uint8_t *numbers = find_array(job, archive, name, (size_t)count);
    if (numbers) memcpy(values, numbers, (size_t)count);
}
