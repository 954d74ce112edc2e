/* docs/format-planes.md, "Masks". */
#include "points.h"
#include "simd.h"

/* A side has at most 28 bits, and features look three levels above a cell. */
enum { MOST_LEVELS = 32, MOST_COUNTED = 16 };

/* While a plane is read its cells hold 0 or 1. Afterwards they count its points, for guiding. */
typedef struct {
    int width, height;
    uint8_t *cells;
} Level;

typedef struct {
    Stream stream;
    Network *network;
    Level levels[4][MOST_LEVELS];
    int depth;
    float sparsity;
    /* The feature that a cell's content gives. */
    float occupied[2], empty[2], crowded[MOST_COUNTED + 1];
} Coder;

static int cell_at(const Level *level, int y, int x) {
    bool inside = y >= 0 && y < level->height && x >= 0 && x < level->width;
    return inside ? level->cells[y * level->width + x] : 0;
}

/* Adds a feature for each cell of a box, and returns the index after them. */
INLINE int add_box(Inputs *inputs, int index, const Level *level, int top, int left, int rows,
                   int columns, const float *feature_of) {
    bool inside =
        top >= 0 && left >= 0 && top + rows <= level->height && left + columns <= level->width;
    bool when_empty = feature_of[0] > 0;
    size_t count = (size_t)inputs->count;
    for (int y = top; y < top + rows; y++) {
        uint8_t copy[16];
        for (int x = 0; !inside && x < columns; x++) copy[x] = (uint8_t)cell_at(level, y, left + x);
        const uint8_t *row = inside ? level->cells + y * level->width + left : copy;
        unrolled_for (int x = 0; x < columns; x++) {
            int cell = row[x];
            inputs->index[count] = index++;
            inputs->value[count] = feature_of[cell];
            count += (cell == 0) == when_empty;
        }
    }
    inputs->count = (int)count;
    return index;
}

static void add_features(Coder *coder, int plane, int l, int y, int x) {
    Inputs *in = &coder->network->features;
    const Level *own = coder->levels[plane] + l;
    int at = add_box(in, 0, own, 2 * y - 6, 2 * x - 6, 6, 14, coder->occupied);
    at = add_box(in, at, own, 2 * y, 2 * x - 6, 2, 6, coder->occupied);
    at = add_box(in, at, own + 1, y - 3, x - 3, 7, 7, coder->occupied);
    for (int k = 1; k <= 3; k++)
        at = add_box(in, at, own + 1 + k, (y >> k) - 2, (x >> k) - 2, 5, 5, coder->empty);
    for (int guide = 0; guide < plane % 3; guide++) {
        const Level *level = coder->levels[guide] + l;
        int next = add_box(in, at + 25 * guide, level, 2 * y - 1, 2 * x - 1, 4, 4, coder->crowded);
        add_box(in, next, level + 1, y - 1, x - 1, 3, 3, coder->crowded);
    }
    at += 50;
    for (int k = 0; k < 2; k++, at += 4) add_input(in, at + 2 * (y >> k & 1) + (x >> k & 1), 1);
    add_input(in, at + plane % 3, 1);
    add_input(in, at + 3 + imin(l, 7), 1);
    add_input(in, at + 11, coder->sparsity);
}

static double sum(const double *masses, int count) {
    double total = 0;
    for (int i = 0; i < count; i++) total += masses[i];
    return total;
}

/* Outside has a bit for each child that is not in the picture. */
static int decode_children(Coder *coder, int outside) {
    double mass[OUTPUTS];
    ipc_run_network(coder->network);
    for (int s = 0; s < OUTPUTS; s++) mass[s] = exponential(coder->network->output[s]);
    for (int s = 0; s < OUTPUTS; s++)
        if (!s || s & outside) mass[s] = 0;
    int symbol = 0;
    for (int bit = 8; bit; bit /= 2) {
        double without = sum(mass + symbol, bit), with = sum(mass + symbol + bit, bit);
        if (without == 0 || (with > 0 && decide(&coder->stream, chance_of(with, without))))
            symbol += bit;
    }
    float changes[OUTPUTS];
    double total = sum(mass, OUTPUTS);
    for (int s = 0; s < OUTPUTS; s++)
        changes[s] = (float)(((s == symbol) - mass[s] / total) * 0.002);
    ipc_adapt_network(coder->network, changes);
    return symbol;
}

