#include "neighbours.h"

/* A candidate's key is its squared distance above its index. */
enum { INDEX_BITS = 28, FARTHEST = 1 << 17 };

typedef struct {
    Point site;
    int below, wanted, count;
    int64_t bound; /* Only a lesser key can enter. */
    int64_t keys[MOST_NEIGHBOURS];
} Search;

Finder ipc_make_finder(Job *job, const Point *points, int count, int width, int height) {
    Finder finder = {.points = points, .total = count, .width = width, .height = height};
    finder.starts = NEW(job, int, count + 2);
    finder.members = NEW(job, Member, count);
    return finder;
}

static int cell_of(const Finder *finder, Point point) {
    return (point.y >> finder->octave) * finder->columns + (point.x >> finder->octave);
}

/* Chooses the smallest cells that do not outnumber the points. */
static void sort_into_cells(Finder *finder, int held) {
    finder->held = held;
    for (finder->octave = 0;; finder->octave++) {
        finder->rows = squares(finder->height, finder->octave);
        finder->columns = squares(finder->width, finder->octave);
        if (finder->rows * finder->columns <= held) break;
    }
    int cells = finder->rows * finder->columns, *starts = finder->starts;
    memset(starts, 0, (size_t)(cells + 2) * sizeof(int));
    for (int i = 0; i < held; i++) starts[cell_of(finder, finder->points[i]) + 2]++;
    for (int cell = 2; cell < cells + 2; cell++) starts[cell] += starts[cell - 1];
    for (int i = 0; i < held; i++) {
        Point point = finder->points[i];
        finder->members[starts[cell_of(finder, point) + 1]++] = (Member){point.y, point.x, i};
    }
}

/* Scans the cells of a row that the bound's circle reaches, and says whether there are any. */
static bool scan_row(const Finder *finder, Search *search, int row) {
    if (row < 0 || row >= finder->rows) return false;
    Point site = search->site;
    int octave = finder->octave, top = row << octave, count = search->count;
    int64_t gap = site.y - iclip(site.y, top, top + (1 << octave) - 1), bound = search->bound;
    int64_t spare = (bound >> INDEX_BITS) - gap * gap, *keys = search->keys;
    if (spare < 0) return false;
    int reach = (int)sqrt((double)spare);
    const int *starts = finder->starts + row * finder->columns;
    int first = starts[imax(site.x - reach, 0) >> octave];
    int stop = starts[(imin(site.x + reach, finder->width - 1) >> octave) + 1];
    for (const Member *m = finder->members + first; m < finder->members + stop; m++) {
        int64_t dy = m->y - site.y, dx = m->x - site.x, square = dy * dy + dx * dx;
        if ((m->index >= search->below) | (square > bound >> INDEX_BITS)) continue;
        int64_t key = square << INDEX_BITS | m->index;
        if (key >= bound) continue;
        count += count < search->wanted;
        int at = count - 1;
        for (; at && keys[at - 1] > key; at--) keys[at] = keys[at - 1];
        keys[at] = key;
        if (count == search->wanted) bound = keys[count - 1];
    }
    search->count = count;
    search->bound = bound;
    return true;
}

static bool contains(const int *items, int count, int item) {
    while (count && items[count - 1] != item) count--;
    return count;
}

int ipc_find_nearest(Finder *finder, Point site, int below, int wanted, int *found) {
    if (!below) return 0;
    if (below > finder->held) sort_into_cells(finder, imin(below + below / 4, finder->total));
    Search search;
    search.site = site;
    search.below = below;
    search.wanted = imin(wanted, below);
    int row = site.y >> finder->octave;
    /* Circles grow until one holds enough. The first would, if the points were spread evenly. */
    int64_t radius = 1 + (int64_t)sqrt(0.45 * wanted * finder->width * finder->height / below);
    for (;; radius += radius / 2 + 1) {
        if (radius > FARTHEST) radius = FARTHEST;
        search.count = 0;
        search.bound = radius * radius << INDEX_BITS;
        scan_row(finder, &search, row);
        for (int away = 1;; away++) {
            bool above = scan_row(finder, &search, row - away);
            if (!scan_row(finder, &search, row + away) && !above) break;
        }
        if (search.count == search.wanted || radius == FARTHEST) break;
    }
    for (int i = 0; i < search.count; i++) found[i] = (int)(search.keys[i] % (1 << INDEX_BITS));
    /* All the others count as equally far. */
    for (int index = 0; search.count < search.wanted; index++)
        if (!contains(found, search.count, index)) found[search.count++] = index;
    return search.count;
}
