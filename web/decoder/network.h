/* The networks of masks and values: docs/format-planes.md, "Exact arithmetic". */
#ifndef IPC_NETWORK_H
#define IPC_NETWORK_H

#include "job.h"

enum { MASK_FEATURES = 290, VALUE_FEATURES = 127, HIDDEN = 128, OUTPUTS = 16 };

typedef struct {
    int features;
    float *first, *second, *third;
} Trained;

typedef struct {
    Trained masks, values;
} EntropyWeights;

/* The inputs of a layer that are not zero, in order. The others would add nothing. */
typedef struct {
    int count;
    int index[MASK_FEATURES + 1];
    float value[MASK_FEATURES + 1];
} Inputs;

typedef struct {
    float third[(HIDDEN + 1) * OUTPUTS], output[OUTPUTS];
    const Trained *trained;
    Inputs features, hidden;
} Network;

void *ipc_load_entropy(Job *job, ipc_bytes archive);
Network *ipc_start_network(Job *job, const Trained *trained);
/* Turns the features into the output, and clears them. */
void ipc_run_network(Network *network);
void ipc_adapt_network(Network *network, const float changes[OUTPUTS]);

static inline void add_input(Inputs *inputs, int index, float value) {
    int count = inputs->count;
    inputs->index[count] = index;
    inputs->value[count] = value;
    inputs->count = count + (value != 0);
}

static inline double exponential(double x) {
    double s = clip(x, -30, 30) / 256, r = 1 + s * (1 + s * 0.5);
    for (int i = 0; i < 8; i++) r *= r;
    return r;
}

static inline int chance_of(double a, double b) {
    return (int)clip(((a + 1e-12) / (a + b + 2e-12)) * 65536, 16, 65520);
}

#endif
