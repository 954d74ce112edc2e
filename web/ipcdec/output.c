#include "output.h"

static void write_pam(FILE *file, const ipc_header *header, const ipc_picture *picture) {
    static const char *const KINDS[] = {"GRAYSCALE", "GRAYSCALE_ALPHA", "RGB", "RGB_ALPHA"};
    fprintf(file, "P7\nWIDTH %d\nHEIGHT %d\nDEPTH %d\nMAXVAL %d\nTUPLTYPE %s\nENDHDR\n",
            picture->box.width, picture->box.height, header->channels, (1 << header->depth) - 1,
            KINDS[header->channels - 1]);
    size_t count = (size_t)(picture->box.width * picture->box.height * header->channels);
    if (header->depth == 8) fwrite(picture->samples, 1, count, file);
    for (size_t i = 0; header->depth == 16 && i < count; i++) {
        putc(((const uint16_t *)picture->samples)[i] >> 8, file);
        putc(((const uint16_t *)picture->samples)[i] & 255, file);
    }
}

/* Version 1.0 of NumPy's format, in this machine's byte order. */
static void write_npy(FILE *file, const ipc_header *header, const ipc_picture *picture) {
    enum { TEXT_BYTES = 118 }; /* With the ten bytes before it, a multiple of 64. */
    static const char KINDS[] = {
        [IPC_PLAIN] = 'u',  [IPC_INT8] = 'i',    [IPC_INT16] = 'i',  [IPC_INT32] = 'i',
        [IPC_UINT32] = 'u', [IPC_FLOAT32] = 'f', [IPC_FLOAT64] = 'f'};
    bool is_plain = header->type == IPC_PLAIN, is_little = *(uint8_t *)&(uint16_t){1};
    int size = is_plain ? header->depth / 8 : (int)ipc_type_size(header->type);
    int channels = is_plain ? header->channels : 1;
    char text[TEXT_BYTES], axis[16] = "";
    if (channels > 1) snprintf(axis, sizeof axis, ", %d", channels);
    snprintf(text, sizeof text, "{'descr': '%c%c%d', 'fortran_order': False, 'shape': (%d, %d%s)}",
             is_little ? '<' : '>', KINDS[header->type], size, picture->box.height,
             picture->box.width, axis);
    fprintf(file, "\x93NUMPY%c%c%c%c%-*s\n", 1, 0, TEXT_BYTES, 0, TEXT_BYTES - 1, text);
    fwrite(is_plain ? picture->samples : picture->measurements, (size_t)size,
           (size_t)(picture->box.width * picture->box.height * channels), file);
}

bool write_output(FILE *file, const Output *output) {
    (output->is_npy ? write_npy : write_pam)(file, output->header, output->picture);
    bool written = !ferror(file);
    return !fclose(file) && written;
}
