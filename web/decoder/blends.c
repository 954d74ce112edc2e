/* docs/format-edges.md, "Blends". */
#include "edges.h"

enum { CLASSES = 11, PAIRS = 5, PAIR_SIZE = 32 * CLASSES * CLASSES };

static const int SIZES[MOST_SLOTS] = {PAIR_SIZE, PAIR_SIZE, PAIR_SIZE, PAIR_SIZE,
                                      PAIR_SIZE, 16,        16 * 512,  16 * 16 * 25};

/* The 5 × 5 pixels around one, as it sees them. */
typedef struct {
    int blend[5][5];
    int foreign_near, foreign_count;
} View;

static View view_from(const Pyramid *pyramid, const uint8_t *blends, int shades, int y, int x) {
    View view = {0};
    int width = pyramid->width, own = pyramid->region[y * width + x];
    for (int dy = -2; dy <= 2; dy++) {
        for (int dx = -2; dx <= 2; dx++) {
            int row = iclip(y + dy, 0, pyramid->height - 1), column = iclip(x + dx, 0, width - 1);
            int blend = row == y + dy && column == x + dx ? blends[row * width + column] : 0;
            bool foreign = pyramid->region[row * width + column] != own;
            view.blend[dy + 2][dx + 2] = foreign ? shades - blend : blend;
            view.foreign_count += foreign;
            if (abs(dy) < 2 && abs(dx) < 2) view.foreign_near = 2 * view.foreign_near + foreign;
        }
    }
    return view;
}

static int class_of(int guess, int blend) {
    return 5 + sign(guess - blend) * imin(bit_length((uint64_t)abs(guess - blend)), 5);
}

static int decode_blend(const Learner *learner, const View *view, int shades, int sides) {
    const int *row = view->blend[2] + 2, *above = view->blend[1] + 2, *higher = view->blend[0] + 2;
    int w = row[-1], n = above[0], nw = above[-1], ne = above[1], blend = 0;
    int guesses[PAIRS][2] = {{w, n},
                             {nw, ne},
                             {2 * w - row[-2], 2 * n - higher[0]},
                             {w + n - nw, w + ne - n},
                             {n + ne - higher[1], n + nw - higher[-1]}};
    for (; blend < shades; blend++) {
        int stage = 16 * blend / shades, contexts[MOST_SLOTS];
        for (int k = 0; k < PAIRS; k++) {
            int classes = class_of(guesses[k][0], blend) * CLASSES + class_of(guesses[k][1], blend);
            contexts[k] = 32 * classes + 2 * sides + (blend > 0);
        }
        contexts[5] = stage;
        contexts[6] = 16 * view->foreign_near + stage;
        contexts[7] = 16 * (16 * view->foreign_count + sides) + stage;
        if (!learnt(learner, contexts)) break;
    }
    return blend;
}

void ipc_decode_blends(Stream *stream, const Pyramid *pyramid, int shades, uint8_t *blends) {
    Learner learner = make_learner(stream, MOST_SLOTS, SIZES);
    for (int y = 0; y < pyramid->height && !failed(stream->job); y++) {
        for (int x = 0; x < pyramid->width; x++) {
            int sides = cracked_sides(pyramid, y, x);
            if (!sides) continue;
            View view = view_from(pyramid, blends, shades, y, x);
            blends[y * pyramid->width + x] = (uint8_t)decode_blend(&learner, &view, shades, sides);
        }
    }
}
