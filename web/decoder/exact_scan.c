/* docs/format-exact.md, "The scan". */
#include "exact_coder.h"

/* The rows that neighbours lie in, and the columns that are read past each side. */
enum { ROWS = 6, MARGIN = 6 };
/* The one context in use where no neighbour's colour was foreseen. */
enum { LONE_CONTEXT = 7 };

const int8_t ipc_neighbour_offsets[NEIGHBOURS][2] = {
    {0, -1},  {-1, 0}, {-1, -1}, {-1, 1}, {0, -2},  {-2, 0}, {-1, -2}, {-1, 2},
    {-2, -1}, {-2, 1}, {-2, -2}, {-2, 2}, {0, -3},  {-3, 0}, {-1, -3}, {-1, 3},
    {-3, -1}, {-3, 1}, {-2, -3}, {-2, 3}, {-3, -2}, {-3, 2}, {0, -4},  {-4, 0},
    {-1, -4}, {-1, 4}, {-4, -1}, {-4, 1}, {-3, -3}, {-3, 3}, {0, -5},  {-5, 0},
};

typedef struct {
    Trace *rows[ROWS]; /* This row, and those above it. */
    uint64_t long_hash, short_hash, box, small;
    int calm, ahead;
} Scan;

static uint64_t box_key(const Scan *scan) {
    return slot_key(0, hash(scan->box) ^ scan->short_hash);
}

static void make_keys(const Exact *coder, const Scan *scan, uint64_t keys[COLOUR_CONTEXTS]) {
    const Colour *nb = coder->nb;
    uint64_t first[NEIGHBOURS + 1] = {0}, power = 1;
    for (int i = 0; i < NEIGHBOURS; i++) first[i + 1] = first[i] + nb[i] * (power *= GOLDEN_RATIO);
    uint64_t contents[COLOUR_CONTEXTS] = {
        [1] = hash(scan->small) ^ first[6],
        first[32],
        scan->long_hash,
        first[18],
        first[10],
        hash(coder->columns[coder->x].hash) ^ nb[W],
        first[6],
        (uint32_t)scan->small,
        (uint32_t)scan->short_hash,
        first[4],
        first[3],
        first[2],
        hash(nb[W]) ^ nb[WW],
        hash(nb[N]) ^ nb[NE],
        nb[W],
    };
    keys[0] = box_key(scan);
    for (int k = 1; k < COLOUR_CONTEXTS; k++) keys[k] = slot_key(k, contents[k]);
}

static void add_to_list(Exact *coder, Colour colour) {
    for (int i = 0; i < coder->listed; i++)
        if (coder->list[i] == colour) return;
    if (coder->listed < MOST_OFFERS) coder->list[coder->listed++] = colour;
}

static void add_entries(Exact *coder, int entry, int first, int stop) {
    for (const Copy *copy = coder->copies + first; copy < coder->copies + stop; copy++)
        if (copy->counts[entry]) add_to_list(coder, copy->values[entry]);
}

/* Makes the list, and returns how much of it may be refused. */
static int plan_offers(Exact *coder) {
    const Colour *nb = coder->nb;
    bool grey = coder->channel_count == 1;
    int most = MOST_OFFERS, early = 8;
    if (coder->hits < 5 || coder->grain > 2) {
        bool recalled = false;
        for (int k = 0; k < 8; k++) recalled |= coder->copies[k].counts[0] > 0;
        most = coder->refused + recalled;
    } else if (grey && abs((int)nb[W] - (int)nb[N]) <= 1) {
        early = 3;
    }
    coder->listed = coder->refused;
    add_entries(coder, 0, 0, early);
    add_to_list(coder, nb[W]);
    add_to_list(coder, nb[N]);
    add_entries(coder, 0, early, COLOUR_CONTEXTS);
    add_entries(coder, 1, 0, COLOUR_CONTEXTS);
    add_to_list(coder, nb[NW]);
    add_to_list(coder, nb[NE]);
    return imin(grey ? imin(most, coder->channels[0].top) : most, coder->listed);
}

static Colour find_colour(Exact *coder) {
    bool grey = coder->channel_count == 1;
    int most = plan_offers(coder);
    if (grey) ipc_predict(coder, 0);
    for (; coder->refused < most; coder->refused++) {
        Colour offered = coder->list[coder->refused];
        if (ipc_offer(coder, offered)) {
            if (grey) ipc_learn(coder, 0, (int)offered);
            return offered;
        }
        rule_out(coder->copies, COLOUR_CONTEXTS, offered, offered);
    }
    Colour known = 0;
    for (int c = 0; c < coder->channel_count; c++) {
        if (!grey) ipc_predict(coder, c);
        int level = ipc_split(coder, c, known);
        ipc_learn(coder, c, level);
        known = known << 16 | (Colour)level;
    }
    return known;
}

static int mark_of(const Exact *coder, Colour colour) {
    if (colour == coder->list[0]) return 3;
    if (coder->listed > 1 && colour == coder->list[1]) return 2;
    for (int c = 0; c < coder->channel_count; c++)
        if (abs(level_of(coder, colour, c) - level_of(coder, coder->nb[W], c)) > 2) return 0;
    return 1;
}

