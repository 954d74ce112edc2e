/* docs/format.md, "Pixels". */
#include "pixels.h"

/* What one unit of each plane adds to red, green and blue. */
static void colour_matrix(const ipc_header *header, double matrix[3][3]) {
    double r2 = 1 / sqrt(2), r3 = 1 / sqrt(3), r6 = 1 / sqrt(6);
    double opponent[3][3] = {{r3, r2, r6}, {r3, 0, -2 * r6}, {r3, -r2, r6}};
    double luminance[3][3] = {{r3, 0.2, 1.3}, {r3, 0.2, -0.7}, {r3, -1.8, 0.3}};
    double a = header->axis[0], b = header->axis[1], n = 1 + a * a + b * b;
    double turn[3][3] = {{1 - a * a - b * b, -2 * a, -2 * b},
                         {2 * a, 1 - a * a + b * b, -2 * a * b},
                         {2 * b, -2 * a * b, 1 + a * a - b * b}};
    for (int c = 0; c < 3; c++) {
        for (int p = 0; p < 3; p++) {
            double turned = 0;
            for (int k = 0; k < 3; k++) turned += luminance[c][k] * turn[k][p] / n;
            matrix[c][p] = header->has_axis ? turned : opponent[c][p];
        }
    }
}

void ipc_make_pixels(const ipc_header *header, float *const *planes, const Samples *samples) {
    int size = header->width * header->height, colours = header->channels > 2 ? 3 : 1;
    double low = header->low, high = header->high, scale = larger(high - low, 1) / 255;
    double matrix[3][3], peak = (1 << header->depth) - 1;
    bool grey = header->colour_planes == 1;
    const float *first = planes[0], *second = planes[grey ? 0 : 1], *third = planes[grey ? 0 : 2];
    Samples out = *samples;
    colour_matrix(header, matrix);
    for (int c = 0; c < colours; c++) {
        double y = grey ? 1 : matrix[c][0], u = grey ? 0 : matrix[c][1],
               v = grey ? 0 : matrix[c][2];
        for (int i = 0; i < size; i++) {
            double value = y * (double)first[i] + u * (double)second[i] + v * (double)third[i];
            set_sample(&out, i, c, (int)clip(low + scale * value + 0.5, low, high));
        }
    }
    if (header->alpha != IPC_OPAQUE && header->alpha != IPC_LOSSY_ALPHA) return;
    for (int i = 0; i < size; i++) {
        double value = header->alpha == IPC_OPAQUE ? 255 : (double)planes[header->planes - 1][i];
        set_sample(&out, i, colours, (int)clip(value * peak / 255 + 0.5, 0, peak));
    }
}

void ipc_mark_no_data(Job *job, const ipc_header *header, const uint8_t *missing,
                      const Samples *samples) {
    int value = header->no_data, beside = value == (1 << header->depth) - 1 ? value - 1 : value + 1;
    for (int i = 0; i < header->width * header->height; i++) {
        int flag = missing ? missing[i] : 0;
        if (flag > 1) MALFORMED(job, "its no-data mask is not of zeros and ones");
        if (flag || get_sample(samples, i, 0) == value)
            set_sample(samples, i, 0, flag ? value : beside);
    }
}
