/* docs/format-planes.md, "The prior". */
#ifndef IPC_PRIOR_H
#define IPC_PRIOR_H

#include "job.h"

typedef struct PriorWeights PriorWeights;

enum { PRIOR_FEATURES = 32 };

/* What the features are made from. */
typedef struct {
    const ipc_header *header;
    float *const *planes;
    const uint8_t *marks;
} Inpainted;

void *ipc_load_prior(Job *job, ipc_bytes archive);
/* Replaces the colour planes by corrected ones. */
void ipc_apply_prior(Job *job, const ipc_header *header, const PriorWeights *weights,
                     const uint8_t *marks, float **planes);
/* Writes the features of some blocks in one row of blocks. */
void ipc_prior_features(const Inpainted *source, int row, int left, int count, float *features);

#endif
