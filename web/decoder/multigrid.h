/* A V-cycle for a grid of pixels that are joined by weighted links, and each tied to zero. */
#ifndef IPC_MULTIGRID_H
#define IPC_MULTIGRID_H

#include "job.h"

typedef struct Grid Grid;

struct Grid {
    int width, height;
    /* The links to the right and down, and the tie. A pixel with none of them stays zero. */
    double *across, *down, *tie;
    double *inverse, *load, *solution;
    Grid *coarser;
};

/* An array of zeros with a row and a pixel to spare at each end, so that stencils need no tests. */
double *ipc_new_padded(Job *job, int width, int height);
Grid *ipc_make_grid(Job *job, int width, int height);
/* Carries new links and ties down to the coarser grids. */
void ipc_coarsen(Grid *grid);
/* Sets the solution to a symmetric approximation of the inverse, times the load. */
void ipc_cycle(Grid *grid);

#endif
