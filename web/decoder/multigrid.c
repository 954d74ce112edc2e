#include "multigrid.h"

double *ipc_new_padded(Job *job, int width, int height) {
    double *memory = NEW(job, double, width *(height + 2) + 2);
    return memory ? memory + width + 1 : NULL;
}

Grid *ipc_make_grid(Job *job, int width, int height) {
    Grid *grid = NEW(job, Grid, 1);
    if (!grid) return NULL;
    *grid = (Grid){.width = width, .height = height};
    double **arrays[] = {&grid->across,  &grid->down, &grid->tie,
                         &grid->inverse, &grid->load, &grid->solution};
    for (int i = 0; i < 6; i++) *arrays[i] = ipc_new_padded(job, width, height);
    if (width * height > 1) grid->coarser = ipc_make_grid(job, (width + 1) / 2, (height + 1) / 2);
    return grid;
}

static void clear(const Grid *grid, double *array) {
    memset(array, 0, (size_t)(grid->width * grid->height) * sizeof(double));
}

void ipc_coarsen(Grid *grid) {
    int width = grid->width;
    for (int i = 0; i < width * grid->height; i++) {
        double links =
            grid->across[i] + grid->across[i - 1] + grid->down[i] + grid->down[i - width];
        grid->inverse[i] = links + grid->tie[i] > 0 ? 1 / (links + grid->tie[i]) : 0;
    }
    Grid *coarse = grid->coarser;
    if (!coarse) return;
    clear(coarse, coarse->across);
    clear(coarse, coarse->down);
    clear(coarse, coarse->tie);
    for (int y = 0, i = 0; y < grid->height; y++) {
        for (int x = 0; x < width; x++, i++) {
            int cell = y / 2 * coarse->width + x / 2;
            /* A link between cells is twice as long as one between pixels. */
            if (x % 2) coarse->across[cell] += grid->across[i] / 2;
            if (y % 2) coarse->down[cell] += grid->down[i] / 2;
            coarse->tie[cell] += grid->tie[i];
        }
    }
    ipc_coarsen(coarse);
}

void ipc_cycle(Grid *grid) {
    int width = grid->width, size = width * grid->height;
    const double *across = grid->across, *down = grid->down, *inverse = grid->inverse;
    double *u = grid->solution;
    /* Gauss-Seidel from zero, which leaves as the residual the pull of each later neighbour. */
    for (int i = 0; i < size; i++)
        u[i] = (grid->load[i] + down[i - width] * u[i - width]) * inverse[i] +
               across[i - 1] * inverse[i] * u[i - 1];
    Grid *coarse = grid->coarser;
    if (!coarse) return;
    clear(coarse, coarse->load);
    for (int y = 0, i = 0; y < grid->height; y++)
        for (int x = 0; x < width; x++, i++)
            coarse->load[y / 2 * coarse->width + x / 2] +=
                across[i] * u[i + 1] + down[i] * u[i + width];
    ipc_cycle(coarse);
    for (int y = 0, i = 0; y < grid->height; y++)
        for (int x = 0; x < width; x++, i++)
            u[i] += coarse->solution[y / 2 * coarse->width + x / 2];
    for (int i = size - 1; i >= 0; i--) {
        double pull =
            across[i - 1] * u[i - 1] + down[i - width] * u[i - width] + down[i] * u[i + width];
        u[i] = (grid->load[i] + pull) * inverse[i] + across[i] * inverse[i] * u[i + 1];
    }
}
