/* What the readers of files with and without tiles share. */
#ifndef IPC_HEADER_H
#define IPC_HEADER_H

#include "fields.h"

enum { SIGNATURE_BYTES = 4, TILED_VERSION = 3, PREVIEW_SIDE = 256 };

ipc_header ipc_blank_header(int version, int width, int height, uint64_t max_pixels);
void ipc_check_size(Job *job, int width, int height, uint64_t max_pixels);
/* The channels and the depth. */
void ipc_read_samples(Fields *fields, ipc_header *header);
void ipc_read_options(Fields *fields, ipc_header *header);
/* All that follows the size of a picture without tiles, of a tile or of a preview. */
void ipc_read_body(Fields *fields, ipc_header *header);
/* All that follows the size of a tiled picture. */
void ipc_read_table(Fields *fields, ipc_header *header);
/* The header of the stored preview. */
ipc_header ipc_preview_header(Job *job, const ipc_header *header);
/* Checks the mapping, and sets the type, the bound and the true no-data value. */
void ipc_read_mapping(Job *job, ipc_header *header);

#endif
