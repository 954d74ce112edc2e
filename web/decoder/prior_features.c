#include "prior.h"

/* The two rows of pixels under a row of blocks. Past the picture the last row and column repeat. */
typedef struct {
    const float *upper, *lower;
    int last;
} Rows;

static Rows rows_of(const ipc_header *header, const float *plane, int row) {
    int width = header->plane_width, last = header->plane_height - 1;
    return (Rows){plane + imin(2 * row, last) * width, plane + imin(2 * row + 1, last) * width,
                  width - 1};
}

static inline float mean_of(Rows rows, int column) {
    int left = imin(2 * column, rows.last), right = imin(2 * column + 1, rows.last);
    return ((rows.upper[left] + rows.upper[right]) + (rows.lower[left] + rows.lower[right])) / 4;
}

static inline float compressed(float v, float scale) {
    return copysignf(sqrtf(sqrtf(1 + fabsf(scale * v))) - 1, v);
}

static void add_slopes(const Inpainted *source, int p, int row, int left, int count, float *out) {
    const ipc_header *header = source->header;
    int last_row = round_up(header->plane_height, 4) / 2 - 1;
    int last_column = round_up(header->plane_width, 4) / 2 - 1;
    Rows own = rows_of(header, source->planes[p], row);
    Rows below = rows_of(header, source->planes[p], imin(row + 1, last_row));
    float scale = (float)(64 / header->base_step), mean = mean_of(own, left);
    for (int column = left; column < left + count; column++, out += PRIOR_FEATURES) {
        int x = imin(2 * column, own.last), beside = imin(2 * column + 1, own.last);
        float a = own.upper[x], b = own.upper[beside], c = own.lower[x], d = own.lower[beside];
        float next = mean_of(own, imin(column + 1, last_column));
        out[0] = compressed(((b - a) + (d - c)) / 2, scale);
        out[1] = compressed(((c - a) + (d - b)) / 2, scale);
        out[2] = compressed(((a - b) + (d - c)) / 2, scale);
        out[3] = compressed(next - mean, scale);
        out[4] = compressed(mean_of(below, column) - mean, scale);
        mean = next;
    }
}

static void add_points(const Inpainted *source, int row, int left, int count, float *features) {
    const ipc_header *header = source->header;
    for (int y = 2 * row; y < imin(2 * row + 2, header->plane_height); y++) {
        const uint8_t *marks = source->marks + y * header->plane_width;
        for (int x = 2 * left, stop = imin(2 * (left + count), header->plane_width); x < stop;
             x++) {
            if (!marks[x]) continue;
            float *out = features + (x / 2 - left) * PRIOR_FEATURES + 5 + 2 * (y % 2) + x % 2;
            for (int p = 0; p < header->colour_planes; p++)
                out[9 * p] = (float)(3 * (marks[x] >> p & 1));
        }
    }
}

void ipc_prior_features(const Inpainted *source, int row, int left, int count, float *features) {
    const ipc_header *header = source->header;
    bool grey = header->colour_planes == 1;
    double gain = grey ? sqrt(3) : 1, stiffness = header->model == IPC_BIHARMONIC ? 1 : -1;
    if (header->model == IPC_TENSION) stiffness = 2 / (1 + header->parameter) - 1;
    float constants[4] = {(float)clip(log2(header->base_step * gain) / 2 - 2.5, -2, 2),
                          (float)stiffness, grey, 1};
    memset(features, 0, (size_t)count * PRIOR_FEATURES * sizeof(float));
    for (int p = 0; p < header->colour_planes; p++)
        add_slopes(source, p, row, left, count, features + 9 * p);
    add_points(source, row, left, count, features);
    Rows first = rows_of(header, source->planes[0], row);
    for (int column = left; column < left + count; column++, features += PRIOR_FEATURES) {
        double a = first.upper[imin(2 * column, first.last)];
        features[27] = (float)clip(a * (gain / 220) - 1, -1.5, 1.5);
        memcpy(features + 28, constants, sizeof constants);
    }
}
