#define MAY_FUSE
#include "convolution.h"

#include "archive.h"
#include "simd.h"

enum { PATCHES = SPAN / BAND, TERMS = PATCH * PATCH };
/* The block of a product that stays in registers. */
enum { ROWS = 4, VECTORS = 2, COLUMNS = VECTORS * LANES };
/* From one term's matrix to the next. The padding keeps them from sharing sets of the cache. */
enum { TERM_STRIDE = PATCHES * MOST_CHANNELS + 16 };

/* Evaluates three taps at 0, 1, -1, 2, -2 and infinity, over the interpolation's denominators. */
static void transform_taps(const float *taps, int stride, float *terms, int term_stride) {
    float a = taps[0], b = taps[stride], c = taps[2 * stride];
    float values[PATCH] = {a / 4,
                           (a + b + c) / -6,
                           (a - b + c) / -6,
                           (a + 2 * b + 4 * c) / 24,
                           (a - 2 * b + 4 * c) / 24,
                           c};
    for (int i = 0; i < PATCH; i++) terms[i * term_stride] = values[i];
}

static float *read_array(Job *job, ipc_bytes archive, const char *layer, const char *part,
                         int count) {
    char name[32] = "";
    float *values = NEW(job, float, count);
    ipc_read_halves(job, archive, strcat(strcat(name, layer), part), values, count);
    return values;
}

/* Each term's matrix is kept as strips of COLUMNS outputs, in the order that they are read. */
Layer ipc_load_layer(Job *job, ipc_bytes archive, const char *name, int side, int inputs,
                     int stored_outputs, int outputs) {
    int size = inputs * outputs;
    Layer layer = {inputs, outputs, NEW(job, float, (side > 1 ? TERMS : 1) * size), NULL};
    layer.biases = read_array(job, archive, name, ".bias", stored_outputs);
    Block *mark = job->top;
    float *stored =
        read_array(job, archive, name, ".weight", stored_outputs * inputs * side * side);
    for (int at = 0; at < size && !failed(job); at++) {
        int input = at / COLUMNS % inputs, output = at / COLUMNS / inputs * COLUMNS + at % COLUMNS;
        const float *taps = stored + (output * inputs + input) * side * side;
        float half[PATCH * 3];
        if (side == 1) layer.weights[at] = *taps;
        for (int x = 0; side > 1 && x < 3; x++) transform_taps(taps + x, 3, half + x, 3);
        for (int y = 0; side > 1 && y < PATCH; y++)
            transform_taps(half + 3 * y, 1, layer.weights + y * PATCH * size + at, size);
    }
    ipc_release(job, mark);
    return layer;
}

/* With the sizes known where it is called, every address is a constant from a pointer. */
INLINE void multiply(const float *input, int rows, int inputs, const float *weights, int outputs,
                     float *output) {
    for (int column = 0; column < outputs; column += COLUMNS) {
        for (int row = 0; row < rows; row += ROWS) {
            const float *from = input + row * inputs, *strip = weights + column * inputs;
            Floats sums[ROWS][VECTORS];
            unrolled_for (int r = 0; r < ROWS; r++)
                unrolled_for (int v = 0; v < VECTORS; v++) sums[r][v] = (Floats){0};
            unrolled_by_4_for (int i = 0; i < inputs; i++, from++, strip += COLUMNS) {
                Floats row_of_weights[VECTORS];
                unrolled_for (int v = 0; v < VECTORS; v++)
                    row_of_weights[v] = load_once(strip + v * LANES);
                unrolled_for (int r = 0; r < ROWS; r++)
                    unrolled_for (int v = 0; v < VECTORS; v++)
                        sums[r][v] += row_of_weights[v] * from[r * inputs];
            }
            unrolled_for (int r = 0; r < ROWS; r++)
                unrolled_for (int v = 0; v < VECTORS; v++)
                    store(output + (row + r) * outputs + column + v * LANES, sums[r][v]);
        }
    }
}

static void product(const Layer *layer, int term, const float *input, int rows, float *output) {
    const float *weights = layer->weights + term * layer->inputs * layer->outputs;
    if (layer->inputs == 32) multiply(input, rows, 32, weights, layer->outputs, output);
    else if (layer->inputs == 64) multiply(input, rows, 64, weights, layer->outputs, output);
    else multiply(input, rows, 128, weights, layer->outputs, output);
}

