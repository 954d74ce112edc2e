/* docs/format-exact.md, "Notation" and "Slots and tallies". */
#ifndef IPC_EXACT_MEMORY_H
#define IPC_EXACT_MEMORY_H

#include "job.h"

#define GOLDEN_RATIO UINT64_C(0x9E3779B97F4A7C15)

enum { ENTRIES = 3, VOTE_OF_LATEST = 72 };

/* An entry is missing where its count is 0. */
typedef struct {
    uint64_t values[ENTRIES];
    uint32_t check;
    uint8_t number, counts[ENTRIES]; /* The number is the top byte of the page's check. */
} Copy;

typedef struct {
    uint16_t check;
    uint8_t yes, no;
} Tally;

typedef struct {
    Copy *slots;
    Tally *tallies;
    uint64_t slot_mask, tally_mask;
} Memory;

static inline uint64_t hash(uint64_t v) {
    uint64_t p = (v + 1) * GOLDEN_RATIO;
    p = (p ^ p >> 32) * GOLDEN_RATIO;
    return p ^ p >> 32;
}

static inline int oct(int v) { return bit_length((uint64_t)imin(v, 4095)); }

static inline int half(double v) {
    int u = (int)clip(v, 0, 4095);
    return bit_length((uint64_t)(u * u));
}

static inline Memory make_memory(Job *job, int pixels) {
    int n = bit_length((uint64_t)pixels), t = imin(n + 4, 19), slots = 1 << imin(imax(n, t), 21);
    Memory memory = {.slot_mask = (uint64_t)slots - 1, .tally_mask = (UINT64_C(1) << t) - 1};
    memory.slots = NEW(job, Copy, slots);
    memory.tallies = NEW(job, Tally, 1 << t);
    return memory;
}

static inline uint64_t tally_key(int k, uint64_t content) {
    return hash(content ^ (uint64_t)k << 56);
}

static inline uint64_t slot_key(int k, uint64_t content) {
    return tally_key(k, content) << 8 >> 8 | (uint64_t)(k + 1) << 56;
}

static inline bool matches(const Copy *slot, uint64_t key) {
    return slot->check == (uint32_t)(key >> 24) && slot->number == key >> 56;
}

static inline Copy recall(const Memory *memory, uint64_t key) {
    const Copy *slot = memory->slots + (key & memory->slot_mask);
    return matches(slot, key) ? *slot : (Copy){0};
}

static inline void remember(Memory *memory, uint64_t key, uint64_t value) {
    Copy *slot = memory->slots + (key & memory->slot_mask);
    if (!matches(slot, key))
        *slot = (Copy){.check = (uint32_t)(key >> 24), .number = (uint8_t)(key >> 56)};
    if (slot->values[0] != value) slot->counts[0] -= slot->counts[0] >> 2;
    int at = 0;
    while (at < ENTRIES - 1 && slot->values[at] != value) at++;
    int count = slot->values[at] == value ? slot->counts[at] : 0;
    for (; at > 0; at--) {
        slot->values[at] = slot->values[at - 1];
        slot->counts[at] = slot->counts[at - 1];
    }
    slot->values[0] = value;
    slot->counts[0] = (uint8_t)imin(count + 1, 255);
}

/* Rules out the values from low to high. */
static inline void rule_out(Copy *copies, int count, uint64_t low, uint64_t high) {
    for (int k = 0; k < count; k++)
        for (int e = 0; e < ENTRIES; e++)
            copies[k].counts[e] = copies[k].values[e] - low <= high - low ? 0 : copies[k].counts[e];
}

static inline int vote_rank(int count) { return imin(count, 3) + (count >= 6) + (count >= 20); }

/* The values from low to high answer yes. */
static inline int vote(const Copy *copy, uint64_t low, uint64_t high) {
    int yes = 0, all = 0;
    for (int e = 0; e < ENTRIES; e++) {
        yes += copy->values[e] - low <= high - low ? copy->counts[e] : 0;
        all += copy->counts[e];
    }
    int latest = copy->counts[0] ? 1 + (copy->values[0] - low <= high - low) : 0;
    return 36 * latest + 6 * vote_rank(yes) + vote_rank(all - yes);
}

static inline Tally read_tally(const Memory *memory, uint64_t key) {
    Tally tally = memory->tallies[key & memory->tally_mask];
    return tally.check == key >> 48 ? tally : (Tally){(uint16_t)(key >> 48), 0, 0};
}

static inline int tally_feature(const Memory *memory, uint64_t key) {
    Tally tally = read_tally(memory, key);
    int lead = iclip(half(2 * tally.yes + 1) - half(2 * tally.no + 1), -10, 10);
    return 21 * (oct(tally.yes + tally.no) >> 1) + 10 + lead;
}

static inline void count_in_tally(Memory *memory, uint64_t key, bool bit) {
    Tally tally = read_tally(memory, key);
    int yes = tally.yes + bit, no = tally.no + !bit, full = yes == 256 || no == 256;
    memory->tallies[key & memory->tally_mask] =
        (Tally){tally.check, (uint8_t)(yes >> full), (uint8_t)(no >> full)};
}

#endif
