/* docs/format-exact.md, "The network". */
#include "archive.h"
#include "exact.h"
#include "exact_coder.h"
#include "simd.h"

enum { WEIGHTS = NETWORK_FEATURES * FEATURE_VALUES * ROW_LENGTH, VECTORS = ROW_LENGTH / LANES };
enum { MOST_FEATURES = 60 };

void *ipc_load_exact(Job *job, ipc_bytes archive) {
    int8_t *weights = NEW(job, int8_t, WEIGHTS);
    Block *mark = job->top;
    ipc_read_signed_bytes(job, archive, "weights", weights, WEIGHTS);
    ipc_release(job, mark);
    return weights;
}

void ipc_start_exact_network(Exact *coder, const int8_t *weights) {
    coder->weights = weights;
    coder->rows = NEW(coder->stream->job, float, WEIGHTS);
    coder->widened = NEW(coder->stream->job, bool, WEIGHTS / ROW_LENGTH);
}

/* A row is made at its first use, since a small picture needs few. */
static inline float *row_at(Exact *coder, int number) {
    float *row = coder->rows + number * ROW_LENGTH;
    if (!coder->widened[number]) {
        for (int j = 0; j < ROW_LENGTH; j++)
            row[j] = (float)coder->weights[number * ROW_LENGTH + j] / 64;
        coder->widened[number] = true;
    }
    return row;
}

static inline void sum_alternate(float *const *rows, int first, int count, Floats sums[VECTORS]) {
    unrolled_for (int v = 0; v < VECTORS; v++) sums[v] = load(rows[first] + v * LANES);
    for (int i = first + 2; i < count; i += 2)
        unrolled_for (int v = 0; v < VECTORS; v++) sums[v] += load(rows[i] + v * LANES);
}

static inline void add_to_rows(float *const *rows, int count, const Floats changes[VECTORS]) {
    for (int i = 0; i < count; i++) {
        float *row = rows[i];
        unrolled_for (int v = 0; v < VECTORS; v++)
            store(row + v * LANES, load(row + v * LANES) + changes[v]);
    }
}

bool ipc_ask(Exact *coder, int first, const int *features, int count, double odds) {
    float *r[MOST_FEATURES] = {0}, p[ROW_LENGTH], s[8];
    for (int i = 0; i < count; i++)
        r[i] = row_at(coder, (first + i) * FEATURE_VALUES + features[i]);
    Floats out[VECTORS], h[VECTORS], other[VECTORS];
    sum_alternate(r, 2, count, h);
    sum_alternate(r, 3, count, other);
    unrolled_for (int v = 0; v < VECTORS; v++) {
        out[v] = load(r[0] + v * LANES) + load(r[1] + v * LANES);
        h[v] = where_positive(h[v] + other[v], h[v] + other[v]);
        store(p + v * LANES, h[v] * out[v]);
    }
    for (int j = 0; j < 8; j++) s[j] = (p[j] + p[j + 8]) + (p[j + 16] + p[j + 24]);
    float z = ((s[0] + s[1]) + (s[2] + s[3])) + ((s[4] + s[5]) + (s[6] + s[7]));
    double g = 1 + clip(z, -16, 16) / 64;
    for (int i = 0; i < 6; i++) g *= g;
    double chance = odds * g / (1 + odds * g);
    bool bit = decide_at(coder->stream, chance);

    double e = bit - chance;
    if (fabs(e) < 1.0 / 16) {
        coder->owed += fabs(e);
        if (coder->owed < 1.0 / 16) return bit;
        e = bit ? coder->owed : -coder->owed;
        coder->owed = 0;
    }
    double step = e * 0.004;
    unrolled_for (int v = 0; v < VECTORS; v++) other[v] = h[v] * (float)(step * 0.375);
    add_to_rows(r, 2, other);
    unrolled_for (int v = 0; v < VECTORS; v++)
        other[v] = where_positive(h[v], out[v] * (float)step);
    add_to_rows(r + 2, count - 2, other);
    return bit;
}