/* Returns how many cells of level l are occupied. */
static int split_level(Coder *coder, int plane, int l) {
    const Level *fine = coder->levels[plane] + l, *coarse = fine + 1;
    int count = 0;
    for (int y = 0; y < coarse->height; y++) {
        for (int x = 0; x < coarse->width; x++) {
            if (!coarse->cells[y * coarse->width + x]) continue;
            if (failed(coder->stream.job)) return 0;
            add_features(coder, plane, l, y, x);
            int outside = (2 * y + 1 < fine->height ? 0 : 3) | (2 * x + 1 < fine->width ? 0 : 5);
            int symbol = decode_children(coder, outside);
            for (int child = 0; child < 4; child++) {
                if (!(symbol & 8 >> child)) continue;
                fine->cells[(2 * y + child / 2) * fine->width + 2 * x + child % 2] = 1;
                count++;
            }
        }
    }
    return count;
}

static void list_points(Coder *coder, int plane, Mask *mask) {
    const Level *levels = coder->levels[plane];
    for (int l = 1; l <= coder->depth; l++)
        memset(levels[l].cells, 0, (size_t)(levels[l].width * levels[l].height));
    for (int y = 0; y < levels->height; y++) {
        for (int x = 0; x < levels->width; x++) {
            if (!levels->cells[y * levels->width + x]) continue;
            mask->points[mask->count++] = (Point){y, x};
            for (int l = 1; l <= coder->depth; l++) {
                uint8_t *cell = levels[l].cells + (y >> l) * levels[l].width + (x >> l);
                if (*cell < MOST_COUNTED) ++*cell;
            }
        }
    }
}

void ipc_decode_masks(Job *job, const ipc_header *header, const Trained *trained, Mask *masks) {
    int width = header->plane_width, height = header->plane_height, spare = header->points;
    Point *points = NEW(job, Point, spare);
    double *values = NEW(job, double, spare);
    Block *mark = job->top;
    Coder coder = {
        .stream = open_stream(job, header->sections[IPC_MASKS]),
        .network = ipc_start_network(job, trained),
        .depth = bit_length((uint64_t)imax(width, height) - 1),
        .sparsity = (float)imin(bit_length((uint64_t)(width * height / spare)), 12) / 4 - 1.5f,
        .occupied = {0, 1},
        .empty = {1, 0},
    };
    for (int count = 0; count <= MOST_COUNTED; count++) coder.crowded[count] = (float)sqrt(count);
    for (int plane = 0; plane < header->planes; plane++) {
        for (int l = 0; l <= coder.depth + 3; l++) {
            Level *level = coder.levels[plane] + l;
            *level = (Level){squares(width, l), squares(height, l), NULL};
            level->cells = NEW(job, uint8_t, level->width * level->height);
            if (!level->cells) return;
            level->cells[0] = l >= coder.depth;
        }
        int count = 1;
        for (int l = coder.depth - 1; l >= 0 && count <= spare; l--)
            count = split_level(&coder, plane, l);
        if (count > spare) MALFORMED(job, "its masks have more points than its header says");
        if (failed(job)) return;
        masks[plane] = (Mask){0, points + header->points - spare, values + header->points - spare};
        list_points(&coder, plane, masks + plane);
        spare -= count;
    }
    if (spare) MALFORMED(job, "its masks have fewer points than its header says");
    close_stream(&coder.stream);
    ipc_release(job, mark);
}
