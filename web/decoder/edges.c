/* docs/format-edges.md, "Values" and "Filling a plane". */
#include "edges.h"

enum { LEARNT_DIGITS = 12, LONGEST_SOURCE = 20, QUESTIONS = LONGEST_SOURCE + 1 };

/* The sources and leading digits are those of the plane before, until this one's replace them. */
typedef struct {
    Stream stream;
    Learner source_learner;
    Pyramid pyramid;
    double step;
    int shades;
    uint8_t *blends;
    int *sources[NODE_LEVELS], *leading;
    double *values; /* Of the regions. */
    double *u, *pull, *total;
} Coder;

static void decode_regions(Coder *coder) {
    Job *job = coder->stream.job;
    Block *mark = job->top;
    const Nodes *regions = coder->pyramid.levels + REGIONS;
    int width = coder->pyramid.width;
    Learner learner = make_learner(&coder->stream, 4, (const int[]){4096, 65536, 72, 8192});
    for (int r = 0; r < regions->count && !failed(job); r++) {
        int exponent = 6, first = regions->first[r], digits = 0;
        while (exponent > -10 && ldexp(regions->area[r], 2 * exponent) > coder->step * coder->step)
            exponent--;
        int length = 10 - exponent, guide = coder->leading[r] >> 6;
        int near =
            r ? coder->leading[coder->pyramid.region[first - (first < width ? 1 : width)]] : 0;
        for (int depth = 0; depth < imin(length, LEARNT_DIGITS); depth++) {
            int prefix = (1 << depth) + digits;
            int lead = iclip((near >> (11 - depth)) - 2 * digits, -2, 3);
            int contexts[MOST_SLOTS] = {prefix, (prefix + 1031 * guide) % 65536,
                                        6 * depth + lead + 2, 2 * prefix + (length > 7)};
            digits = 2 * digits + learnt(&learner, contexts);
        }
        int rest = imax(length - LEARNT_DIGITS, 0);
        digits = digits << rest | plain(&coder->stream, rest);
        coder->values[r] = ldexp(digits, exponent) - 512;
        coder->leading[r] = (int)((int64_t)digits << 12 >> length);
    }
    ipc_release(job, mark);
}

static const int SOURCE_SIZES[4] = {QUESTIONS * 8, QUESTIONS * 25, QUESTIONS * 27, QUESTIONS * 7};

static bool ask(Coder *coder, const int situation[4], int question) {
    int contexts[MOST_SLOTS] = {0};
    for (int s = 0; s < 4; s++) contexts[s] = situation[s] * QUESTIONS + question;
    return learnt(&coder->source_learner, contexts);
}

static int decode_source(Coder *coder, int n, int i) {
    const Nodes *nodes = coder->pyramid.levels + n;
    const int *sources = coder->sources[n];
    int active = 0, parent = n + 1 < NODE_LEVELS ? coder->sources[n + 1][nodes->parent[i]] : 0;
    int64_t sum = 0;
    for (int at = nodes->starts[i]; at < nodes->starts[i + 1]; at++) {
        active += sources[nodes->links[at].node] != 0;
        sum += sources[nodes->links[at].node];
    }
    int situation[4] = {n, 5 * (4 * nodes->area[i] >> 2 * n) + nodes->degree[i],
                        9 * imin(active, 2) + 3 * (sign(sum) + 1) + sign(parent) + 1,
                        iclip(sources[i], -3, 3) + 3};
    if (!ask(coder, situation, 0)) return 0;
    bool negative = ask(coder, situation, 1);
    int length = 1;
    while (length < LONGEST_SOURCE && ask(coder, situation, 1 + length)) length++;
    int size = (1 << (length - 1)) + plain(&coder->stream, length - 1);
    return negative ? -size : size;
}

static void decode_sources(Coder *coder) {
    for (int n = NODE_LEVELS - 1; n >= 0; n--) {
        const Nodes *nodes = coder->pyramid.levels + n;
        bool present = plain(&coder->stream, 1);
        for (int i = 0; i < nodes->count && !failed(coder->stream.job); i++)
            coder->sources[n][i] =
                present && (!n || nodes->degree[i]) ? decode_source(coder, n, i) : 0;
    }
}

static void smooth(Coder *coder, int n) {
    const Nodes *nodes = coder->pyramid.levels + n;
    double *u = coder->u, *pull = coder->pull, *total = coder->total, grip = ldexp(2, -n);
    for (int i = 0; i < nodes->count; i++) {
        total[i] = grip * nodes->area[i];
        pull[i] = total[i] * u[i];
        for (int at = nodes->starts[i]; at < nodes->starts[i + 1]; at++) {
            Link link = nodes->links[at];
            pull[i] += link.weight * u[link.node];
            pull[link.node] += link.weight * u[i];
            total[i] += link.weight;
            total[link.node] += link.weight;
        }
    }
    for (int i = 0; i < nodes->count; i++) u[i] = pull[i] / total[i];
}

