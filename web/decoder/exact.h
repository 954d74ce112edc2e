/* The coder of exact samples: docs/format-exact.md. */
#ifndef IPC_EXACT_H
#define IPC_EXACT_H

#include "pixels.h"
#include "stream.h"

void *ipc_load_exact(Job *job, ipc_bytes archive);
/* Decodes one of the header's sections, of the picture's size. */
void ipc_decode_exact(Job *job, const ipc_header *header, int section, const int8_t *weights,
                      const Samples *samples);

#endif
