/* docs/format-exact.md, "The quick profile". */
#include "quick.h"

enum { MARGIN = 2, AROUND = 12, ALL = (1 << AROUND) - 1, GUESSES = 4, GRAIN = 15 };
enum { NEE = 7, NNW = 8 };
enum { INPUTS = 7, TERMS = INPUTS + 1, BLOCK_BITS = 4 };
enum { TABLES = 4, CONTEXTS = 30240 };
/* What came of a pixel's offers. */
enum { TAKEN = -1, NONE_MADE, FLAT_REFUSED, REFUSED };

/* Where each table starts. */
static const int SPLITS[TABLES] = {0, 12288, 16896, 17536};
static const int OFFERS[TABLES] = {19072, 27264, 27776, 28192};

typedef struct {
    float factor, rate;
} Context;

typedef struct {
    float rows[INPUTS][TERMS];
} Moments;

typedef struct {
    const Exact *coder;
    Context contexts[CONTEXTS];
    Moments *moments; /* Of each block and channel, with a block of zeros on both sides. */
    float coefficients[4][INPUTS];
    int fitted_block;
    /* The pixel in hand. */
    Trace *trace;
    const Trace *around[AROUND];
    int alive;
} Quick;

static bool ask(Quick *quick, double yes, double no, const int *starts, const int *numbers) {
    Context *c[TABLES];
    for (int i = 0; i < TABLES; i++) c[i] = quick->contexts + starts[i] + numbers[i];
    yes *= (double)((c[0]->factor * c[1]->factor) * (c[2]->factor * c[3]->factor));
    double chance = clip(yes / (yes + no), 0x1p-16, 1 - 0x1p-16);
    bool bit = decide(quick->coder->stream, (int)(chance * 65536));
    if (fabs(bit - chance) < 0x1p-12) return bit;
    float evidence = (float)(0.5 * chance * (1 - chance)), error = (float)(bit - chance);
    for (int i = 0; i < TABLES; i++) {
        float rate = c[i]->rate - c[i]->rate * c[i]->rate * evidence;
        c[i]->rate = rate > 0.01f ? rate : 0.01f;
        float step = c[i]->rate * error;
        c[i]->factor *= (step * 0.5f + 1) * step + 1;
    }
    return bit;
}

static int offer_colours(Quick *quick, int run) {
    Colour west = quick->around[W]->colour, north = quick->around[N]->colour;
    int like_west = 0, like_north = 0;
    for (int i = 0; i < AROUND; i++) {
        Colour colour = quick->around[i]->colour;
        if (colour != west && colour - west + GRAIN <= 2 * GRAIN) return NONE_MADE;
        like_west |= (colour == west) << i;
        like_north |= (colour == north) << i;
    }
    if (!((like_west | like_north) & (1 << NW | 1 << NE))) return NONE_MADE;
    for (int turn = 0; turn < (west == north ? 1 : 2); turn++) {
        Colour offer = turn ? north : west;
        int like = turn ? like_north : like_west;
        int numbers[TABLES] = {
            2 * like + turn,
            32 * (like_west & 15) + 2 * (like_north & 15) + turn,
            32 * oct(run) + 2 * (like & 15) + turn,
            8 * (int)(hash(offer) & 255) + 2 * (like >> 2 & 3) + turn,
        };
        if (ask(quick, 1, 1, OFFERS, numbers)) {
            quick->trace->colour = offer;
            return TAKEN;
        }
    }
    return like_west == ALL ? FLAT_REFUSED : REFUSED;
}

