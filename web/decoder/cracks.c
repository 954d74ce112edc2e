/* docs/format-edges.md, "Cracks". */
#include "edges.h"

enum { CLEAR, OPEN, CRACK };
enum { EAST, SOUTH };
enum { SITUATIONS = 24 };

/* A corner, and its sides towards the east and the south. */
typedef struct {
    uint8_t sides[2], walked;
} Corner;

typedef struct {
    uint64_t history; /* Two bits a move, the latest lowest. */
    int corner;
    uint8_t heading, last;
} Walker;

typedef struct {
    Learner starts, moves;
    Corner *corners;
    int offsets[4]; /* To the next corner, by heading. */
    Walker *stack;
} Coder;

static int move_at(uint64_t history, int i) { return history >> 2 * i & 3; }

static int zeros_from(uint64_t history, int start) {
    int count = 0;
    while (count < 15 && !move_at(history, start + count)) count++;
    return count;
}

static int latest_moves(uint64_t history, int count) {
    int code = 0;
    for (int i = 0; i < count; i++) code = 3 * code + move_at(history, i);
    return code;
}

/* The drift from 0 to 3n, with the latest move. */
static int drift(uint64_t history, int n) {
    int total = 0;
    for (int i = 0, angle = 0, sense = 1; i < n; i++) {
        if (move_at(history, i)) angle += sense;
        if (move_at(history, i) == 1) sense = -sense;
        total += angle;
    }
    return 3 * (iclip(total, -n, 2 * n) + n) + move_at(history, 0);
}

static const int MOVE_SIZES[MOST_SLOTS] = {
    SITUATIONS,        SITUATIONS * 24,   SITUATIONS * 9,  SITUATIONS * 81,
    SITUATIONS * 2187, SITUATIONS * 2304, SITUATIONS * 57, SITUATIONS * 129,
};

static bool decode_move(Coder *coder, Walker walker, int situation) {
    uint64_t h = walker.history;
    int a = zeros_from(h, 0), b = zeros_from(h, a + 1);
    int contexts[MOST_SLOTS] = {
        0,
        8 * move_at(h, 0) + 2 * walker.heading + (walker.last == 1),
        latest_moves(h, 2),
        latest_moves(h, 4),
        latest_moves(h, 7),
        9 * (16 * a + b) + 3 * move_at(h, a) + move_at(h, a + 1 + b),
        drift(h, 6),
        drift(h, 14),
    };
    for (int s = 0; s < MOST_SLOTS; s++) contexts[s] = contexts[s] * SITUATIONS + situation;
    return learnt(&coder->moves, contexts);
}

static uint8_t *side_of(Coder *coder, int corner, int heading) {
    return coder->corners[corner + (heading < 2 ? 0 : coder->offsets[heading])].sides + heading % 2;
}

static void walk(Coder *coder, int start) {
    int depth = 0;
    coder->stack[depth++] = (Walker){0xAAAAAAAAAAAAAAAA, start, EAST, 1};
    while (depth && !failed(coder->moves.stream->job)) {
        Walker walker = coder->stack[--depth];
        coder->corners[walker.corner].walked = 1;
        int turns[3] = {0, 4 - walker.last, walker.last}, open = 0;
        bool joined = false, found = false;
        uint8_t *sides[3];
        for (int m = 0; m < 3; m++) {
            sides[m] = side_of(coder, walker.corner, (walker.heading + turns[m]) % 4);
            joined |= *sides[m] == CRACK;
            open += *sides[m] == OPEN;
        }
        for (int m = 0; m < 3; m++) {
            if (*sides[m] != OPEN) continue;
            bool crack = decode_move(coder, walker, 8 * m + 4 * found + 2 * joined + (--open > 0));
            *sides[m] = crack ? CRACK : CLEAR;
            if (!crack) continue;
            int heading = (walker.heading + turns[m]) % 4;
            found = true;
            coder->stack[depth++] =
                (Walker){walker.history << 2 | (uint64_t)m, walker.corner + coder->offsets[heading],
                         (uint8_t)heading, (uint8_t)(m ? turns[m] : walker.last)};
        }
    }
}

static int walked_around(const Coder *coder, int corner) {
    int count = 0;
    for (int dy = -1; dy <= 1; dy++)
        for (int dx = -1; dx <= 1; dx++)
            count += coder->corners[corner + dy * coder->offsets[SOUTH] + dx].walked;
    return count;
}

void ipc_decode_cracks(Job *job, const ipc_header *header, uint8_t *marks) {
    Block *mark = job->top;
    int width = header->plane_width, height = header->plane_height, stride = width + 1;
    Stream stream = open_stream(job, header->sections[IPC_MASKS]);
    Coder coder = {.offsets = {1, stride, -1, -stride}};
    coder.starts = make_learner(&stream, 2, (const int[]){1, 5});
    coder.moves = make_learner(&stream, MOST_SLOTS, MOVE_SIZES);
    coder.corners = NEW(job, Corner, stride * (height + 2));
    coder.stack = NEW(job, Walker, 2 * width * height); /* A side is pushed once at most. */
    if (failed(job)) return;
    coder.corners += stride;
    for (int y = 0; y < height; y++)
        for (int x = 0; x < width; x++)
            coder.corners[y * stride + x] = (Corner){{y ? OPEN : CLEAR, x ? OPEN : CLEAR}, 0};
    for (int y = 0; y < height && !failed(job); y++) {
        for (int x = 0; x < width; x++) {
            uint8_t *sides = coder.corners[y * stride + x].sides;
            if (sides[EAST] == OPEN || sides[SOUTH] == OPEN) {
                int place = y && x ? 2 * imin(walked_around(&coder, y * stride + x), 2) : 1;
                if (learnt(&coder.starts, (const int[MOST_SLOTS]){0, place}))
                    walk(&coder, y * stride + x);
            }
            if (sides[EAST] == CRACK) marks[(y - 1) * width + x] |= IPC_CRACK_BELOW;
            else sides[EAST] = CLEAR;
            if (sides[SOUTH] == CRACK) marks[y * width + x - 1] |= IPC_CRACK_RIGHT;
            else sides[SOUTH] = CLEAR;
        }
    }
    close_stream(&stream);
    ipc_release(job, mark);
}
