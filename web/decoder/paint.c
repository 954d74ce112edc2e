/* docs/format-tiles.md, "Painting". */
#include "picture.h"

/* How far a tile has faded in at a distance from its edge, from 1 to overlap + 1. */
static int ramp(int distance, bool fades, int overlap) {
    return (fades ? imin(distance, overlap) : overlap) + 1;
}

static void paint_samples(const ipc_header *header, const ipc_tile *tile,
                          const ipc_picture *decoded, ipc_picture *canvas) {
    Samples from = samples_of(header, decoded), to = samples_of(header, canvas);
    ipc_box box = tile->box, both = common_box(box, canvas->box);
    int overlap = header->overlap, whole = (overlap + 1) * (overlap + 1);
    size_t size = (size_t)(header->channels * header->depth / 8);
    for (int y = both.y; y < both.y + both.height; y++) {
        int down = ramp(y - box.y, tile->fades_top, overlap), left = both.width;
        int here = pixel_in(box, both.x, y), there = pixel_in(canvas->box, both.x, y);
        for (int x = both.x - box.x; left; x++, here++, there++, left--) {
            int opacity = down * ramp(x, tile->fades_left, overlap);
            if (opacity == whole) break;
            for (int c = 0; c < header->channels; c++) {
                int under = get_sample(&to, there, c), over = get_sample(&from, here, c);
                int mixed = (under * (whole - opacity) + over * opacity + whole / 2) / whole;
                set_sample(&to, there, c, c == 0 && mixed == header->no_data ? over : mixed);
            }
        }
        memcpy((uint8_t *)to.data + (size_t)there * size,
               (uint8_t *)from.data + (size_t)here * size, (size_t)left * size);
    }
}

/* The pixel under the centre of a plane's. */
static int moved(int place, int plane_side, int side) {
    return (int)((2 * (int64_t)place + 1) * side / (2 * (int64_t)plane_side));
}

void ipc_paint(const ipc_header *header, const ipc_tile *tile, const ipc_picture *decoded,
               int plane_width, int plane_height, ipc_picture *canvas) {
    paint_samples(header, tile, decoded, canvas);
    ipc_box box = tile->box;
    for (int at = 0; decoded->marks && canvas->marks && at < plane_width * plane_height; at++) {
        if (!decoded->marks[at]) continue;
        int x = box.x + moved(at % plane_width, plane_width, box.width);
        int y = box.y + moved(at / plane_width, plane_height, box.height);
        if (common_box((ipc_box){x, y, 1, 1}, canvas->box).width)
            canvas->marks[pixel_in(canvas->box, x, y)] |= decoded->marks[at];
    }
}

void ipc_paint_tile(const ipc_header *header, const ipc_tile *tile, const ipc_picture *decoded,
                    ipc_picture *canvas) {
    ipc_header part;
    if (!ipc_read_tile(header, tile, &part).status)
        ipc_paint(header, tile, decoded, part.plane_width, part.plane_height, canvas);
}