static void fit(Moments *own, int channel_count, float *coefficients) {
    float system[INPUTS][TERMS], scaled[TERMS];
    for (int i = 0; i < INPUTS; i++) {
        for (int j = 0; j < TERMS; j++) {
            float sides = own[-channel_count].rows[i][j] + own[channel_count].rows[i][j];
            system[i][j] = own->rows[i][j] + sides * 0.625f;
            own->rows[i][j] = own->rows[i][j] * 0.8125f + 0x1p-30f;
        }
        system[i][i] += 8;
    }
    for (int i = 0; i < INPUTS; i++) {
        float pivot = system[i][i] > 8 ? system[i][i] : 8;
        for (int j = 0; j < TERMS; j++) scaled[j] = system[i][j] / pivot;
        for (int k = 0; k < INPUTS; k++) {
            float share = system[k][i];
            for (int j = 0; j < TERMS; j++) system[k][j] -= scaled[j] * share;
        }
        memcpy(system[i], scaled, sizeof scaled);
    }
    for (int i = 0; i < INPUTS; i++)
        coefficients[i] = fabsf(system[i][INPUTS]) < 16 ? system[i][INPUTS] : 0;
}

static int split(Quick *quick, int top, double mean, double scale, const int *levels, int kind) {
    int low = 0, high = top, stride = imax((int)(1.2 * scale + 0.5), 1);
    int whole = (int)smaller(8 * scale, 4095);
    int size_class = imin(bit_length((uint64_t)(whole * whole)), 15);
    double below_low = -1, below_high = 1, unit = 2 / (scale + 0.25);
    bool up = true, halving = false;
    for (int steps = 0; low < high; steps++) {
        int size = (high - low + 1) >> 1;
        /* The range ends before a stride can double past twice its length. */
        if (!halving) size = imin(stride << imax(steps - 2, 0), high - low);
        int edge = !steps ? imin((int)mean + 1, top) : up ? low + size : high + 1 - size;
        bool above;
        if (halving && !(quick->alive & 15)) {
            quick->alive = 0;
            above = decide(quick->coder->stream, 32768);
        } else {
            double distance = edge - 0.5 - mean;
            double below_edge = distance / sqrt(2 * scale * scale + distance * distance);
            double upper = larger(below_high - below_edge, 1e-12);
            double lower = larger(below_edge - below_low, 1e-12);
            int over = 0;
            for (int i = 0; i < AROUND + GUESSES; i++) over |= (levels[i] >= edge) << i;
            int beyond = up ? over : over ^ 0xFFFF, alive = quick->alive;
            int phase = halving ? 2 : imin(steps, 1), node = halving ? 4 : imin(steps, 3);
            int side = (int)clip(4 - distance * (up ? unit : -unit), 0, 7);
            int numbers[TABLES] = {
                4096 * phase + (beyond & ALL),
                256 * (6 * phase + kind) + 16 * (alive & beyond & 15) + (alive & ~beyond & 15),
                128 * node + 8 * size_class + side,
                512 * phase + 32 * (beyond >> AROUND) + 4 * side + (beyond & 3),
            };
            bool further = ask(quick, up ? upper : lower, up ? lower : upper, SPLITS, numbers);
            above = further == up;
            quick->alive &= above ? over : ~over;
            *(above ? &below_low : &below_high) = below_edge;
            if (steps) halving = halving || !further;
            else up = above;
        }
        if (above) low = edge;
        else high = edge - 1;
    }
    return low;
}

static double spread_of(const Quick *quick, int c) {
    float e[NNE + 1];
    for (int i = 0; i <= NNE; i++) e[i] = fabsf(quick->around[i]->errors[c]);
    float outer = ((e[NN] + e[NWW]) + (e[NEE] + e[NNW])) + (e[NNE] + e[WW]);
    return 0.045 * (double)outer + 0.07 * (double)(e[NW] + e[NE]) + 0.14 * (double)(e[N] + e[W]);
}

