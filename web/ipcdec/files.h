/* Whole files, and the weights. */
#ifndef IPCDEC_FILES_H
#define IPCDEC_FILES_H

#include <stdio.h>

#include "../decoder/ipc.h"

/* Returns memory to free, or NULL with errno set. */
uint8_t *read_whole(FILE *file, size_t *size);
/* Loads one file of weights: from the program itself, where the compiler could put it there. */
ipc_result load_weights(ipc_weights *weights, int file);

#endif
