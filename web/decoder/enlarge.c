/* docs/format.md, "Reduction". */
#include "pixels.h"

enum { TAPS = 6 };

typedef struct {
    int index[TAPS];
    float weight[TAPS];
} Taps;

static double sinc(double x) { return x == 0 ? 1 : sin(PI * x) / (PI * x); }

static Taps taps_of(int i, int from, int to) {
    double place = (i + 0.5) * from / to - 0.5, weights[TAPS], total = 0;
    int first = (int)floor(place) - 2;
    for (int k = 0, j = first; k < TAPS; k++, j++)
        total += weights[k] = j >= 0 && j < from ? sinc(place - j) * sinc((place - j) / 3) : 0;
    Taps taps;
    for (int k = 0; k < TAPS; k++) {
        taps.index[k] = iclip(first + k, 0, from - 1);
        taps.weight[k] = (float)(weights[k] / total);
    }
    return taps;
}

float *ipc_enlarge(Job *job, const ipc_header *header, const float *plane) {
    int width = header->width, narrow = header->plane_width;
    float *result = NEW(job, float, width * header->height);
    Block *mark = job->top;
    float *line = NEW(job, float, narrow);
    Taps *across = NEW(job, Taps, width);
    if (failed(job)) return NULL;
    for (int x = 0; x < width; x++) across[x] = taps_of(x, narrow, width);
    for (int y = 0; y < header->height; y++) {
        Taps down = taps_of(y, header->plane_height, header->height);
        for (int x = 0; x < narrow; x++) {
            float sum = 0;
            for (int k = 0; k < TAPS; k++)
                sum += down.weight[k] * plane[down.index[k] * narrow + x];
            line[x] = sum;
        }
        for (int x = 0; x < width; x++) {
            float sum = 0;
            for (int k = 0; k < TAPS; k++) sum += across[x].weight[k] * line[across[x].index[k]];
            result[y * width + x] = sum;
        }
    }
    ipc_release(job, mark);
    return result;
}