static void decode_level(Quick *quick, int c, Moments *own, int outcome) {
    Trace *trace = quick->trace;
    int v[AROUND + GUESSES], u[INPUTS + 1], top = quick->coder->channels[c].top;
    for (int i = 0; i < AROUND; i++) v[i] = level_of(quick->coder, quick->around[i]->colour, c);
    memcpy(u, v, sizeof u);
    for (int i = 0; c && i <= NN; i++) /* The colour so far ends with the channel before. */
        u[i] += (int)(trace->colour & 0xFFFF) -
                level_of(quick->coder, quick->around[i]->colour, c - 1);
    float t[TERMS], centre = (float)(u[W] + u[N]) * 0.5f, total = centre;
    for (int i = 0; i < INPUTS; i++) t[i] = (float)u[i + 1] - centre;
    if (c > 1) t[4] = trace->errors[c - 2];
    if (c) t[5] = centre - (float)(v[W] + v[N]) * 0.5f;
    if (c) t[6] = trace->errors[c - 1];

    if (outcome == NONE_MADE) memcpy(v, u, sizeof u);
    v[AROUND] = 2 * u[W] - u[WW];
    v[AROUND + 1] = 2 * u[N] - u[NN];
    v[AROUND + 2] = u[W] + u[NE] - u[N];
    v[AROUND + 3] = u[W] + u[N] - u[NW];
    for (int i = 0; i < INPUTS; i++) total += t[i] * quick->coefficients[c][i];
    double spread = spread_of(quick, c);
    if (c) spread = 0.8 * spread + 0.1 * (double)fabsf(t[6]);
    double scale = 0.1 + spread, mean = clip((double)total, 0, top);

    int level = split(quick, top, mean, scale, v, 2 * outcome + imin(c, 1));
    double error = level - mean;
    trace->colour = trace->colour << 16 | (Colour)level;
    trace->errors[c] = (float)error;
    t[INPUTS] = (float)level - centre;
    float weight = (float)(1 / (scale * scale + 0.3 * (1 + error * error)));
    for (int i = 0; i < INPUTS; i++)
        for (int j = 0; j < TERMS; j++) own->rows[i][j] += t[j] * weight * t[i];
}

static void decode_levels(Quick *quick, int block, int outcome) {
    int count = quick->coder->channel_count;
    Moments *own = quick->moments + (block + 1) * count;
    quick->alive = ALL;
    for (int c = 0; c < count; c++) {
        if (quick->fitted_block != block) fit(own + c, count, quick->coefficients[c]);
        decode_level(quick, c, own + c, outcome);
    }
    quick->fitted_block = block;
}

void ipc_scan_quickly(const Exact *coder, int height, RowWriter *write, const void *context) {
    Job *job = coder->stream->job;
    int width = coder->width, blocks = squares(width, BLOCK_BITS) + 2;
    Quick *quick = NEW(job, Quick, 1);
    Moments *moments = NEW(job, Moments, blocks * coder->channel_count);
    Trace *rows[MARGIN + 1]; /* The row in hand, and those above it. */
    for (int i = 0; i <= MARGIN; i++) rows[i] = NEW(job, Trace, width + 2 * MARGIN);
    if (failed(job)) return;
    quick->coder = coder;
    quick->moments = moments;
    for (int i = 0; i < CONTEXTS; i++) quick->contexts[i] = (Context){1, 0.4f};

    for (int y = 0; y < height && !failed(job); y++) {
        Trace *oldest = rows[2], *row = oldest + MARGIN;
        rows[2] = rows[1];
        rows[1] = rows[0];
        rows[0] = oldest;
        row[-2].colour = row[-1].colour = rows[1][MARGIN].colour;
        quick->fitted_block = -1;
        for (int x = 0, run = 0; x < width && !failed(job); x++) {
            for (int i = 0; i < AROUND; i++) {
                const int8_t *step = ipc_neighbour_offsets[i];
                quick->around[i] = rows[-step[0]] + MARGIN + x + step[1];
            }
            quick->trace = row + x;
            row[x] = (Trace){0};
            int outcome = offer_colours(quick, run);
            if (outcome != TAKEN) decode_levels(quick, x >> BLOCK_BITS, outcome);
            run = row[x].colour == row[x - 1].colour ? run + 1 : 0;
        }
        row[width].colour = row[width + 1].colour = row[width - 1].colour;
        write(context, y, row);
    }
}
