/* docs/format-planes.md, "The solve". */
#ifndef IPC_SOLVE_H
#define IPC_SOLVE_H

#include "points.h"

void ipc_solve_linear(Job *job, const ipc_header *header, const Mask *masks, float **planes);
void ipc_solve_tv(Job *job, const ipc_header *header, const Mask *mask, float *plane);

static inline void fail_to_converge(Job *job) {
    fail(job, IPC_UNSOLVED, "the inpainting system did not converge");
}

static inline double dot(const double *a, const double *b, int count) {
    double total = 0;
    for (int i = 0; i < count; i++) total += a[i] * b[i];
    return total;
}

#endif
