/* docs/format-exact.md, "Splits". */
#include "exact_coder.h"

enum {
    FIRST = 126,
    FEATURES = 42,
    CONTEXTS = 11,
    FIRST_RELATIVE = 8,
    GUESSES = 16,
    NO_VOTES = 108
};

typedef struct {
    int low, high, gone;
    double mass;
} Range;

typedef struct {
    int top, kind, gone[MOST_OFFERS], gone_count;
    bool last, up;
    int steps, halvings, edge;
    double unit, guesses[GUESSES];
    int f[FEATURES];
    Copy copies[CONTEXTS];
} Split;

static uint64_t three_fields(int high, int middle, int low) {
    return ((uint64_t)high << 36) + ((uint64_t)middle << 18) + (uint64_t)low;
}

static void make_keys(const Exact *coder, int c, Colour known, uint64_t keys[CONTEXTS]) {
    const Channel *before = coder->channels + (c ? c : coder->channel_count) - 1;
    const int *l = coder->channels[c].levels, *b = before->levels;
    int prior = c ? before->here : b[W], w = l[W], n = l[N];
    keys[0] = known;
    keys[1] = hash(known) ^ coder->nb[W];
    keys[2] = hash(known) ^ coder->nb[N];
    keys[3] = hash(keys[1]) ^ coder->nb[N];
    keys[4] = (known << 16) + (uint64_t)((w + n) >> 4);
    keys[5] = (uint64_t)prior;
    keys[6] = (uint64_t)prior << 32 | (uint64_t)w << 16 | (uint64_t)n;
    keys[7] = (uint64_t)w << 48 | (uint64_t)n << 32 | (uint64_t)l[NW] << 16 | (uint64_t)l[NE];
    keys[8] = c ? three_fields(0, 0, prior - b[W]) : three_fields(0, n - l[NW], w - l[WW]);
    keys[9] = c ? three_fields(prior - b[W], n - w, prior - b[N])
                : three_fields(n - w, l[NW] - w, l[NE] - w);
    keys[10] = hash(keys[9]) ^ three_fields(l[NW] - w, l[NE] - w, l[NN] - n);
    for (int j = 0; j < CONTEXTS; j++) keys[j] = slot_key(16 * (c + 1) + j, keys[j]);
}

/* Guesses 10 to 15, from how this channel follows the one before it among the neighbours. */
static void guess_from_earlier(const Exact *coder, int c, double *g) {
    const Channel *before = coder->channels + c - 1;
    const int *l = coder->channels[c].levels, *b = before->levels;
    int prior = before->here;
    g[10] = l[W] + prior - b[W];
    g[11] = l[N] + prior - b[N];
    g[12] = g[10] + l[N] - l[NW] - b[N] + b[NW];
    g[13] = coder->mean + before->miss;
    double s = 0, sp = 0, sq = 0, spp = 0, spq = 0, greatest = 0;
    for (int i = 0; i < ERROR_NEIGHBOURS; i++) {
        int apart = 0;
        for (int e = 0; e < c; e++)
            apart += abs(coder->channels[e].levels[i] - coder->channels[e].here);
        double d = 1 + i / 8.0 + apart, u = 1 / (d * d), p = b[i] - prior, q = l[i];
        if (u > greatest) g[14] = q - p;
        greatest = larger(greatest, u);
        s += u;
        sp += u * p;
        sq += u * q;
        spp += u * p * p;
        spq += u * p * q;
    }
    double slope = (spq * s - sp * sq + s * s) / (spp * s - sp * sp + s * s);
    g[15] = (sq - slope * sp) / s;
}

static void make_guesses(const Exact *coder, int c, double *guesses) {
    const int *l = coder->channels[c].levels;
    const double *e = coder->errors, mean = coder->mean;
    int w = l[W], n = l[N], nw = l[NW], ne = l[NE], least = w, greatest = w;
    for (int i = 1; i < 12; i++) least = imin(least, l[i]), greatest = imax(greatest, l[i]);
    double g[GUESSES] = {
        least,           greatest,      w,           n,           ne,
        w + n - nw,      mean,          mean + e[W], mean + e[N], mean + e[NE],
        2 * w - l[WW],   2 * n - l[NN], w + ne - n,  nw,          n + ne - l[NNE],
        w + nw - l[NWW],
    };
    memcpy(guesses, g, sizeof g);
    if (c) guess_from_earlier(coder, c, guesses);
}

static int half_to(double v, int most) { return imin(half(v), most); }

/* The features that are the same for all of a level's questions. */
static void add_level_features(const Exact *coder, int c, Split *split) {
    const double *e = coder->errors, scale = coder->scale, unit = split->unit;
    int *f = split->f, kind = split->kind;
    double outer = 0;
    for (int i = 6; i < ERROR_NEIGHBOURS; i++) outer += fabs(e[i]);
    f[3] = 20 * kind + half_to(8 * scale, 19);
    f[4] = 10 * half_to(unit * fabs(e[W]), 9) + half_to(unit * fabs(e[N]), 9);
    f[5] = 13 * imin(coder->refused, 7) + coder->hits;
    f[6] = 9 * half_to(outer / scale, 11) + half_to(unit * (fabs(e[NW]) + fabs(e[NE])), 8);
    f[7] = 20 * kind + half_to(unit * (split->guesses[1] - split->guesses[0]), 19);
    f[8] = c ? 20 * kind + half_to(8 * fabs(coder->channels[c - 1].miss) / scale, 19) : 0;
    f[9] = c ? 20 * kind + half_to(4 * fabs(coder->channels[0].miss), 19) : 0;
    f[10] = 8 * (coder->y & 7) + (coder->x & 7);
    f[31] = NO_VOTES;
}

