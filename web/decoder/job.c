#include "job.h"

/* Slack for alignment would hide a small overrun from the address sanitizer. */
enum { ALIGNMENT = FUZZING ? 1 : 64 };

struct Block {
    Block *below;
    char *memory;
};

void *ipc_allocate_result(Job *job, uint64_t count, size_t size) {
    if (failed(job)) return NULL;
    void *memory = count < PTRDIFF_MAX / size ? calloc(count ? (size_t)count : 1, size) : NULL;
    if (!memory) fail(job, IPC_NO_MEMORY, "there is not enough memory for the picture");
    return memory;
}

void *ipc_allocate(Job *job, uint64_t count, size_t size) {
    Block *block = ipc_allocate_result(job, 1, sizeof(Block));
    if (!block) return NULL;
    *block = (Block){job->top, ipc_allocate_result(job, count * size + (ALIGNMENT - 1), 1)};
    job->top = block;
    return block->memory ? block->memory + (0 - (uintptr_t)block->memory) % ALIGNMENT : NULL;
}

void ipc_release(Job *job, Block *mark) {
    while (job->top != mark) {
        Block *block = job->top;
        job->top = block->below;
        free(block->memory);
        free(block);
    }
}
