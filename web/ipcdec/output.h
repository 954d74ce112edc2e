/* Writing a picture as PAM, or measurements as .npy. */
#ifndef IPCDEC_OUTPUT_H
#define IPCDEC_OUTPUT_H

#include <stdio.h>

#include "../decoder/ipc.h"

typedef struct {
    const ipc_header *header;
    const ipc_picture *picture;
    bool is_npy;
} Output;

/* Closes the file, and says whether all went well. */
bool write_output(FILE *file, const Output *output);

#endif
