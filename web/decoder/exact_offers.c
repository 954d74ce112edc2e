/* docs/format-exact.md, "Offers". */
#include "exact_coder.h"

enum { FEATURES = 60, TALLIES = 11, FIRST_IN_COLOUR = 6, FIRST_IN_GREY = 66 };

static int sum_of(Colour colour) {
    uint64_t pairs = (colour & 0x0000FFFF0000FFFF) + (colour >> 16 & 0x0000FFFF0000FFFF);
    return (int)((uint32_t)pairs + (pairs >> 32));
}

static int class_of(int difference) {
    int size = abs(difference);
    int rank =
        imin(size, 3) + (size >= 5) + (size >= 9) + (size >= 25) + (size >= 81) + (size >= 251);
    return difference > 0 ? 8 + rank : 8 - rank;
}

static int ones(unsigned bits) {
    int count = 0;
    for (; bits; bits &= bits - 1) count++;
    return count;
}

static void add_prediction(const Exact *coder, int offered, int stage, int f[FEATURES]) {
    double rest = mass(coder, 0, coder->channels[0].top), own = mass(coder, offered, offered);
    for (int i = 0; i < coder->refused; i++)
        rest -= mass(coder, (int)coder->list[i], (int)coder->list[i]);
    f[13] = 25 * stage + half(16 * ratio(rest - own, own));
    f[14] = 36 * stage + (int)clip(12 * (coder->mean - offered) + 18, 0, 35);
    f[15] = 25 * stage + half(16 * coder->scale);
}

bool ipc_offer(Exact *coder, Colour o) {
    const Colour *nb = coder->nb;
    int turn = coder->refused, stage = imin(turn, 2), again = imin(turn, 1), own = sum_of(o);
    int sums[NEIGHBOURS], f[FEATURES] = {0}, lowest = COLOUR_CONTEXTS;
    uint64_t same = 0, brighter = 0, voters = 0, digits = 0;
    for (int i = 0; i < NEIGHBOURS; i++) {
        sums[i] = sum_of(nb[i]);
        same |= (uint64_t)(nb[i] == o) << i;
        brighter |= (uint64_t)(sums[i] > own) << i;
    }
    for (int k = COLOUR_CONTEXTS - 1; k >= 0; k--) {
        f[16 + k] = vote(coder->copies + k, o, o);
        bool agrees = f[16 + k] >= VOTE_OF_LATEST;
        lowest = agrees ? k : lowest;
        voters = 2 * voters + agrees;
    }
    int beside = same & 3;
    f[0] = 16 * stage + (int)(same & 15);
    f[1] = 17 * stage + lowest;
    f[2] = 13 * turn + coder->hits;
    f[3] = 13 * stage + coder->grain;
    f[4] = 16 * coder->around[W]->mark + 4 * coder->around[N]->mark + coder->around[NE]->mark;
    f[5] = 17 * stage + class_of(sums[W] + sums[N] - sums[NW] - own);
    f[6] = same & 63;
    f[7] = 16 * again + 8 * (coder->y & 1) + 4 * (coder->x & 1) + beside;
    f[8] = 4 * ones(coder->history) + beside;
    f[9] = 4 * ones(coder->columns[coder->x].history) + beside;
    f[10] = 4 * oct(coder->run) + beside;
    f[11] = 26 * stage + 2 * oct(coder->channels[0].top) + (o == 0);
    f[12] = 17 * stage + class_of(sum_of(coder->list[0]) - own);
    if (coder->channel_count == 1) add_prediction(coder, (int)o, stage, f);
    for (int j = 0; j < 12; j++)
        f[32 + j] =
            nb[j] == o ? 34 + again : class_of(sums[j] - own) + 17 * (nb[j] == coder->list[0]);
    for (int j = NEIGHBOURS - 1; j >= 12; j--) {
        int *group = f + 44 + (j - 12) / 4;
        *group = 3 * *group + (int)((same >> j & 1) + 2 * (brighter >> j & 1));
    }
    for (int j = 0; j < 6; j++) digits = 64 * digits + (uint64_t)f[32 + j];

    uint64_t keys[TALLIES] = {
        same % (1 << 10),
        same % (1 << 18),
        same,
        digits,
        (same & 4095) * 4096 + (brighter & 4095),
        16 * (uint64_t)coder->x + 4 * (brighter & 3) + (same & 3),
        16 * (uint64_t)coder->y + (same & 15),
        hash(o) ^ (same & 15),
        hash(o) ^ nb[W],
        hash(o) ^ nb[N],
        voters,
    };
    for (int j = 0; j < TALLIES; j++) {
        keys[j] = tally_key(2 * j + again, keys[j]);
        f[49 + j] = tally_feature(&coder->memory, keys[j]);
    }
    bool bit =
        ipc_ask(coder, coder->channel_count > 1 ? FIRST_IN_COLOUR : FIRST_IN_GREY, f, FEATURES, 1);
    for (int j = 0; j < TALLIES; j++) count_in_tally(&coder->memory, keys[j], bit);
    return bit;
}
