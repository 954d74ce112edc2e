/* From planes to the picture: docs/format.md. */
#ifndef IPC_PIXELS_H
#define IPC_PIXELS_H

#include "job.h"

/* One channel or several of a picture's samples, of either depth. */
typedef struct {
    void *data;
    int depth, channels;
    int first, stride; /* Channel c of pixel i is sample i * stride + first + c. */
} Samples;

static inline void set_sample(const Samples *samples, int pixel, int channel, int value) {
    int at = pixel * samples->stride + samples->first + channel;
    if (samples->depth == 8) ((uint8_t *)samples->data)[at] = (uint8_t)value;
    else ((uint16_t *)samples->data)[at] = (uint16_t)value;
}

static inline int get_sample(const Samples *samples, int pixel, int channel) {
    int at = pixel * samples->stride + samples->first + channel;
    return samples->depth == 8 ? ((uint8_t *)samples->data)[at] : ((uint16_t *)samples->data)[at];
}

/* Returns a reduced plane at the picture's size. */
float *ipc_enlarge(Job *job, const ipc_header *header, const float *plane);
/* Writes every channel but exact alpha. */
void ipc_make_pixels(const ipc_header *header, float *const *planes, const Samples *samples);
/* The flags are NULL if no pixel is missing. */
void ipc_mark_no_data(Job *job, const ipc_header *header, const uint8_t *missing,
                      const Samples *samples);
void ipc_decode_alpha_of_version_1(Job *job, const ipc_header *header, const Samples *alpha);

#endif
