/* The stored points of a plane: docs/format-planes.md. */
#ifndef IPC_POINTS_H
#define IPC_POINTS_H

#include "network.h"
#include "stream.h"

typedef struct {
    int y, x;
} Point;

/* Points in raster order, and their values. */
typedef struct {
    int count;
    Point *points;
    double *values;
} Mask;

typedef struct {
    int octave, steepness, rows, columns;
    double *scales; /* NULL if every factor is 1. */
} StepMap;

/* Gives each plane its points, and room for their values. */
void ipc_decode_masks(Job *job, const ipc_header *header, const Trained *trained, Mask *masks);
void ipc_decode_values(Job *job, const ipc_header *header, const Trained *trained, Mask *masks);

StepMap ipc_decode_step_map(Job *job, const ipc_header *header);
double ipc_step_factor(const StepMap *map, Point point, int area);

/* Adds to each point's area the pixels that are nearest to it. */
void ipc_count_areas(Job *job, const Mask *mask, int width, int height, int *areas);

/* Reads a value's symbol under the network's mixture, and adapts the network. */
int64_t ipc_decode_symbol(Stream *stream, Network *network, double centre, double spread);

#endif
