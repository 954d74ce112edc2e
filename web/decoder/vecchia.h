/* Vecchia's approximate inverse of G on the points.
 *
 * From coarse to fine, each point is regressed on its nearest earlier ones. What is left of each is
 * then almost independent of the others.
 */
#ifndef IPC_VECCHIA_H
#define IPC_VECCHIA_H

#include "green.h"

typedef struct {
    int count, reach;
    int *order;      /* Indices into the mask. */
    int *neighbours; /* The same, reach of them for each point. */
    double *weights, *precisions;
} Vecchia;

Vecchia ipc_make_vecchia(Job *job, const Green *green, const Mask *mask);
/* The result sums to zero, and a constant in the residual does not change it. */
void ipc_apply_vecchia(const Vecchia *vecchia, const double *residual, double *result);

#endif
