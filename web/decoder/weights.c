#include "weights.h"

#include "exact.h"
#include "network.h"
#include "prior.h"

static const struct {
    const char *name;
    void *(*load)(Job *job, ipc_bytes archive);
} FILES[IPC_WEIGHT_FILES] = {
    [IPC_ENTROPY_0] = {"entropy-0.npz", ipc_load_entropy},
    [IPC_ENTROPY_1] = {"entropy-1.npz", ipc_load_entropy},
    [IPC_PRIOR_0] = {"prior-0.npz", ipc_load_prior},
    [IPC_PRIOR_1] = {"prior-1.npz", ipc_load_prior},
    [IPC_EXACT_0] = {"exact-0.npz", ipc_load_exact},
};

/* Each file's weights are a finished job, which holds their memory. */
typedef struct {
    Job job;
    const void *weights;
} Loaded;

static void unload(Loaded *loaded) {
    if (loaded) ipc_release(&loaded->job, NULL);
    free(loaded);
}

const char *ipc_weights_name(int file) { return FILES[file].name; }

ipc_result ipc_load_weights(ipc_weights *weights, int file, const uint8_t *data, size_t size) {
    Job job = {0};
    Loaded *loaded = ipc_allocate_result(&job, 1, sizeof(Loaded));
    if (!loaded) return job.result;
    loaded->weights = FILES[file].load(&job, (ipc_bytes){data, size});
    loaded->job = job;
    unload(failed(&job) ? loaded : weights->loaded[file]);
    if (!failed(&job)) weights->loaded[file] = loaded;
    return job.result;
}

const void *ipc_weights_of(const ipc_weights *weights, int file) {
    const Loaded *loaded = weights->loaded[file];
    return loaded ? loaded->weights : NULL;
}

void ipc_free_weights(ipc_weights *weights) {
    for (int file = 0; file < IPC_WEIGHT_FILES; file++) unload(weights->loaded[file]);
    *weights = (ipc_weights){0};
}
