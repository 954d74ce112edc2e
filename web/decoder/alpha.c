/* docs/format.md, "Exact alpha in version 1". */
#include "pixels.h"
#include "stream.h"

enum { PAIRS = 7, RUN_STAGE = 18, LARGEST_CLASS = 12, CLASSES = 2 * LARGEST_CLASS + 1, MARGIN = 2 };

typedef struct {
    int64_t weight, uses;
} Context;

typedef struct {
    Stream stream;
    Context *contexts;
    int top, width;
    int *row, *above, *higher; /* Each has a margin of zeros. */
} Coder;

static int class_of(int guess, int threshold) {
    int gap = guess - threshold;
    int size = imin(bit_length((uint64_t)(gap < 0 ? -gap : gap + 1)), LARGEST_CLASS);
    return LARGEST_CLASS + (gap < 0 ? -size : size);
}

static bool answer(Coder *coder, int stage, int threshold, const int guesses[2 * PAIRS]) {
    Context *chosen[PAIRS];
    int64_t total = 0;
    for (int k = 0; k < PAIRS; k++) {
        int first = class_of(guesses[2 * k], threshold),
            second = class_of(guesses[2 * k + 1], threshold);
        chosen[k] = coder->contexts + ((stage * PAIRS + k) * CLASSES + first) * CLASSES + second;
        total += chosen[k]->weight;
    }
    int size = llabs(total) < 61439 ? (int)llabs(total) : 61439;
    int unlikely = (1 << 28) / (4096 + ((4096 + size % 4096) << size / 4096));
    int chance = total > 0 ? 65536 - unlikely : unlikely;
    bool bit = decide(&coder->stream, chance);
    int error = 65536 * bit - chance;
    for (int k = 0; k < PAIRS; k++) {
        chosen[k]->weight += (error * (24 + 19200 / (8 + chosen[k]->uses)) + 32768) >> 16;
        chosen[k]->uses += abs(error) > 4096;
    }
    return bit;
}

static int decode_level(Coder *coder, int x) {
    const int *row = coder->row + x, *above = coder->above + x, *higher = coder->higher + x;
    int w = row[-1], n = above[0], nw = above[-1], ne = above[1], top = coder->top;
    int guesses[2 * PAIRS] = {
        w,
        n,
        nw,
        ne,
        w + n - nw,
        w + ne - n,
        2 * w - row[-2],
        2 * n - higher[0],
        n + ne - higher[1],
        n + nw - higher[-1],
        2 * ne - higher[2],
        2 * nw - higher[-2],
        above[2],
        w + nw - above[-2],
    };
    bool mirrored = w + n > top;
    for (int k = 0; k < 2 * PAIRS; k++)
        guesses[k] = iclip(mirrored ? top - guesses[k] : guesses[k], 0, top);
    int least = 0, most = top;
    for (int stage = 0; least < most; stage++) {
        int threshold = stage == 0 ? 1 : stage == 1 ? top : (least + most + 1) / 2;
        if (answer(coder, stage, threshold, guesses)) least = threshold;
        else most = threshold - 1;
    }
    return mirrored ? top - least : least;
}

static void decode_row(Coder *coder) {
    int *row = coder->row, *above = coder->above, width = coder->width;
    bool broken = false;
    /* The run in the row above that holds column x - 1 stops here. */
    for (int x = 0, stop = -1; x < width;) {
        if (stop < x)
            for (stop = x; stop < width + MARGIN && above[stop] == above[x - 1];) stop++;
        int left = row[x - 1], length = above[x - 1] == left ? stop - 2 - x : 0;
        if (!broken && length > 0) {
            int guesses[2 * PAIRS] = {[2] = length, [6] = length, [10] = length};
            broken = !answer(coder, RUN_STAGE, 0, guesses);
            while (!broken && length--) row[x++] = left;
        } else {
            row[x] = decode_level(coder, x);
            broken &= row[x++] == left;
        }
    }
}

void ipc_decode_alpha_of_version_1(Job *job, const ipc_header *header, const Samples *alpha) {
    ipc_bytes section = header->sections[IPC_ALPHA];
    size_t prefix = (size_t)header->depth / 8;
    int divisor = 0, peak = (1 << header->depth) - 1, width = header->width;
    for (size_t at = 0; section.size > prefix && at < prefix; at++)
        divisor = 256 * divisor + section.data[at];
    if (!divisor || peak % divisor) {
        MALFORMED(job, "its alpha has no divisor of the peak");
        return;
    }
    Block *mark = job->top;
    Coder coder = {.top = peak / divisor, .width = width};
    coder.stream = open_stream(job, (ipc_bytes){section.data + prefix, section.size - prefix});
    coder.contexts = NEW(job, Context, (RUN_STAGE + 1) * PAIRS * CLASSES * CLASSES);
    int stride = width + 2 * MARGIN, *rows = NEW(job, int, 3 * stride);
    for (int y = 0; y < header->height && !failed(job); y++) {
        coder.row = rows + y % 3 * stride + MARGIN;
        coder.above = rows + (y + 2) % 3 * stride + MARGIN;
        coder.higher = rows + (y + 1) % 3 * stride + MARGIN;
        decode_row(&coder);
        for (int x = 0; x < width; x++) set_sample(alpha, y * width + x, 0, coder.row[x] * divisor);
    }
    close_stream(&coder.stream);
    ipc_release(job, mark);
}
