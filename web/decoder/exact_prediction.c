/* docs/format-exact.md, "Prediction". No result depends on a matrix's entries below its diagonal,
 * so each row starts at the vector that holds its diagonal.
 */
#include "exact_coder.h"
#include "simd.h"

enum { BLOCK = 16, MATRICES = 512, COLUMNS = TAPS + 1 };

void ipc_start_prediction(Exact *coder) {
    for (int c = 0; c < coder->channel_count; c++) {
        Channel *channel = coder->channels + c;
        channel->matrices =
            NEW(coder->stream->job, Matrix, imin(coder->width / BLOCK + 3, MATRICES));
        channel->fitted_row = -1;
    }
}

static Matrix *matrix_of(const Channel *channel, int number) {
    return channel->matrices + number % MATRICES;
}

static int diagonal_vector(int row) { return row / LANES * LANES; }

static void fit(Channel *channel, int block) {
    Matrix *left = matrix_of(channel, block), *own = matrix_of(channel, block + 1);
    Matrix *right = matrix_of(channel, block + 2);
    float system[TAPS][COLUMNS], *a = channel->a;
    for (int i = 0; i < TAPS; i++) {
        for (int j = diagonal_vector(i); j < COLUMNS; j += LANES) {
            Floats middle = load(own->rows[i] + j);
            store(system[i] + j,
                  middle + (load(left->rows[i] + j) + load(right->rows[i] + j)) * 0.625f);
            store(own->rows[i] + j, middle * 0.8125f + 0x1p-30f);
        }
        system[i][i] += 32;
        system[i][TAPS] += 26 * a[i];
    }
    for (int i = 0; i < TAPS; i++) {
        float row[COLUMNS], inverse = 1 / (system[i][i] > 32 ? system[i][i] : 32);
        int first = diagonal_vector(i);
        for (int j = first; j < COLUMNS; j += LANES) store(row + j, load(system[i] + j) * inverse);
        for (int k = i + 1; k < TAPS; k++) {
            float factor = system[i][k];
            for (int j = diagonal_vector(k); j < COLUMNS; j += LANES)
                store(system[k] + j, load(system[k] + j) - load(row + j) * factor);
        }
        for (int j = first; j < COLUMNS; j += LANES) store(system[i] + j, load(row + j));
    }
    for (int i = TAPS - 1; i >= 0; i--) {
        float v = system[i][TAPS];
        for (int k = TAPS - 1; k > i; k--) v -= system[i][k] * a[k];
        a[i] = fabsf(v) < 16 ? v : 0;
    }
}

static void read_levels(Exact *coder) {
    for (int c = 0; c < coder->channel_count; c++) {
        Channel *channel = coder->channels + c;
        for (int i = 0; i < NEIGHBOURS; i++) channel->levels[i] = level_of(coder, coder->nb[i], c);
        channel->centre = (channel->levels[W] + channel->levels[N]) / 2.0;
    }
}

static double *add_taps(double *t, const Channel *channel, int count, double reach) {
    for (int i = 0; i < count; i++)
        t[i] = clip(channel->levels[i] - channel->centre, -reach, reach);
    return t + count;
}

void ipc_predict(Exact *coder, int c) {
    static const int LENT[5] = {0, 0, 10, 6, 4};
    Channel *channels = coder->channels, *channel = channels + c;
    int count = coder->channel_count, block = coder->x / BLOCK, busy = 0;
    if (channel->fitted_row != coder->y || channel->fitted_block != block) fit(channel, block);
    channel->fitted_row = coder->y;
    channel->fitted_block = block;
    if (c == 0) read_levels(coder);
    for (int d = 0; d < count; d++) {
        const int *l = channels[d].levels;
        busy += abs(l[W] - l[N]) + abs(l[N] - l[NE]) + abs(l[W] - l[NW]);
    }
    double reach = 2 + 1.5 * busy, *t = coder->t, sum = 0, spread = 0;
    for (int d = 0; d < c; d++) *t++ = channels[d].here - channels[d].centre;
    for (int d = 0; d < count; d++)
        if (d != c) t = add_taps(t, channels + d, LENT[count], reach);
    add_taps(t, channel, (int)(coder->t + TAPS - t), reach);
    for (int i = 0; i < TAPS; i++) sum += coder->t[i] * (double)channel->a[i];
    coder->mean = clip(channel->centre + sum, 0, channel->top);

    for (int i = 0; i < ERROR_NEIGHBOURS; i++) {
        const int8_t *offset = ipc_neighbour_offsets[i];
        coder->errors[i] = coder->around[i]->errors[c];
        spread += fabs(coder->errors[i]) * (1.0 / (offset[0] * offset[0] + offset[1] * offset[1]));
    }
    spread /= 6;
    if (c > 0) spread = 0.8 * spread + 0.15 * fabs(channels[c - 1].miss);
    coder->scale = 0.15 + spread + 0.02 * busy / count;
}

void ipc_learn(Exact *coder, int c, int level) {
    Channel *channel = coder->channels + c;
    double miss = channel->miss = level - coder->mean;
    channel->here = level;
    coder->trace->errors[c] = (float)miss;
    coder->t[TAPS] = level - channel->centre;
    float u = (float)(1 / (coder->scale * coder->scale + 0.3 * (1 + miss * miss))), t[COLUMNS];
    for (int j = 0; j < COLUMNS; j++) t[j] = (float)coder->t[j];
    Matrix *matrix = matrix_of(channel, coder->x / BLOCK + 1);
    for (int j = 0; j < COLUMNS; j += LANES) {
        Floats weighted = load(t + j) * u;
        for (int i = 0; i < imin(j + LANES, TAPS); i++)
            store(matrix->rows[i] + j, load(matrix->rows[i] + j) + weighted * t[i]);
    }
}
