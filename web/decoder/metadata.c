/* docs/format.md, "Metadata". */
#include "fields.h"

enum { RESERVED_FLAGS = 0xC0, LARGEST_BODY = 1 << 24 };

/* The length that a record must have, and the flag that stands for it. Either may be 0. */
static const struct {
    int length, flag;
} RULES[IPC_RECORDS] = {
    [IPC_ICC] = {0, IPC_SRGB_PROFILE},
    [IPC_GAMA] = {4, IPC_SRGB_GAMA},
    [IPC_CHRM] = {32, IPC_SRGB_CHRM},
    [IPC_SRGB] = {1, IPC_SRGB_CHUNK},
    [IPC_CICP] = {4, 0},
    [IPC_MDCV] = {24, 0},
    [IPC_CLLI] = {8, 0},
};

ipc_result ipc_read_metadata(int flags, ipc_bytes body, ipc_bytes records[IPC_RECORDS]) {
    Job job = {0};
    for (int i = 0; i < IPC_RECORDS; i++) records[i] = (ipc_bytes){body.data, 0};
    if (flags & RESERVED_FLAGS) NEWER(&job, "metadata");
    if (body.size > LARGEST_BODY)
        fail(&job, IPC_TOO_LARGE, "the metadata is larger than the limit of 16 MiB");
    if (!body.size) return job.result;

    Fields fields = {&job, body, 0};
    int lengths[IPC_RECORDS] = {0}, count = flags & IPC_MORE_RECORDS ? IPC_RECORDS : IPC_GEO;
    for (int i = 0; i < count; i++) lengths[i] = read_number(&fields);
    if (cut_sections(&fields, lengths, IPC_RECORDS, records).size)
        MALFORMED(&job, "its metadata has bytes after the last record");
    for (int i = 0; i < IPC_RECORDS; i++) {
        if (lengths[i] && flags & RULES[i].flag)
            MALFORMED(&job, "its metadata has both a flag and a record for the same thing");
        if (lengths[i] && RULES[i].length && lengths[i] != RULES[i].length)
            MALFORMED(&job, "a colour chunk in its metadata has the wrong length");
    }
    return job.result;
}
