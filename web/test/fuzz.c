/* The target for libFuzzer. Its input is a file, whose checksums are repaired at every level. The
 * four bytes that the last checksum replaces choose a region, and any damage to do afterwards.
 */
#define _XOPEN_SOURCE 700
#include <signal.h>
#include <sys/time.h>
#include <time.h>

#include "../decoder/archive.h"
#include "../decoder/checksum.h"
#include "../decoder/header.h"
#include "../ipcdec/files.h"

/* A hang is told by CPU time, which a busy machine does not stretch. */
enum { MAX_PIXELS = 6000, MOST_SECONDS = 20 };

static ipc_weights weights;
static unsigned long opened, decoded, tiled, rescued;
static double slowest;
static volatile sig_atomic_t is_time_up;

static double cpu_seconds(void) { return (double)clock() / CLOCKS_PER_SEC; }

static void hung(int number) {
    (void)number;
    abort();
}

static void run_out(int number) { is_time_up = number; }

static void report(void) {
    fprintf(stderr, "%lu inputs had a sound header, and %lu gave a picture\n", opened, decoded);
    fprintf(stderr, "%lu of those had tiles, and %lu had lost some\n", tiled, rescued);
    fprintf(stderr, "CPU seconds: %.0f in all, %.2f for the slowest\n", cpu_seconds(), slowest);
}

int LLVMFuzzerInitialize(int *count, char ***arguments) {
    (void)count, (void)arguments;
    for (int file = 0; file < IPC_WEIGHT_FILES; file++)
        if (load_weights(&weights, file).status) abort();
    signal(SIGVTALRM, hung);
    sigaction(SIGXCPU, &(struct sigaction){.sa_handler = run_out, .sa_flags = SA_RESTART}, NULL);
    return atexit(report);
}

/* Takes a number below count out of the choices. */
static int choose(uint64_t *choices, int count) {
    *choices = *choices * 6364136223846793005 + 1442695040888963407;
    return (int)((*choices >> 33) % (uint64_t)count);
}

static void seal(uint8_t *data, size_t size) {
    uint32_t crc = checksum(data, size - CHECKSUM_BYTES);
    for (size_t i = 0; i < CHECKSUM_BYTES; i++)
        data[size - CHECKSUM_BYTES + i] = (uint8_t)(crc >> 8 * i);
}

static int64_t tiles_along(int64_t side, int step, int overlap) {
    return side > overlap && step ? (side - overlap + step - 1) / step : 1;
}

/* Repairs the checksums of a table of tiles and of its parts, as far as the table can be read. */
static void seal_parts(uint8_t *data, size_t size) {
    Job job = {0};
    Fields fields = {&job, {data, size}, 8 * SIGNATURE_BYTES};
    int width = read_number(&fields), height = read_number(&fields);
    if (data[3] != TILED_VERSION || !read_bits(&fields, 1)) return;
    ipc_header header = ipc_blank_header(TILED_VERSION, width, height, 0);
    ipc_read_samples(&fields, &header);
    ipc_read_options(&fields, &header);
    int across = read_number(&fields), down = read_number(&fields), overlap = read_number(&fields);
    int64_t parts = 2 + tiles_along(width, across, overlap) * tiles_along(height, down, overlap);
    Fields lengths = fields;
    int64_t numbers = parts + 2 * (read_number(&(Fields){&job, fields.bytes, fields.position}) > 0);
    while (numbers-- && !failed(&job)) read_number(&fields);
    uint64_t start = (fields.position + 7) / 8 + CHECKSUM_BYTES;
    if (failed(&job) || start > size) return;
    seal(data, start);
    for (uint64_t length; parts--; start += length) {
        length = (uint64_t)read_number(&lengths);
        if (length >= CHECKSUM_BYTES && start + length <= size) seal(data + start, length);
    }
}

/* A solver that gives up is a fault too. */
static bool succeeded(ipc_result result) {
    ipc_status status = result.status;
    if (status && status != IPC_MALFORMED && status != IPC_DAMAGED && status != IPC_TOO_LARGE)
        abort();
    return !status;
}

static void check_crop(const void *whole, int width, const void *part, ipc_box box, size_t size) {
    for (int y = 0; y < box.height; y++)
        if (memcmp((const char *)whole + (size_t)((box.y + y) * width + box.x) * size,
                   (const char *)part + (size_t)(y * box.width) * size, (size_t)box.width * size))
            abort();
}

/* A region must be that crop of the whole picture, if the whole decodes. */
static void decode_region(const ipc_header *header, const ipc_picture *whole, uint64_t *choices) {
    ipc_box box = {.x = choose(choices, header->width), .y = choose(choices, header->height)};
    box.width = 1 + choose(choices, imin(header->width - box.x, 70));
    box.height = 1 + choose(choices, imin(header->height - box.y, 70));
    ipc_picture part;
    bool has_part = succeeded(ipc_decode_region(header, &weights, box, &part));
    if (whole->samples) {
        if (!has_part) abort();
        size_t size = (size_t)(header->channels * header->depth / 8);
        check_crop(whole->samples, header->width, part.samples, box, size);
        if (header->type != IPC_PLAIN)
            check_crop(whole->measurements, header->width, part.measurements, box,
                       ipc_type_size(header->type));
    }
    ipc_free_picture(&part);
}

static void decode(const uint8_t *data, size_t size, uint64_t *choices) {
    ipc_header header;
    ipc_picture picture, preview = {0};
    if (ipc_read_parts(data, size, MAX_PIXELS, choose(choices, 8), &header).status) return;
    bool has_picture = succeeded(ipc_decode(&header, &weights, NULL, &picture));
    opened++;
    decoded += has_picture;
    tiled += has_picture && header.tiles;
    rescued += has_picture && header.lost_tiles;
    if (choose(choices, header.tiles ? 2 : 8) == 0) decode_region(&header, &picture, choices);
    if (choose(choices, 8) == 0) succeeded(ipc_decode_preview(&header, &weights, &preview));
    ipc_free_picture(&picture);
    ipc_free_picture(&preview);
}

int LLVMFuzzerTestOneInput(const uint8_t *input, size_t size) {
    if (size < CHECKSUM_BYTES) return 0;
    uint8_t *data = malloc(size), inflated[256];
    uint64_t choices = little_endian(input + size - CHECKSUM_BYTES, CHECKSUM_BYTES);
    memcpy(data, input, size);
    seal_parts(data, size);
    seal(data, size);
    /* What is not a picture may be packed weights. */
    if (data[0] != 'I') ipc_inflate((ipc_bytes){data, size}, inflated, sizeof inflated);
    int damage = data[3] == TILED_VERSION ? choose(&choices, 8) : 0;
    for (int flips = damage - 4; flips > 0; flips--) data[choose(&choices, (int)size)] ^= 1;
    if (damage == 4) data = realloc(data, size = 1 + (size_t)choose(&choices, (int)size));
    setitimer(ITIMER_VIRTUAL, &(struct itimerval){.it_value.tv_sec = MOST_SECONDS}, NULL);
    double start = cpu_seconds();
    decode(data, size, &choices);
    slowest = larger(slowest, cpu_seconds() - start);
    free(data);
    if (is_time_up) {
        is_time_up = 0;
        report();
        raise(SIGUSR1); /* This asks libFuzzer to stop, which then skips atexit's functions. */
    }
    return 0;
}
