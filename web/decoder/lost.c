/* docs/format-tiles.md, "Lost tiles". */
#include "picture.h"

/* Sweeps of diffusion at each scale. */
enum { SWEEPS = 8 };

/* Where a row or a column lies in the preview, in 256ths of its pixels. */
static int place_of(int at, int side, int small_side, bool is_smooth) {
    int place = (int)(128 * (2 * (int64_t)at + 1) * small_side / side) - 128;
    place = iclip(place, 0, 256 * (small_side - 1));
    return is_smooth ? place : (place + 128) / 256 * 256;
}

static int interpolated(const Samples *small, int width, int down, int across, int channel) {
    int64_t sum = 32768;
    for (int corner = 0; corner < 4; corner++) {
        int low = corner / 2, right = corner % 2;
        int weight =
            (low ? down % 256 : 256 - down % 256) * (right ? across % 256 : 256 - across % 256);
        int pixel = (down / 256 + low) * width + across / 256 + right;
        if (weight) sum += (int64_t)weight * get_sample(small, pixel, channel);
    }
    return (int)(sum >> 16);
}

static void enlarge_preview(const ipc_header *header, const ipc_picture *preview, ipc_box box,
                            ipc_picture *canvas) {
    Samples from = samples_of(header, preview), to = samples_of(header, canvas);
    bool is_smooth = header->no_data < 0 && !header->mapping_size;
    for (int y = box.y; y < box.y + box.height; y++) {
        int down = place_of(y, header->height, preview->box.height, is_smooth);
        for (int x = box.x; x < box.x + box.width; x++) {
            int across = place_of(x, header->width, preview->box.width, is_smooth);
            for (int c = 0; c < header->channels; c++)
                set_sample(&to, pixel_in(canvas->box, x, y), c,
                           interpolated(&from, preview->box.width, down, across, c));
        }
    }
}

void ipc_fill_from_preview(Job *job, const ipc_header *header, const ipc_weights *weights,
                           const ipc_tile *tiles, ipc_picture *canvas) {
    ipc_header small = ipc_preview_header(job, header);
    ipc_picture preview = {0};
    if (!failed(job)) ipc_decode_body(job, &small, weights, NULL, &preview);
    for (int i = 0; i < header->tiles && !failed(job); i++)
        if (tiles[i].is_lost)
            enlarge_preview(header, &preview, common_box(tiles[i].box, canvas->box), canvas);
    ipc_free_picture(&preview);
}

typedef struct {
    int width, height;
    float *values;
    uint8_t *known; /* At the coarser scales, how many of the four finer pixels are. */
} Plane;

static Plane new_plane(Job *job, int width, int height) {
    return (Plane){width, height, NEW(job, float, width *height),
                   NEW(job, uint8_t, width * height)};
}

static int coarse_pixel(Plane fine, int at) {
    return at / fine.width / 2 * ((fine.width + 1) / 2) + at % fine.width / 2;
}

/* Gives each unknown pixel the mean of itself and its four neighbours. */
static void sweep(Plane plane, float *before) {
    int width = plane.width, height = plane.height;
    memcpy(before, plane.values, (size_t)(width * height) * sizeof *before);
    for (int y = 0, at = 0; y < height; y++) {
        for (int x = 0; x < width; x++, at++) {
            if (plane.known[at]) continue;
            float above = before[y ? at - width : at],
                  below = before[y + 1 < height ? at + width : at];
            float beside = before[x ? at - 1 : at] + before[x + 1 < width ? at + 1 : at];
            plane.values[at] = (before[at] + above + below + beside) / 5;
        }
    }
}

/* Continues the known pixels smoothly, from the coarsest scale to the finest. */
static void fill(Job *job, Plane plane, float *scratch) {
    int size = plane.width * plane.height;
    if (size == 1) return;
    Block *mark = job->top;
    Plane coarse = new_plane(job, (plane.width + 1) / 2, (plane.height + 1) / 2);
    if (failed(job)) return;
    for (int at = 0; at < size; at++) {
        if (!plane.known[at]) continue;
        coarse.values[coarse_pixel(plane, at)] += plane.values[at];
        coarse.known[coarse_pixel(plane, at)]++;
    }
    for (int at = 0; at < coarse.width * coarse.height; at++)
        coarse.values[at] /= (float)imax(coarse.known[at], 1);
    fill(job, coarse, scratch);
    for (int at = 0; at < size; at++)
        if (!plane.known[at]) plane.values[at] = coarse.values[coarse_pixel(plane, at)];
    for (int i = 0; i < SWEEPS; i++) sweep(plane, scratch);
    ipc_release(job, mark);
}

void ipc_inpaint_lost(Job *job, const ipc_header *header, const ipc_tile *tiles,
                      ipc_picture *canvas) {
    int size = canvas->box.width * canvas->box.height;
    Samples samples = samples_of(header, canvas);
    Plane plane = new_plane(job, canvas->box.width, canvas->box.height);
    float *scratch = NEW(job, float, size);
    uint8_t *painted = NEW(job, uint8_t, size);
    if (failed(job)) return;
    for (int i = 0; i < header->tiles; i++) {
        ipc_box box = common_box(tiles[i].box, canvas->box);
        for (int y = box.y; !tiles[i].is_lost && y < box.y + box.height; y++)
            memset(painted + pixel_in(canvas->box, box.x, y), 1, (size_t)box.width);
    }
    for (int at = 0; at < size; at++)
        plane.known[at] = painted[at] && get_sample(&samples, at, 0) != header->no_data;
    for (int c = 0; c < header->channels && !failed(job); c++) {
        for (int at = 0; at < size; at++) plane.values[at] = (float)get_sample(&samples, at, c);
        fill(job, plane, scratch);
        for (int at = 0; at < size; at++)
            if (!painted[at]) set_sample(&samples, at, c, (int)lrintf(plane.values[at]));
    }
}
