#ifndef IPC_WEIGHTS_H
#define IPC_WEIGHTS_H

#include "job.h"

/* What that file's loader returned, or NULL. */
const void *ipc_weights_of(const ipc_weights *weights, int file);

#endif
