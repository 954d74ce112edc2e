/* Areas by the distance 5 max + 2 min, which is that of steps of 5 along and 7 across. */
#include "points.h"

/* A pixel holds its distance above the index of its point, so the least wins a tie too. */
#define ALONG ((int64_t)5 << 28)
#define ACROSS ((int64_t)7 << 28)
#define FAR ((int64_t)1 << 62)

static inline int64_t least(int64_t a, int64_t b) { return a < b ? a : b; }

static inline void sweep(int64_t *row, const int64_t *last, int width, int direction) {
    int64_t carried = FAR;
    for (int i = 0, x = direction > 0 ? 0 : width - 1; i < width; i++, x += direction) {
        int64_t diagonal = least(last[x - 1], last[x + 1]) + ACROSS;
        int64_t best = least(least(row[x], last[x] + ALONG), diagonal);
        row[x] = carried = least(best, carried + ALONG);
    }
}

void ipc_count_areas(Job *job, const Mask *mask, int width, int height, int *areas) {
    Block *mark = job->top;
    int stride = width + 1, size = stride * (height + 2) + 1;
    int64_t *cells = NEW(job, int64_t, size);
    if (!cells) return;
    for (int at = 0; at < size; at++) cells[at] = FAR;
    cells += stride + 1;
    for (int i = 0; i < mask->count; i++) cells[mask->points[i].y * stride + mask->points[i].x] = i;
    for (int y = 0; y < height; y++) sweep(cells + y * stride, cells + (y - 1) * stride, width, 1);
    for (int y = height - 1; y >= 0; y--) {
        int64_t *row = cells + y * stride;
        sweep(row, row + stride, width, -1);
        for (int x = 0; x < width; x++) areas[row[x] & (IPC_MOST_PIXELS - 1)]++;
    }
    ipc_release(job, mark);
}