void ipc_mix(const Layer *layer, const float *input, float *output) {
    product(layer, 0, input, SPAN, output);
    for (int x = 0; x < SPAN; x++, output += layer->outputs)
        for (int c = 0; c < layer->outputs; c += LANES)
            store(output + c, load(output + c) + load(layer->biases + c));
}

static inline void to_terms(const Floats d[PATCH], float *terms, int stride) {
    Floats even = d[4] - d[2] * 4.0f, odd = d[3] - d[1] * 4.0f;
    Floats outer = d[4] - d[2], inner = d[3] - d[1];
    store(terms, (d[0] - d[2]) * 4.0f + outer);
    store(terms + stride, even + odd);
    store(terms + 2 * stride, even - odd);
    store(terms + 3 * stride, outer + (inner + inner));
    store(terms + 4 * stride, outer - (inner + inner));
    store(terms + 5 * stride, d[5] - d[3] - inner * 4.0f);
}

static inline void from_terms(const float *terms, int stride, Floats pixels[BAND]) {
    Floats m[PATCH];
    unrolled_for (int i = 0; i < PATCH; i++) m[i] = load(terms + i * stride);
    Floats near_sum = m[1] + m[2], near = m[1] - m[2], far_sum = m[3] + m[4], far = m[3] - m[4];
    pixels[0] = m[0] + near_sum + far_sum;
    pixels[1] = near + (far + far);
    pixels[2] = near_sum + far_sum * 4.0f;
    pixels[3] = near + far * 8.0f + m[5];
}

static void transform_span(const Band *band, int left, int channels, float *terms) {
    enum { ROW = (SPAN + 2) * LANES };
    for (int c = 0; c < channels; c += LANES) {
        float columns[PATCH * ROW];
        Floats d[PATCH];
        for (int x = 0; x < SPAN + 2; x++) {
            int at = (left + x - 1) * channels + c;
            unrolled_for (int y = 0; y < PATCH; y++) d[y] = load(band->input[y] + at);
            to_terms(d, columns + x * LANES, ROW);
        }
        for (int y = 0; y < PATCH; y++) {
            for (int patch = 0; patch < PATCHES; patch++) {
                const float *from = columns + y * ROW + patch * BAND * LANES;
                unrolled_for (int x = 0; x < PATCH; x++) d[x] = load(from + x * LANES);
                to_terms(d, terms + y * PATCH * TERM_STRIDE + patch * channels + c, TERM_STRIDE);
            }
        }
    }
}

static void finish_span(const Layer *layer, const Band *band, int left, const float *terms) {
    int channels = layer->outputs;
    for (int patch = 0; patch < PATCHES; patch++) {
        for (int c = 0; c < channels; c += LANES) {
            float rows[BAND * PATCH * LANES];
            Floats pixels[BAND], bias = load(layer->biases + c);
            for (int x = 0; x < PATCH; x++) {
                from_terms(terms + x * TERM_STRIDE + patch * channels + c, PATCH * TERM_STRIDE,
                           pixels);
                unrolled_for (int y = 0; y < BAND; y++)
                    store(rows + (y * PATCH + x) * LANES, pixels[y]);
            }
            for (int y = 0; y < BAND; y++) {
                int at = (left + patch * BAND) * channels + c;
                float *output = band->output[y];
                const float *added = band->added[y];
                bool rectified = band->rectified;
                from_terms(rows + y * PATCH * LANES, LANES, pixels);
                unrolled_for (int x = 0; x < BAND; x++, at += channels) {
                    Floats v = pixels[x] + bias;
                    if (added) v += load(added + at);
                    store(output + at, rectified ? where_positive(v, v) : v);
                }
            }
        }
    }
}

float *ipc_new_convolution_scratch(Job *job) { return NEW(job, float, (TERMS + 1) * TERM_STRIDE); }

void ipc_convolve(const Layer *layer, const Band *band, float *scratch) {
    /* Each product takes the place of the term before it, which keeps the scratch small. */
    float *terms = scratch + TERM_STRIDE;
    for (int left = 0; left < band->width; left += SPAN) {
        int rows = round_up(imin(band->width - left, SPAN), BAND * ROWS) / BAND;
        transform_span(band, left, layer->inputs, terms);
        for (int term = 0; term < TERMS; term++)
            product(layer, term, terms + term * TERM_STRIDE, rows, scratch + term * TERM_STRIDE);
        finish_span(layer, band, left, scratch);
    }
}
