/* G, the pseudo-inverse of a linear model's operator: L, or L (L + shift).
 *
 * A cosine transform of each line leaves, for each frequency, tridiagonal systems across the lines.
 */
#ifndef IPC_GREEN_H
#define IPC_GREEN_H

#include "fft.h"
#include "points.h"

/* A field keeps this many lines side by side, as the two parts of one Complex. */
enum { BUNDLE = 2 * DOUBLE_LANES };

typedef struct {
    int width, height, factors;
    double shifts[2];
    bool by_columns;
    int lines, length, bundles;
    size_t field_size;
    Fft fft;
    Root *quarters;
    double *eigenvalues, *strip, *pivots;
    /* G's kernel on the picture and its mirror images, by offsets up to the height and width. */
    double *kernel;
} Green;

Green ipc_make_green(Job *job, const ipc_header *header);
/* Applies G in place, to a field whose sum is zero. */
void ipc_apply_green(Green *green, double *field);

static inline size_t field_index(const Green *green, Point point) {
    size_t line = (size_t)(green->by_columns ? point.x : point.y);
    size_t along = (size_t)(green->by_columns ? point.y : point.x);
    return (line / BUNDLE * (size_t)green->length + along) * BUNDLE + line % BUNDLE;
}

#endif