static void decode_pixel(Exact *coder, const Scan *scan) {
    coder->hits = coder->grain = 0;
    for (int i = 0; i < NEIGHBOURS; i++) {
        const int8_t *offset = ipc_neighbour_offsets[i];
        const Trace *trace = coder->around[i] = scan->rows[-offset[0]] + coder->x + offset[1];
        coder->nb[i] = trace->colour;
        coder->hits += i < 12 && trace->mark >= 2;
        coder->grain += i < 12 && trace->mark == 1;
    }
    uint64_t keys[COLOUR_CONTEXTS];
    make_keys(coder, scan, keys);
    int first = coder->hits ? 0 : LONE_CONTEXT, stop = coder->hits ? COLOUR_CONTEXTS : first + 1;
    memset(coder->copies, 0, sizeof coder->copies);
    for (int k = first; k < stop; k++) coder->copies[k] = recall(&coder->memory, keys[k]);
    if (coder->refused) rule_out(coder->copies, COLOUR_CONTEXTS, coder->list[0], coder->list[0]);
    Colour colour = coder->trace->colour = find_colour(coder);
    coder->trace->mark = mark_of(coder, colour);
    for (int k = first; k < stop; k++) remember(&coder->memory, keys[k], colour);
}

static bool recalls_another(const Exact *coder, uint64_t key, Colour colour) {
    Copy copy = recall(&coder->memory, key);
    return copy.counts[0] && copy.values[0] != colour;
}

/* Asks whether flat surroundings go on, if they are flat. A no refuses their colour. */
static bool goes_on(Exact *coder, Scan *scan, Colour west) {
    const Trace *above = scan->rows[1];
    int x = coder->x, width = coder->width, column_run = coder->columns[x].run;
    if (scan->calm < 6 || coder->run < 3 || above[x].colour != west) return false;
    if (recalls_another(coder, box_key(scan), west)) return false;
    if (recalls_another(coder, slot_key(3, scan->long_hash), west)) return false;
    if (scan->ahead <= x)
        for (scan->ahead = x; scan->ahead < width && above[scan->ahead].colour == west;)
            scan->ahead++;
    int features[6] = {0,
                       0,
                       oct(coder->run) + 13 * (coder->run >= x),
                       oct(column_run) + 13 * (column_run >= coder->y),
                       oct(scan->ahead - x) + 13 * (scan->ahead == width),
                       (int)(hash(west) % 64)};
    if (ipc_ask(coder, 0, features, 6, 256)) return true;
    coder->list[coder->refused++] = west;
    return false;
}

static void decode_row(Exact *coder, Scan *scan) {
    Trace *row = scan->rows[0];
    const Trace *above = scan->rows[1];
    int width = coder->width;
    coder->run = coder->history = 0;
    for (int i = 1; i <= MARGIN; i++) row[-i].colour = above->colour;
    for (int x = 0; x < width && !failed(coder->stream->job); x++) {
        Column *column = coder->columns + x;
        Colour west = row[x - 1].colour, north = above[x].colour;
        scan->box = scan->box * 16 + hash(column[6].hash);
        scan->small = scan->small * 256 + hash((uint32_t)column[3].hash);
        bool steady =
            above[x + 3].colour == above[x + 2].colour && (column[3].run >= 2 || x + 3 >= width);
        scan->calm = steady ? scan->calm + 1 : 0;
        coder->x = x;
        coder->refused = 0;
        coder->trace = row + x;
        row[x] = (Trace){.colour = west, .mark = 3};
        if (!goes_on(coder, scan, west)) decode_pixel(coder, scan);

        Colour colour = row[x].colour;
        uint64_t hashed = hash(colour);
        scan->long_hash = scan->long_hash * 2 + hashed;
        scan->short_hash = scan->short_hash * 16 + hashed;
        column->hash = column->hash * 16 + hashed;
        coder->run = colour == west ? coder->run + 1 : 0;
        column->run = colour == north ? column->run + 1 : 0;
        coder->history = (uint16_t)(2 * coder->history + (colour == north));
        column->history = (uint16_t)(2 * column->history + (colour == west));
    }
    for (int i = 0; i < MARGIN; i++) row[width + i].colour = row[width - 1].colour;
}

void ipc_scan(Exact *coder, int height, RowWriter *write, const void *context) {
    Job *job = coder->stream->job;
    int stride = coder->width + 2 * MARGIN, kept = imin(ROWS, height);
    Trace *traces = NEW(job, Trace, (kept + 1) * stride); /* The last row stays zero. */
    coder->columns = NEW(job, Column, coder->width + MARGIN);
    for (int y = 0; y < height && !failed(job); y++) {
        Scan scan = {0};
        for (int up = 0; up < ROWS; up++)
            scan.rows[up] = traces + (up <= y ? (y - up) % kept : kept) * stride + MARGIN;
        coder->y = y;
        decode_row(coder, &scan);
        write(context, y, scan.rows[0]);
    }
}
