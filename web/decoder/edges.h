/* The edges model: docs/format-edges.md. */
#ifndef IPC_EDGES_H
#define IPC_EDGES_H

#include "learner.h"

/* The regions are kept as one more level above the nodes. */
enum { NODE_LEVELS = 8, REGIONS = NODE_LEVELS };

typedef struct {
    int node, weight;
} Link;

typedef struct {
    int count;
    int *first, *area, *parent;
    /* Node i's neighbours of lower numbers are in links, from starts[i] up to starts[i + 1]. */
    int *starts;
    Link *links;
    uint8_t *degree; /* Counts all neighbours, up to 4. */
} Nodes;

typedef struct {
    int width, height;
    const uint8_t *marks;
    Nodes levels[NODE_LEVELS + 1];
    int *region; /* Of each pixel. */
} Pyramid;

void ipc_decode_edges(Job *job, const ipc_header *header, const ipc_observer *observer,
                      uint8_t *marks, float **planes);
void ipc_decode_cracks(Job *job, const ipc_header *header, uint8_t *marks);
Pyramid ipc_build_pyramid(Job *job, int width, int height, const uint8_t *marks);
void ipc_decode_blends(Stream *stream, const Pyramid *pyramid, int shades, uint8_t *blends);

/* Bits 0 to 3 say which of a pixel's sides are cracks: east, south, west and north. */
static inline int cracked_sides(const Pyramid *pyramid, int y, int x) {
    const uint8_t *mark = pyramid->marks + y * pyramid->width + x;
    return (*mark & IPC_CRACK_RIGHT ? 1 : 0) | (*mark & IPC_CRACK_BELOW ? 2 : 0) |
           (x && mark[-1] & IPC_CRACK_RIGHT ? 4 : 0) |
           (y && mark[-pyramid->width] & IPC_CRACK_BELOW ? 8 : 0);
}

#endif
