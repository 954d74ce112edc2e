#include "prior.h"

/* A block's a, b, c and d. Past the picture the last row and column repeat. */
static inline void read_block(const ipc_header *header, const float *plane, int row, int column,
                              float block[4]) {
    int width = header->plane_width, height = header->plane_height;
    for (int i = 0; i < 4; i++)
        block[i] = plane[imin(2 * row + i / 2, height - 1) * width + imin(2 * column + i % 2, width - 1)];
}

static inline float mean_of(const float block[4]) {
    return ((block[0] + block[1]) + (block[2] + block[3])) / 4;
}

static void add_plane(const Inpainted *source, int p, int row, int left, int count, float *out) {
    const ipc_header *header = source->header;
    int width = header->plane_width, height = header->plane_height;
    int last_row = round_up(height, 4) / 2 - 1, last_column = round_up(width, 4) / 2 - 1;
    float scale = (float)(64 / header->base_step);
    for (int column = left; column < left + count; column++, out += PRIOR_FEATURES) {
        float own[4], right[4], below[4];
        read_block(header, source->planes[p], row, column, own);
        read_block(header, source->planes[p], row, imin(column + 1, last_column), right);
        read_block(header, source->planes[p], imin(row + 1, last_row), column, below);
        float a = own[0], b = own[1], c = own[2], d = own[3], m = mean_of(own);
        float v[5] = {((b - a) + (d - c)) / 2, ((c - a) + (d - b)) / 2, ((a - b) + (d - c)) / 2,
                      mean_of(right) - m, mean_of(below) - m};
        for (int i = 0; i < 5; i++)
            out[i] = copysignf(sqrtf(sqrtf(1 + scale * fabsf(v[i]))) - 1, v[i]);
        for (int i = 0; i < 4; i++) {
            int y = 2 * row + i / 2, x = 2 * column + i % 2;
            out[5 + i] = y < height && x < width ? (float)(3 * (source->marks[y * width + x] >> p & 1)) : 0;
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
    for (int p = 0; p < header->colour_planes; p++)
        add_plane(source, p, row, left, count, features + 9 * p);
    for (int column = left; column < left + count; column++, features += PRIOR_FEATURES) {
        float block[4];
        read_block(header, source->planes[0], row, column, block);
        features[27] = (float)clip((double)block[0] * (gain / 220) - 1, -1.5, 1.5);
        memcpy(features + 28, constants, sizeof constants);
    }
}
