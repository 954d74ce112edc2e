/* The WebAssembly module's exports. It holds one file at a time, and answers by numbers, so that
 * JavaScript need not know how a struct is laid out.
 */
#include <stdlib.h>

#include "decoder/ipc.h"

#define EXPORT(name) __attribute__((export_name(#name))) name

static ipc_result result;
static ipc_header file;
static ipc_tile *tiles;
static ipc_header chosen; /* The file's header, or a tile's. */
static ipc_weights weights;
static ipc_picture picture;
static ipc_bytes records[IPC_RECORDS];

static ipc_status keep(ipc_result latest) {
    result = latest;
    return result.status;
}

void *EXPORT(allocate)(size_t size) { return malloc(size ? size : 1); }
void EXPORT(release)(void *memory) { free(memory); }
const char *EXPORT(message)(void) { return result.message; }

ipc_status EXPORT(openFile)(const uint8_t *data, size_t size, uint32_t max_pixels, bool partial) {
    keep(ipc_read_parts(data, size, max_pixels, partial, &file));
    chosen = file;
    free(tiles);
    tiles = NULL;
    if (result.status || !file.tiles) return result.status;
    tiles = calloc((size_t)file.tiles, sizeof *tiles);
    if (!tiles) return keep((ipc_result){IPC_NO_MEMORY, "there is not enough memory for the file"});
    ipc_list_tiles(&file, tiles);
    return IPC_OK;
}

/* A tile is named by its place in the order of painting, and the whole file by -1. */
ipc_status EXPORT(choose)(int tile) {
    chosen = file;
    return tile < 0 ? IPC_OK : keep(ipc_read_tile(&file, &tiles[tile], &chosen));
}

/* In the order of FIELDS in src/module.ts. */
double EXPORT(field)(int index) {
    const ipc_header *h = &chosen;
    double fields[] = {
        h->version, h->width, h->height, h->channels, h->depth, h->plane_width, h->plane_height,
        h->planes, h->model, h->parameter, h->is_quick, h->bound, h->type,
        h->type ? h->has_true_no_data : h->no_data >= 0, h->type ? h->true_no_data : h->no_data,
        h->tiles, h->lost_tiles, h->is_damaged, h->is_metadata_lost, h->preview_width,
        (double)h->preview.size, (double)h->mapping_size};
    return fields[index];
}

const uint8_t *EXPORT(sectionStart)(int section) { return chosen.sections[section].data; }
size_t EXPORT(sectionSize)(int section) { return chosen.sections[section].size; }

bool EXPORT(isLost)(int tile) { return tiles[tile].is_lost; }
const ipc_box *EXPORT(tileBox)(int tile) { return &tiles[tile].box; }

int EXPORT(weightFiles)(void) { return IPC_WEIGHT_FILES; }
const char *EXPORT(weightsName)(int number) { return ipc_weights_name(number); }
bool EXPORT(needs)(int number) { return file.needs[number]; }
bool EXPORT(isLoaded)(int number) { return weights.loaded[number]; }

ipc_status EXPORT(loadWeights)(int number, const uint8_t *data, size_t size) {
    return keep(ipc_load_weights(&weights, number, data, size));
}

ipc_status EXPORT(decode)(void) { return keep(ipc_decode(&chosen, &weights, NULL, &picture)); }
ipc_status EXPORT(decodePreview)(void) {
    return keep(ipc_decode_preview(&file, &weights, &picture));
}

ipc_status EXPORT(decodeRegion)(int x, int y, int width, int height) {
    return keep(ipc_decode_region(&file, &weights, (ipc_box){x, y, width, height}, &picture));
}

ipc_status EXPORT(startCanvas)(void) {
    ipc_box whole = {0, 0, file.width, file.height};
    return keep(ipc_start_canvas(&file, &weights, tiles, whole, &picture));
}

void EXPORT(paintTile)(int tile, void *samples) {
    ipc_box box = {0, 0, tiles[tile].box.width, tiles[tile].box.height};
    ipc_paint_tile(&file, &tiles[tile], &(ipc_picture){.samples = samples, .box = box}, &picture);
}

ipc_status EXPORT(finishCanvas)(void) { return keep(ipc_finish_canvas(&file, &weights, tiles, &picture)); }

/* Gives the tile that was just decoded its measurements, as if it were a file's only tile. */
ipc_status EXPORT(measureTile)(int tile) {
    ipc_header alone = file;
    alone.tiles = 1;
    alone.lost_tiles = 0;
    return keep(ipc_finish_canvas(&alone, &weights, &tiles[tile], &picture));
}

const ipc_box *EXPORT(pictureBox)(void) { return &picture.box; }
void *EXPORT(samples)(void) { return picture.samples; }
void *EXPORT(measurements)(void) { return picture.measurements; }
uint8_t *EXPORT(marks)(void) { return picture.marks; }
void EXPORT(freePicture)(void) { ipc_free_picture(&picture); }

ipc_status EXPORT(readMetadata)(int flags, const uint8_t *body, size_t size) {
    return keep(ipc_read_metadata(flags, (ipc_bytes){body, size}, records));
}

const uint8_t *EXPORT(recordStart)(int record) { return records[record].data; }
size_t EXPORT(recordSize)(int record) { return records[record].size; }
