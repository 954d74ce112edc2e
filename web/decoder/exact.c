/* docs/format-exact.md, "Channels". */
#include "exact.h"

#include "quick.h"

enum { LONGEST_NUMBER = 16, GAP_CONTEXTS = 2 * LONGEST_NUMBER + 3 };

/* The counts of one context of numbers. Those of the digits are made as a length first occurs. */
typedef struct {
    Counts lengths[LONGEST_NUMBER], *digits[LONGEST_NUMBER + 1];
} NumberCounts;

typedef struct {
    Counts repeats, constant, listed;
    NumberCounts first, step, gaps, gap[GAP_CONTEXTS];
} ChannelCounts;

/* How a channel of the picture follows from a colour. */
typedef struct {
    int coded; /* Or -1, and its sample is values[0]. */
    int *values;
} Source;

typedef struct {
    const Exact *coder;
    const Samples *samples;
    Source sources[4]; /* By their place in the order. */
} Output;

static int number(Stream *stream, NumberCounts *counts) {
    int length = 0, v = 1;
    while (length < LONGEST_NUMBER && counted(stream, counts->lengths + length)) length++;
    if (!counts->digits[length]) counts->digits[length] = NEW(stream->job, Counts, 1 << length);
    for (int i = 0; i < length && !failed(stream->job); i++)
        v = 2 * v + counted(stream, counts->digits[length] + v);
    return v;
}

static int *decode_levels(Stream *stream, ChannelCounts *counts, int depth, int pixels, int *top) {
    int64_t value = number(stream, &counts->first) - 1, step = number(stream, &counts->step),
            gap = 1;
    *top = number(stream, &counts->gaps);
    bool listed = counted(stream, &counts->listed);
    if (listed && *top >= pixels) MALFORMED(stream->job, "it lists more levels than it has pixels");
    int *values = NEW(stream->job, int, *top + 1);
    for (int i = 0; i <= *top && !failed(stream->job); i++) {
        if (i && listed) gap = number(stream, counts->gap + bit_length((uint64_t)(gap * gap)));
        if (i) value += step * gap;
        if (value >> depth) MALFORMED(stream->job, "a level of its samples is out of range");
        else values[i] = (int)value;
    }
    return values;
}

static void decode_channels(Exact *coder, int pixels, Output *output) {
    Stream *stream = coder->stream;
    ChannelCounts *counts = NEW(stream->job, ChannelCounts, 1);
    int depth = output->samples->depth;
    for (int p = 0; p < output->samples->channels && !failed(stream->job); p++) {
        Source *source = output->sources + p;
        if (p && counted(stream, &counts->repeats)) {
            int earlier = plain(stream, bit_length((uint64_t)p - 1));
            if (earlier < p) *source = output->sources[earlier];
            else MALFORMED(stream->job, "a channel repeats one that is not before it");
        } else if (counted(stream, &counts->constant)) {
            *source = (Source){-1, NEW(stream->job, int, 1)};
            if (source->values) source->values[0] = plain(stream, depth);
        } else {
            int c = coder->channel_count++;
            *source =
                (Source){c, decode_levels(stream, counts, depth, pixels, &coder->channels[c].top)};
        }
    }
}

/* The row may be NULL if no channel is coded. */
static void write_row(const void *context, int y, const Trace *row) {
    const Output *output = context;
    int width = output->coder->width, channels = output->samples->channels;
    for (int p = 0; p < channels; p++) {
        Source source = output->sources[p];
        int channel = channels > 2 && p < 2 ? 1 - p : p;
        for (int x = 0; x < width; x++) {
            int level = source.coded < 0 ? 0 : level_of(output->coder, row[x].colour, source.coded);
            set_sample(output->samples, y * width + x, channel, source.values[level]);
        }
    }
}

static void copy_stored(const uint8_t *data, int pixels, const Samples *samples) {
    for (int i = 0; i < pixels; i++)
        for (int c = 0; c < samples->channels; c++, data += samples->depth / 8)
            set_sample(samples, i, c, samples->depth == 8 ? data[0] : 256 * data[0] + data[1]);
}

void ipc_decode_exact(Job *job, const ipc_header *header, int section, const int8_t *weights,
                      const Samples *samples) {
    ipc_bytes bytes = header->sections[section];
    int pixels = header->width * header->height;
    if (bytes.size == (size_t)(pixels * samples->channels) * (size_t)(samples->depth / 8)) {
        copy_stored(bytes.data, pixels, samples);
        return;
    }
    Block *mark = job->top;
    Stream stream = open_stream(job, bytes);
    Exact coder = {.stream = &stream, .width = header->width};
    Output output = {.coder = &coder, .samples = samples};
    decode_channels(&coder, pixels, &output);
    if (coder.channel_count && header->is_quick) {
        ipc_scan_quickly(&coder, header->height, write_row, &output);
    } else if (coder.channel_count) {
        coder.memory = make_memory(job, pixels);
        ipc_start_exact_network(&coder, weights);
        ipc_start_prediction(&coder);
        ipc_scan(&coder, header->height, write_row, &output);
    } else {
        for (int y = 0; y < header->height && !failed(job); y++) write_row(&output, y, NULL);
    }
    close_stream(&stream);
    ipc_release(job, mark);
}
