/* The target for libFuzzer. Its input is a file, whose checksum is repaired. */
#define _XOPEN_SOURCE 700
#include <signal.h>
#include <sys/time.h>
#include <time.h>

#include "../decoder/archive.h"
#include "../decoder/checksum.h"
#include "../ipcdec/files.h"

/* A hang is told by CPU time, which a busy machine does not stretch. */
enum { MAX_PIXELS = 4096, MOST_SECONDS = 20 };

static ipc_weights weights;
static unsigned long opened, decoded;
static double slowest;

static double cpu_seconds(void) { return (double)clock() / CLOCKS_PER_SEC; }

static void hung(int number) {
    (void)number;
    abort();
}

static void report(void) {
    fprintf(stderr, "%lu inputs had a sound header, and %lu gave a picture\n", opened, decoded);
    fprintf(stderr, "CPU seconds: %.0f in all, %.2f for the slowest\n", cpu_seconds(), slowest);
}

int LLVMFuzzerInitialize(int *count, char ***arguments) {
    (void)count, (void)arguments;
    for (int file = 0; file < IPC_WEIGHT_FILES; file++)
        if (load_weights(&weights, file).status) abort();
    signal(SIGVTALRM, hung);
    return atexit(report);
}

static void decode(const uint8_t *data, size_t size) {
    ipc_header header;
    ipc_picture picture;
    if (ipc_read_header(data, size, MAX_PIXELS, &header).status) return;
    ipc_status status = ipc_decode(&header, &weights, NULL, &picture).status;
    /* A solver that gives up is a fault too. */
    if (status != IPC_OK && status != IPC_MALFORMED) abort();
    opened++;
    decoded += status == IPC_OK;
    ipc_free_picture(&picture);
}

int LLVMFuzzerTestOneInput(const uint8_t *input, size_t size) {
    if (size < 4) return 0;
    uint8_t *data = malloc(size), inflated[256];
    uint32_t crc = checksum(input, size - 4);
    memcpy(data, input, size - 4);
    for (size_t i = 0; i < 4; i++) data[size - 4 + i] = (uint8_t)(crc >> 8 * i);
    setitimer(ITIMER_VIRTUAL, &(struct itimerval){.it_value.tv_sec = MOST_SECONDS}, NULL);
    double start = cpu_seconds();
    decode(data, size);
    slowest = larger(slowest, cpu_seconds() - start);
    /* What is not a picture may be packed weights. */
    if (data[0] != 'I') ipc_inflate((ipc_bytes){data, size}, inflated, sizeof inflated);
    free(data);
    return 0;
}
