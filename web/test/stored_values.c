/* Writes what the golden files' digests are taken of, for the file on standard input: each plane's
 * points and then its values, in this machine's byte order.
 */
#include "../ipcdec/files.h"

static void keep(void *files, int plane, double value) {
    fwrite(&value, sizeof value, 1, ((FILE **)files)[plane]);
}

int main(void) {
    size_t size = 0;
    uint8_t *data = read_whole(stdin, &size);
    ipc_header header;
    ipc_weights weights = {0};
    ipc_picture picture;
    FILE *files[4] = {tmpfile(), tmpfile(), tmpfile(), tmpfile()};
    if (ipc_read_header(data, size, IPC_DEFAULT_MAX_PIXELS, &header).status) return 1;
    for (int file = 0; file < IPC_WEIGHT_FILES; file++)
        if (header.needs[file]) load_weights(&weights, file);
    if (ipc_decode(&header, &weights, &(ipc_observer){keep, files}, &picture).status) return 1;
    for (int plane = 0; plane < header.planes; plane++) {
        for (int at = 0; at < header.plane_width * header.plane_height; at++) {
            int32_t point[2] = {at / header.plane_width, at % header.plane_width};
            if (picture.marks[at] >> plane & 1) fwrite(point, sizeof point, 1, stdout);
        }
        rewind(files[plane]);
        uint8_t *values = read_whole(files[plane], &size);
        fwrite(values, 1, size, stdout);
    }
    return 0;
}
