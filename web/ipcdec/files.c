#include "files.h"

#include <stdlib.h>

/* Relative to where the compiler runs or, if it cannot embed files, to where the program runs. */
#ifndef IPC_WEIGHTS
#define IPC_WEIGHTS "inpaintcodec/format/weights"
#endif

uint8_t *read_whole(FILE *file, size_t *size) {
    uint8_t *data = NULL;
    *size = 0;
    for (size_t room = 1 << 16;; room *= 2) {
        uint8_t *grown = room ? realloc(data, room) : NULL;
        if (!grown) break;
        data = grown;
        *size += fread(data + *size, 1, room - *size, file);
        if (ferror(file)) break;
        if (*size < room) return data;
    }
    free(data);
    return NULL;
}

#if defined(__GNUC__) && !defined(IPC_NO_EMBEDDING)

#if defined(__APPLE__)
#define IN_CONSTANTS(code) ".const_data\n" code ".text\n"
#elif defined(_WIN32)
#define IN_CONSTANTS(code) ".section .rdata,\"dr\"\n" code ".text\n"
#else
#define IN_CONSTANTS(code) ".pushsection .rodata\n" code ".popsection\n"
#endif
#define LABEL(name) ".globl ipc_" name "\nipc_" name ":\n"
#define EMBED(symbol, name) \
    __asm__(IN_CONSTANTS(LABEL(#symbol) ".incbin \"" IPC_WEIGHTS "/" name \
                                        "\"\n" LABEL(#symbol "_end"))); \
    extern const uint8_t symbol[] __asm__("ipc_" #symbol), \
        symbol##_end[] __asm__("ipc_" #symbol "_end")

EMBED(entropy_0, "entropy-0.npz");
EMBED(entropy_1, "entropy-1.npz");
EMBED(prior_0, "prior-0.npz");
EMBED(prior_1, "prior-1.npz");
EMBED(exact_0, "exact-0.npz");

ipc_result load_weights(ipc_weights *weights, int file) {
    static const uint8_t *const BOUNDS[IPC_WEIGHT_FILES][2] = {
        [IPC_ENTROPY_0] = {entropy_0, entropy_0_end}, [IPC_ENTROPY_1] = {entropy_1, entropy_1_end},
        [IPC_PRIOR_0] = {prior_0, prior_0_end},       [IPC_PRIOR_1] = {prior_1, prior_1_end},
        [IPC_EXACT_0] = {exact_0, exact_0_end},
    };
    size_t size = (uintptr_t)BOUNDS[file][1] - (uintptr_t)BOUNDS[file][0];
    return ipc_load_weights(weights, file, BOUNDS[file][0], size);
}

#else

ipc_result load_weights(ipc_weights *weights, int file) {
    const char *folder = getenv("IPC_WEIGHTS");
    char path[FILENAME_MAX];
    snprintf(path, sizeof path, "%s/%s", folder ? folder : IPC_WEIGHTS, ipc_weights_name(file));
    FILE *stream = fopen(path, "rb");
    size_t size = 0;
    uint8_t *data = stream ? read_whole(stream, &size) : NULL;
    if (stream) fclose(stream);
    ipc_result result = {IPC_BAD_WEIGHTS,
                         "cannot read the weights; set IPC_WEIGHTS to their folder"};
    if (data) result = ipc_load_weights(weights, file, data, size);
    free(data);
    return result;
}

#endif
