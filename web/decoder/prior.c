/* The prior's network. Each stage makes its rows as the next one asks for them, and keeps only the
 * latest, so that memory stays small and in the cache. A wide picture is cut into strips.
 */
#include "prior.h"

#include "convolution.h"
#include "simd.h"

enum { FINE = 32, COARSE = 64, CORRECTIONS = 16, FULL_STRENGTH = 6 };
/* In blocks: the widest strip, and how far an output depends on the features to each side. */
enum { WIDEST = 1024, REACH = 20 };
/* The rows that a stage keeps. FORK waits for the coarse stages, which each lag by a band. */
enum { KEPT = 3 * BAND, KEPT_AT_FORK = 16 * BAND };
enum { FORK = 3, STAGES = 15 };

typedef enum { FEATURES, PLAIN, FIRST, SECOND, DOWN, UP } Kind;

/* Each stage reads the one before. SECOND adds the one before that, and UP adds FORK. */
static const struct {
    const char *name;
    Kind kind;
    int channels;
} PLAN[STAGES] = {
    {NULL, FEATURES, FINE},
    {"enter", PLAIN, FINE},
    {"early.first", FIRST, FINE},
    {"early.second", SECOND, FINE},
    {"down", DOWN, COARSE},
    {"coarse0.first", FIRST, COARSE},
    {"coarse0.second", SECOND, COARSE},
    {"coarse1.first", FIRST, COARSE},
    {"coarse1.second", SECOND, COARSE},
    {"coarse2.first", FIRST, COARSE},
    {"coarse2.second", SECOND, COARSE},
    {"up", UP, FINE},
    {"late.first", FIRST, FINE},
    {"late.second", SECOND, FINE},
    {"leave", PLAIN, CORRECTIONS},
};

struct PriorWeights {
    Layer layers[STAGES];
};

typedef struct {
    int width, height, stride, kept, made;
    float *rows;
} Stage;

typedef struct {
    const PriorWeights *weights;
    Inpainted source;
    int left;
    float *zeros, *scratch;
    Stage stages[STAGES];
} Strip;

void *ipc_load_prior(Job *job, ipc_bytes archive) {
    PriorWeights *weights = NEW(job, PriorWeights, 1);
    for (int s = 1; weights && s < STAGES; s++) {
        Kind kind = PLAN[s].kind;
        int inputs = PLAN[s - 1].channels * (kind == DOWN ? 4 : 1);
        int outputs = PLAN[s].channels * (kind == UP ? 4 : 1), side = kind < DOWN ? 3 : 1;
        weights->layers[s] =
            ipc_load_layer(job, archive, PLAN[s].name, side, inputs, imax(outputs, FINE), outputs);
    }
    return weights;
}

static float *slot(const Strip *strip, int s, int y) {
    const Stage *stage = strip->stages + s;
    return stage->rows + y % stage->kept * stage->stride + PLAN[s].channels;
}

static const float *row_of(Strip *strip, int s, int y);

static void convolve(Strip *strip, int s, int top) {
    Band band = {.width = strip->stages[s].width, .rectified = PLAN[s].kind == FIRST};
    for (int y = 0; y < PATCH; y++) band.input[y] = row_of(strip, s - 1, top + y - 1);
    for (int y = 0; y < BAND; y++) {
        band.added[y] = PLAN[s].kind == SECOND ? row_of(strip, s - 2, top + y) : NULL;
        band.output[y] = slot(strip, s, top + y);
    }
    ipc_convolve(strip->weights->layers + s, &band, strip->scratch);
}

static void go_down(Strip *strip, int s, int y) {
    const float *rows[2];
    for (int i = 0; i < 2; i++) rows[i] = row_of(strip, s - 1, 2 * y + i);
    for (int left = 0; left < strip->stages[s].width; left += SPAN) {
        for (int at = 0; at < 2 * SPAN; at++)
            memcpy(strip->scratch + at * 2 * FINE, rows[at % 2] + (left + at / 2) * 2 * FINE,
                   2 * FINE * sizeof(float));
        ipc_mix(strip->weights->layers + s, strip->scratch, slot(strip, s, y) + left * COARSE);
    }
}

