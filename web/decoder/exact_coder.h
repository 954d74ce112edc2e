/* What the parts of the exact coder share. Names are those of docs/format-exact.md. */
#ifndef IPC_EXACT_CODER_H
#define IPC_EXACT_CODER_H

#include "exact_memory.h"
#include "stream.h"

enum { NETWORK_FEATURES = 168, FEATURE_VALUES = 109, ROW_LENGTH = 32 };
enum { NEIGHBOURS = 32, ERROR_NEIGHBOURS = 18, COLOUR_CONTEXTS = 16, TAPS = 31, MOST_OFFERS = 8 };
enum { W, N, NW, NE, WW, NN, NWW, NNE = 9 };

typedef uint64_t Colour;

/* What a pixel leaves for later ones. */
typedef struct {
    Colour colour;
    float errors[4];
    int mark;
} Trace;

typedef struct {
    uint64_t hash;
    int run;
    uint16_t history;
} Column;

typedef struct {
    float rows[TAPS][TAPS + 1];
} Matrix;

typedef struct {
    int top;
    float a[TAPS];
    Matrix *matrices;
    int fitted_row, fitted_block;
    /* Of the pixel in hand. */
    int levels[NEIGHBOURS], here;
    double centre, miss;
} Channel;

typedef struct {
    Stream *stream;
    /* The network. */
    const int8_t *weights;
    float *rows;
    bool *widened;
    double owed;
    Memory memory;
    int width, channel_count;
    Channel channels[4];

    /* The scan's state in this row. */
    int y, x, run;
    uint16_t history;
    Column *columns;

    /* The pixel in hand. */
    Trace *trace;
    const Trace *around[NEIGHBOURS];
    Colour nb[NEIGHBOURS], list[MOST_OFFERS];
    int hits, grain, refused, listed; /* The refused colours are the first of the list. */
    Copy copies[COLOUR_CONTEXTS];

    /* The latest prediction. */
    double t[TAPS + 1], errors[ERROR_NEIGHBOURS], mean, scale;
} Exact;

/* Where each neighbour is, as dy and dx. */
extern const int8_t ipc_neighbour_offsets[NEIGHBOURS][2];

/* Each row of colours is handed over as it is done. */
typedef void RowWriter(const void *context, int y, const Trace *row);

void ipc_scan(Exact *coder, int height, RowWriter *write, const void *context);
void ipc_start_exact_network(Exact *coder, const int8_t *weights);
bool ipc_ask(Exact *coder, int first, const int *features, int count, double odds);
bool ipc_offer(Exact *coder, Colour offered);
void ipc_start_prediction(Exact *coder);
void ipc_predict(Exact *coder, int c);
void ipc_learn(Exact *coder, int c, int level);
int ipc_split(Exact *coder, int c, Colour known);

static inline int level_of(const Exact *coder, Colour colour, int c) {
    return colour >> 16 * (coder->channel_count - 1 - c) & 0xFFFF;
}

static inline double student(const Exact *coder, double v) {
    double d = v - coder->mean;
    return d / sqrt(2 * coder->scale * coder->scale + d * d);
}

static inline double mass(const Exact *coder, int low, int high) {
    return student(coder, high + 0.5) - student(coder, low - 0.5);
}

static inline double ratio(double p, double q) {
    return clip(larger(p, 0x1p-40) / larger(q, 0x1p-40), 1.0 / 256, 256);
}

#endif