static int rank_of_distance(double distance) {
    int d = (int)clip(distance, 0, 64);
    return imin(d, 2) + (d >= 4) + (d >= 6) + (d >= 10) + (d >= 18) + (d >= 32) + (d >= 64);
}

static bool at_an_end(const Split *split, Range range) {
    return !range.low || range.high == split->top;
}

static bool ask_split(Exact *coder, Split *split, Range y, Range z) {
    int *f = split->f, steps = split->steps, halvings = split->halvings;
    int phase = halvings ? 2 : imin(steps, 1);
    int node = halvings ? 2 + imin(steps, 3) + 3 * imin(halvings, 3) : imin(steps, 5);
    double odds = ratio(y.mass, z.mass), border = split->edge - 0.5;
    double least = imin(y.low, z.low) - 0.5, greatest = imax(y.high, z.high) + 0.5;
    f[0] = f[2] = 15 * split->kind + node;
    f[1] = 20 * phase + half_to(8 * coder->scale, 19);
    f[11] = 25 * phase + half(64 * odds);
    f[12] = 27 * split->last + 9 * phase + 3 * imin(y.gone, 2) + imin(z.gone, 2);
    f[13] = 25 * at_an_end(split, y) + 50 * at_an_end(split, z) + 5 * imin(oct(y.high - y.low), 4) +
            imin(oct(z.high - z.low), 4);
    f[14] = 6 * (int)(16 * coder->mean / (split->top + 1)) + 2 * phase + split->up;
    for (int j = 0; j < GUESSES; j++) {
        double g = split->guesses[j];
        f[15 + j] = 36 * phase + 18 * ((least <= g) & (g <= greatest)) +
                    9 * ((g > border) == split->up) +
                    rank_of_distance(fabs(g - border) * split->unit);
    }
    for (int j = 0; coder->hits && j < CONTEXTS; j++)
        f[31 + j] = vote(split->copies + j, (uint64_t)y.low, (uint64_t)y.high);
    return ipc_ask(coder, FIRST, f, coder->hits ? FEATURES : 32, odds);
}

static Range make_range(const Exact *coder, const Split *split, int low, int high) {
    Range range = {low, high, 0, mass(coder, low, high)};
    for (int i = 0; i < split->gone_count; i++) {
        int v = split->gone[i];
        if (v < low || v > high) continue;
        range.gone++;
        if (split->last) range.mass -= mass(coder, v, v);
    }
    return range;
}

static int find_level(Exact *coder, Split *split) {
    int low = 0, high = split->top;
    int64_t stride = (int64_t)larger(0.9 * coder->scale + 0.5, 1);
    while (low < high) {
        int64_t reach = stride << imax(split->steps - 2, 0);
        int size = split->halvings      ? (high - low + 1) >> 1
                   : reach < high - low ? (int)reach
                                        : high - low;
        if (split->steps) split->edge = split->up ? low + size : high + 1 - size;
        else split->edge = imin((int)coder->mean + 1, split->top);
        Range upper = make_range(coder, split, split->edge, high);
        Range lower = make_range(coder, split, low, split->edge - 1);
        Range y = split->up ? upper : lower, z = split->up ? lower : upper;
        bool yes;
        if (split->last && y.gone > y.high - y.low) yes = false;
        else if (split->last && z.gone > z.high - z.low) yes = true;
        else yes = ask_split(coder, split, y, z);
        Range kept = yes ? y : z, other = yes ? z : y;
        low = kept.low;
        high = kept.high;
        if (coder->hits)
            rule_out(split->copies, CONTEXTS, (uint64_t)other.low, (uint64_t)other.high);
        if (!split->steps) split->up = yes;
        if (!split->steps || (yes && !split->halvings)) split->steps++;
        else split->halvings++;
    }
    return low;
}

static void recall_levels(const Exact *coder, Split *split, const uint64_t *keys, int west) {
    for (int j = 0; j < CONTEXTS; j++) {
        Copy *copy = split->copies + j;
        *copy = recall(&coder->memory, keys[j]);
        for (int e = 0; j >= FIRST_RELATIVE && e < ENTRIES; e++)
            copy->values[e] = (uint64_t)iclip((int)copy->values[e] + west, 0, split->top);
    }
    for (int i = 0; split->last && i < split->gone_count; i++)
        rule_out(split->copies, CONTEXTS, (uint64_t)split->gone[i], (uint64_t)split->gone[i]);
}

int ipc_split(Exact *coder, int c, Colour known) {
    int count = coder->channel_count, west = coder->channels[c].levels[W];
    Split split = {.top = coder->channels[c].top,
                   .kind = count == 1 ? 4 : c,
                   .last = c == count - 1,
                   .up = true,
                   .unit = 4 / (coder->scale + 0.5)};
    for (int i = 0; i < coder->refused; i++)
        if (coder->list[i] >> 16 * (count - 1 - c) >> 16 == known)
            split.gone[split.gone_count++] = level_of(coder, coder->list[i], c);
    uint64_t keys[CONTEXTS] = {0};
    if (coder->hits) {
        make_keys(coder, c, known, keys);
        recall_levels(coder, &split, keys, west);
    }
    make_guesses(coder, c, split.guesses);
    add_level_features(coder, c, &split);
    int level = find_level(coder, &split);
    for (int j = 0; coder->hits && j < CONTEXTS; j++)
        remember(&coder->memory, keys[j], (uint64_t)(j < FIRST_RELATIVE ? level : level - west));
    return level;
}
