/* The calls that give a picture: whole, a region of it, or its preview. */
#include "picture.h"

ipc_picture ipc_new_picture(Job *job, const ipc_header *header, ipc_box box) {
    uint64_t count = (uint64_t)box.width * (uint64_t)box.height * (uint64_t)header->channels;
    return (ipc_picture){.samples = ipc_allocate_result(job, count, (size_t)header->depth / 8),
                         .box = box};
}

void ipc_free_picture(ipc_picture *picture) {
    free(picture->samples);
    free(picture->marks);
    free(picture->measurements);
    *picture = (ipc_picture){0};
}

/* Ends a call. After an error the picture is empty. */
static ipc_result conclude(Job *job, ipc_picture *picture) {
    ipc_release(job, NULL);
    if (failed(job)) ipc_free_picture(picture);
    return job->result;
}

static ipc_result measure_and_conclude(Job *job, const ipc_header *header,
                                       const ipc_weights *weights, ipc_picture *picture) {
    if (header->type != IPC_PLAIN && !failed(job)) ipc_measure(job, header, weights, picture);
    return conclude(job, picture);
}

static ipc_box whole_of(const ipc_header *header) {
    return (ipc_box){0, 0, header->width, header->height};
}

static void check_region(Job *job, const ipc_header *header, ipc_box box) {
    if (box.x < 0 || box.y < 0 || box.width < 1 || box.height < 1 ||
        box.width > header->width - box.x || box.height > header->height - box.y)
        fail(job, IPC_BAD_REGION, "the region is empty, or leaves the picture");
    ipc_check_size(job, box.width, box.height, header->max_pixels);
}

static ipc_picture new_canvas(Job *job, const ipc_header *header, ipc_box region) {
    ipc_picture canvas = ipc_new_picture(job, header, region);
    if (header->planes && !failed(job))
        canvas.marks = ipc_allocate_result(job, (uint64_t)(region.width * region.height), 1);
    return canvas;
}

static bool has_lost_tile(const ipc_header *header, const ipc_tile *tiles, ipc_box region) {
    for (int i = 0; i < header->tiles; i++)
        if (tiles[i].is_lost && common_box(tiles[i].box, region).width) return true;
    return false;
}

static bool needs_inpainting(const ipc_header *header, const ipc_tile *tiles, ipc_box region) {
    return !header->preview.size && has_lost_tile(header, tiles, region);
}

ipc_result ipc_start_canvas(const ipc_header *header, const ipc_weights *weights,
                            const ipc_tile *tiles, ipc_box region, ipc_picture *canvas) {
    Job job = {0};
    check_region(&job, header, region);
    if (header->tiles && header->lost_tiles == header->tiles && !header->preview.size)
        fail(&job, IPC_DAMAGED,
             "the file is damaged or truncated: not one of its tiles can be read");
    *canvas = new_canvas(&job, header, region);
    if (!failed(&job) && header->preview.size && has_lost_tile(header, tiles, region))
        ipc_fill_from_preview(&job, header, weights, tiles, canvas);
    return conclude(&job, canvas);
}

ipc_result ipc_finish_canvas(const ipc_header *header, const ipc_weights *weights,
                             const ipc_tile *tiles, ipc_picture *canvas) {
    Job job = {0};
    if (needs_inpainting(header, tiles, canvas->box)) ipc_inpaint_lost(&job, header, tiles, canvas);
    return measure_and_conclude(&job, header, weights, canvas);
}

/* Replaces the whole picture by a region of it. */
static void crop(Job *job, const ipc_header *header, ipc_box region, ipc_picture *picture) {
    ipc_picture canvas = new_canvas(job, header, region);
    ipc_tile all = {.box = whole_of(header)};
    if (!failed(job))
        ipc_paint(header, &all, picture, header->plane_width, header->plane_height, &canvas);
    ipc_free_picture(picture);
    *picture = canvas;
}

static void decode_tiles(Job *job, const ipc_header *header, const ipc_weights *weights,
                         ipc_box region, ipc_picture *canvas) {
    ipc_tile *tiles = NEW(job, ipc_tile, header->tiles);
    if (failed(job)) return;
    ipc_list_tiles(header, tiles);
    bool inpaints = needs_inpainting(header, tiles, region);
    ipc_box window = inpaints ? whole_of(header) : region;
    job->result = ipc_start_canvas(header, weights, tiles, window, canvas);
    for (const ipc_tile *tile = tiles; tile < tiles + header->tiles && !failed(job); tile++) {
        if (tile->is_lost || !common_box(tile->box, window).width) continue;
        ipc_header part;
        ipc_picture decoded;
        job->result = ipc_read_tile(header, tile, &part);
        ipc_decode_body(job, &part, weights, NULL, &decoded);
        if (!failed(job))
            ipc_paint(header, tile, &decoded, part.plane_width, part.plane_height, canvas);
        ipc_free_picture(&decoded);
    }
    if (!inpaints || failed(job)) return;
    ipc_inpaint_lost(job, header, tiles, canvas);
    crop(job, header, region, canvas);
}

/* Gives the samples and marks of a region, and no measurements. */
static ipc_picture decode_samples(Job *job, const ipc_header *header, const ipc_weights *weights,
                                  ipc_box region) {
    ipc_picture picture = {0};
    check_region(job, header, region);
    if (header->tiles) {
        decode_tiles(job, header, weights, region, &picture);
    } else {
        ipc_decode_body(job, header, weights, NULL, &picture);
        crop(job, header, region, &picture);
    }
    return picture;
}

ipc_result ipc_decode(const ipc_header *header, const ipc_weights *weights,
                      const ipc_observer *observer, ipc_picture *picture) {
    Job job = {0};
    if (header->tiles) *picture = decode_samples(&job, header, weights, whole_of(header));
    else ipc_decode_body(&job, header, weights, observer, picture);
    return measure_and_conclude(&job, header, weights, picture);
}

ipc_result ipc_decode_region(const ipc_header *header, const ipc_weights *weights, ipc_box region,
                             ipc_picture *picture) {
    Job job = {0};
    *picture = decode_samples(&job, header, weights, region);
    return measure_and_conclude(&job, header, weights, picture);
}

ipc_result ipc_decode_preview(const ipc_header *header, const ipc_weights *weights,
                              ipc_picture *picture) {
    Job job = {0};
    if (header->preview.size) {
        ipc_header small = ipc_preview_header(&job, header);
        ipc_decode_body(&job, &small, weights, NULL, picture);
        free(picture->marks);
        picture->marks = NULL;
    } else {
        ipc_picture large = decode_samples(&job, header, weights, whole_of(header));
        *picture = ipc_shrink(&job, header, &large);
        ipc_free_picture(&large);
    }
    return measure_and_conclude(&job, header, weights, picture);
}
