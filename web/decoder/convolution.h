/* The layers of the prior, on rows of pixels whose channels lie side by side. */
#ifndef IPC_CONVOLUTION_H
#define IPC_CONVOLUTION_H

#include "job.h"

/* Winograd's F(4 × 4, 3 × 3) makes a band of 4 rows at once, in spans of 32 columns. */
enum { BAND = 4, PATCH = BAND + 2, SPAN = 32, MOST_CHANNELS = 64 };

typedef struct {
    int inputs, outputs; /* Multiples of 16. */
    float *weights, *biases;
} Layer;

typedef struct {
    const float *input[PATCH]; /* Each is read from column -1 to the end of the last span, and 1. */
    const float *added[BAND];  /* Added to the output, unless NULL. */
    float *output[BAND];
    int width;
    bool rectified;
} Band;

/* Loads the first of a layer's stored outputs. The side is 1 or 3. */
Layer ipc_load_layer(Job *job, ipc_bytes archive, const char *name, int side, int inputs,
                     int stored_outputs, int outputs);

float *ipc_new_convolution_scratch(Job *job);
void ipc_convolve(const Layer *layer, const Band *band, float *scratch);
/* A 1 × 1 layer, on the pixels of one span. */
void ipc_mix(const Layer *layer, const float *input, float *output);

#endif