static void go_up(Strip *strip, int s, int top) {
    const float *coarse = row_of(strip, s - 1, top / 2);
    for (int left = 0; left < strip->stages[s - 1].width; left += SPAN) {
        ipc_mix(strip->weights->layers + s, coarse + left * COARSE, strip->scratch);
        for (int y = 0; y < 2; y++) {
            const float *fine = slot(strip, FORK, top + y) + left * 2 * FINE;
            float *output = slot(strip, s, top + y) + left * 2 * FINE;
            for (int x = 0; x < SPAN; x++, fine += 2 * FINE, output += 2 * FINE) {
                const float *members = strip->scratch + (2 * x + y) * 2 * FINE;
                for (int c = 0; c < 2 * FINE; c += LANES)
                    store(output + c, load(fine + c) + load(members + c));
            }
        }
    }
}

static void make_rows(Strip *strip, int s) {
    Stage *stage = strip->stages + s;
    Kind kind = PLAN[s].kind;
    int top = stage->made, used = stage->width * PLAN[s].channels;
    stage->made += kind == FEATURES || kind == DOWN ? 1 : kind == UP ? 2 : BAND;
    if (kind == FEATURES)
        ipc_prior_features(&strip->source, top, strip->left, stage->width, slot(strip, s, top));
    else if (kind == DOWN) go_down(strip, s, top);
    else if (kind == UP) go_up(strip, s, top);
    else convolve(strip, s, top);
    /* Whole spans were written, and the next stage must read zeros past the edge. */
    size_t past = (size_t)(stage->stride - PLAN[s].channels - used) * sizeof(float);
    for (int y = top; y < stage->made; y++) memset(slot(strip, s, y) + used, 0, past);
}

static const float *row_of(Strip *strip, int s, int y) {
    if (y < 0 || y >= strip->stages[s].height) return strip->zeros + COARSE;
    while (strip->stages[s].made <= y) make_rows(strip, s);
    return slot(strip, s, y);
}

static void allocate_stages(Job *job, Strip *strip, int width, int height) {
    int padded = round_up(width, 2 * SPAN);
    strip->zeros = NEW(job, float, (padded + 4) * FINE);
    strip->scratch = ipc_new_convolution_scratch(job);
    for (int s = 0; s < STAGES; s++) {
        int halved = PLAN[s].channels == COARSE;
        Stage *stage = strip->stages + s;
        *stage = (Stage){.width = width >> halved, .height = height >> halved};
        stage->stride = ((padded >> halved) + 2) * PLAN[s].channels;
        stage->kept = imin(s == FORK ? KEPT_AT_FORK : KEPT, round_up(stage->height, BAND));
        stage->rows = NEW(job, float, stage->kept * stage->stride);
    }
}

/* Corrects the pixels from one column up to another. */
static void correct(Strip *strip, int first, int stop, float **corrected) {
    const ipc_header *header = strip->source.header;
    for (int y = 0; y < header->plane_height; y++) {
        const float *row = row_of(strip, STAGES - 1, y / 2);
        for (int p = 0; p < header->colour_planes; p++) {
            float scale = (float)(header->base_step / 4 * header->strengths[p > 0] / FULL_STRENGTH);
            const float *from = strip->source.planes[p] + y * header->plane_width;
            const float *changes = row + 4 * p + 2 * (y % 2);
            float *to = corrected[p] + y * header->plane_width;
            for (int x = first; x < stop; x++)
                to[x] = from[x] + scale * changes[((x >> 1) - strip->left) * CORRECTIONS + (x & 1)];
        }
    }
}

void ipc_apply_prior(Job *job, const ipc_header *header, const PriorWeights *weights,
                     const uint8_t *marks, float **planes) {
    int width = round_up(header->plane_width, 4) / 2,
        height = round_up(header->plane_height, 4) / 2;
    int strips = (width + WIDEST - 1) / WIDEST, each = round_up((width + strips - 1) / strips, 2);
    float *corrected[3];
    for (int p = 0; p < header->colour_planes; p++)
        corrected[p] = NEW(job, float, header->plane_width * header->plane_height);
    for (int start = 0; start < width; start += each) {
        Block *mark = job->top;
        Strip strip = {.weights = weights, .source = {header, planes, marks}};
        strip.left = imax(start - REACH, 0);
        allocate_stages(job, &strip, imin(start + each + REACH, width) - strip.left, height);
        if (failed(job)) return;
        correct(&strip, 2 * start, imin(2 * (start + each), header->plane_width), corrected);
        ipc_release(job, mark);
    }
    for (int p = 0; p < header->colour_planes; p++) planes[p] = corrected[p];
}
