/* The quick profile of the coder of exact samples: docs/format-exact.md. */
#ifndef IPC_QUICK_H
#define IPC_QUICK_H

#include "exact_coder.h"

/* Stands in for ipc_scan. It needs the coder's stream, width and channels, and no weights. */
void ipc_scan_quickly(const Exact *coder, int height, RowWriter *write, const void *context);

#endif
