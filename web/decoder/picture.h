/* Decoded pictures, and parts of them. */
#ifndef IPC_PICTURE_H
#define IPC_PICTURE_H

#include "header.h"
#include "pixels.h"

static inline Samples samples_of(const ipc_header *header, const ipc_picture *picture) {
    return (Samples){picture->samples, header->depth, header->channels, 0, header->channels};
}

/* Its width and height are 0 if the two do not meet. */
static inline ipc_box common_box(ipc_box one, ipc_box other) {
    int x = imax(one.x, other.x), y = imax(one.y, other.y);
    int width = imin(one.x + one.width, other.x + other.width) - x;
    int height = imin(one.y + one.height, other.y + other.height) - y;
    return width > 0 && height > 0 ? (ipc_box){x, y, width, height} : (ipc_box){0};
}

/* The index of the picture's pixel (x, y) among those of a box. */
static inline int pixel_in(ipc_box box, int x, int y) {
    return (y - box.y) * box.width + (x - box.x);
}

/* Samples of zero, and no marks. */
ipc_picture ipc_new_picture(Job *job, const ipc_header *header, ipc_box box);
/* Decodes a picture without tiles, a tile or a preview. The caller frees it, after an error too. */
void ipc_decode_body(Job *job, const ipc_header *header, const ipc_weights *weights,
                     const ipc_observer *observer, ipc_picture *picture);
/* Copies what a picture and its marks, if it has any, share with the canvas. The marks are those
 * of planes of the given size. */
void ipc_paint(const ipc_header *header, const ipc_tile *tile, const ipc_picture *decoded,
               int plane_width, int plane_height, ipc_picture *canvas);
void ipc_fill_from_preview(Job *job, const ipc_header *header, const ipc_weights *weights,
                           const ipc_tile *tiles, ipc_picture *canvas);
void ipc_inpaint_lost(Job *job, const ipc_header *header, const ipc_tile *tiles,
                      ipc_picture *canvas);
/* Returns a picture at the size of a preview. */
ipc_picture ipc_shrink(Job *job, const ipc_header *header, const ipc_picture *picture);
/* Makes the measurements of a picture whose header has a mapping. */
void ipc_measure(Job *job, const ipc_header *header, const ipc_weights *weights,
                 ipc_picture *picture);

#endif
