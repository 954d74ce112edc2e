/* The WebAssembly module's exports. It holds one file at a time, and answers by numbers, so that
 * JavaScript need not know how a struct is laid out.
 */
#include <stdlib.h>

#include "decoder/ipc.h"

#define EXPORT(name) __attribute__((export_name(#name))) name

static ipc_result result;
static ipc_header header;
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

ipc_status EXPORT(readHeader)(const uint8_t *data, size_t size, uint32_t max_pixels) {
    return keep(ipc_read_header(data, size, max_pixels, &header));
}

/* In the order of FIELDS in src/module.ts. */
double EXPORT(field)(int index) {
    double fields[] = {header.version, header.width,       header.height,       header.channels,
                       header.depth,   header.plane_width, header.plane_height, header.planes,
                       header.model,   header.parameter,   header.points,       header.no_data};
    return fields[index];
}

const uint8_t *EXPORT(sectionStart)(int section) { return header.sections[section].data; }
size_t EXPORT(sectionSize)(int section) { return header.sections[section].size; }

int EXPORT(weightFiles)(void) { return IPC_WEIGHT_FILES; }
const char *EXPORT(weightsName)(int file) { return ipc_weights_name(file); }
bool EXPORT(lacks)(int file) { return header.needs[file] && !weights.loaded[file]; }

ipc_status EXPORT(loadWeights)(int file, const uint8_t *data, size_t size) {
    return keep(ipc_load_weights(&weights, file, data, size));
}

ipc_status EXPORT(decode)(void) { return keep(ipc_decode(&header, &weights, NULL, &picture)); }
void *EXPORT(samples)(void) { return picture.samples; }
uint8_t *EXPORT(marks)(void) { return picture.marks; }
void EXPORT(freePicture)(void) { ipc_free_picture(&picture); }

ipc_status EXPORT(readMetadata)(int flags, const uint8_t *body, size_t size) {
    return keep(ipc_read_metadata(flags, (ipc_bytes){body, size}, records));
}

const uint8_t *EXPORT(recordStart)(int record) { return records[record].data; }
size_t EXPORT(recordSize)(int record) { return records[record].size; }