static double blended(const Coder *coder, int y, int x) {
    int width = coder->pyramid.width, i = y * width + x, count = 0;
    if (!coder->blends[i]) return coder->u[i];
    int sides = cracked_sides(&coder->pyramid, y, x), offsets[4] = {1, width, -1, -width};
    double sum = 0;
    for (int side = 0; side < 4; side++) {
        if (!(sides >> side & 1)) continue;
        sum += coder->u[i + offsets[side]];
        count++;
    }
    return coder->u[i] + (sum / count - coder->u[i]) * coder->blends[i] / coder->shades;
}

static void fill_plane(Coder *coder, float *plane) {
    const Pyramid *pyramid = &coder->pyramid;
    memcpy(coder->u, coder->values, (size_t)pyramid->levels[REGIONS].count * sizeof(double));
    for (int n = NODE_LEVELS - 1; n >= 0; n--) {
        const Nodes *nodes = pyramid->levels + n;
        /* No parent has a higher number than its child, so this can be done in place. */
        for (int i = nodes->count - 1; i >= 0; i--) {
            int source = n ? coder->sources[n][i] : 0;
            double rise = source ? source * 3 * coder->step / sqrt(nodes->area[i]) : 0;
            coder->u[i] = coder->u[nodes->parent[i]] + rise;
        }
        for (int twice = 0; twice < 2; twice++) smooth(coder, n);
    }
    for (int y = 0, i = 0; y < pyramid->height; y++)
        for (int x = 0; x < pyramid->width; x++, i++)
            plane[i] = (float)(blended(coder, y, x) + coder->step * coder->sources[0][i]);
}

/* Returns how many points the plane has. */
static int mark_points(const Coder *coder, int plane, uint8_t *marks) {
    int count = 0;
    for (int n = 0; n <= REGIONS; n++) {
        const Nodes *nodes = coder->pyramid.levels + n;
        for (int i = 0; i < nodes->count; i++) {
            if (n < REGIONS && !coder->sources[n][i]) continue;
            count += !(marks[nodes->first[i]] >> plane & 1);
            marks[nodes->first[i]] |= (uint8_t)(1 << plane);
        }
    }
    return count;
}

static void show_values(const Coder *coder, int plane, const ipc_observer *observer) {
    const Nodes *levels = coder->pyramid.levels;
    for (int r = 0; r < levels[REGIONS].count; r++)
        observer->value(observer->context, plane, coder->values[r]);
    for (int n = 0; n < NODE_LEVELS; n++)
        for (int i = 0; i < levels[n].count; i++)
            observer->value(observer->context, plane, coder->sources[n][i]);
    for (int i = 0; i < levels->count; i++)
        observer->value(observer->context, plane, coder->blends[i]);
}

void ipc_decode_edges(Job *job, const ipc_header *header, const ipc_observer *observer,
                      uint8_t *marks, float **planes) {
    Block *mark = job->top;
    int size = header->plane_width * header->plane_height, points = 0;
    ipc_decode_cracks(job, header, marks);
    Coder coder = {.stream = open_stream(job, header->sections[IPC_VALUES]),
                   .step = header->base_step};
    coder.source_learner = make_learner(&coder.stream, 4, SOURCE_SIZES);
    coder.pyramid = ipc_build_pyramid(job, header->plane_width, header->plane_height, marks);
    const Nodes *levels = coder.pyramid.levels;
    for (int n = 0; n < NODE_LEVELS; n++) coder.sources[n] = NEW(job, int, levels[n].count);
    coder.leading = NEW(job, int, levels[REGIONS].count);
    coder.values = NEW(job, double, levels[REGIONS].count);
    coder.blends = NEW(job, uint8_t, size);
    coder.u = NEW(job, double, size);
    coder.pull = NEW(job, double, size);
    coder.total = NEW(job, double, size);
    coder.shades = plain(&coder.stream, 6);
    if (coder.shades) ipc_decode_blends(&coder.stream, &coder.pyramid, coder.shades, coder.blends);
    for (int p = 0; p < header->planes; p++) {
        decode_regions(&coder);
        decode_sources(&coder);
        if (failed(job)) return;
        points += mark_points(&coder, p, marks);
        if (observer) show_values(&coder, p, observer);
        fill_plane(&coder, planes[p]);
    }
    if (points != header->points) MALFORMED(job, "its points do not number what its header says");
    close_stream(&coder.stream);
    ipc_release(job, mark);
}
