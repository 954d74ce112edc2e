/* The weights' own files: ZIP archives of NumPy arrays. */
#ifndef IPC_ARCHIVE_H
#define IPC_ARCHIVE_H

#include "job.h"

/* Reads the array NAME.npy, of this many float16 or int8 numbers, in its stored order. */
void ipc_read_halves(Job *job, ipc_bytes archive, const char *name, float *values, int count);
void ipc_read_signed_bytes(Job *job, ipc_bytes archive, const char *name, int8_t *values,
                           int count);

/* Unpacks a DEFLATE stream (RFC 1951), and says whether it filled the output exactly. */
bool ipc_inflate(ipc_bytes packed, uint8_t *output, size_t size);

#endif
