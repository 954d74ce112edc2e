/* One call's first error, and its memory, which is released like a stack. */
#ifndef IPC_JOB_H
#define IPC_JOB_H

#include "numbers.h"

#include "ipc.h"

#ifdef FUZZING_BUILD_MODE_UNSAFE_FOR_PRODUCTION
enum { FUZZING = 1 };
#else
enum { FUZZING = 0 };
#endif

typedef struct Block Block;

typedef struct {
    ipc_result result;
    Block *top;
} Job;

/* Keeps the first error only, so a caller may go on to a convenient place before it checks. */
static inline void fail(Job *job, ipc_status status, const char *message) {
    if (job->result.status == IPC_OK) job->result = (ipc_result){status, message};
}

static inline bool failed(const Job *job) { return job->result.status != IPC_OK; }

#define MALFORMED(job, cause) fail(job, IPC_MALFORMED, "the file is malformed: " cause)
#define NEWER(job, feature) \
    fail(job, IPC_NEWER, \
         "the file uses " feature " from a newer format version; upgrade inpaintcodec")

/* Zeroed memory that outlives the job, for free(). NULL if the job has failed. */
void *ipc_allocate_result(Job *job, uint64_t count, size_t size);
/* The same, but aligned to a cache line, and the job's to release. */
void *ipc_allocate(Job *job, uint64_t count, size_t size);
/* Frees all that was allocated since job->top was mark. */
void ipc_release(Job *job, Block *mark);

#define NEW(job, type, count) ((type *)ipc_allocate(job, (uint64_t)(count), sizeof(type)))

#endif
