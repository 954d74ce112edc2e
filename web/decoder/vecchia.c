#define MAY_FUSE
#include "vecchia.h"

#include "neighbours.h"

/* A neighbour costs by the point and saves iterations by the pixel, so sparse masks take more. */
enum { DENSE_REACH = 20, SPARSE_REACH = 32, SPARSE_PIXELS_PER_POINT = 200 };
enum { CHUNK = 2 * DOUBLE_LANES, COLUMNS = MOST_NEIGHBOURS };
_Static_assert((int)SPARSE_REACH + CHUNK <= COLUMNS, "a row needs room for a chunk past its end");

/* A variance below this share of the kernel's peak is rounding noise. */
static const double NOISE = 1e-14;

/* On ever finer grids, takes one point from each cell that has none yet. */
static void order_points(Job *job, const Green *green, const Mask *mask, int *order,
                         Point *points) {
    Block *mark = job->top;
    uint8_t *taken = NEW(job, uint8_t, green->width * green->height);
    int count = 0;
    for (int l = bit_length((uint64_t)imax(green->width, green->height)); taken && l >= 0; l--) {
        int columns = squares(green->width, l);
        memset(taken, 0, (size_t)(columns * squares(green->height, l)));
        for (int i = 0; i < count; i++)
            taken[(points[i].y >> l) * columns + (points[i].x >> l)] = 1;
        for (int i = 0; i < mask->count; i++) {
            uint8_t *cell = taken + (mask->points[i].y >> l) * columns + (mask->points[i].x >> l);
            if (*cell) continue;
            *cell = 1;
            points[count] = mask->points[i];
            order[count++] = i;
        }
    }
    ipc_release(job, mark);
}

static bool near_border(const Green *green, const Point *spots, int count) {
    int top = spots->y, bottom = top, left = spots->x, right = left;
    for (int i = 1; i < count; i++) {
        top = imin(top, spots[i].y), bottom = imax(bottom, spots[i].y);
        left = imin(left, spots[i].x), right = imax(right, spots[i].x);
    }
    int margin = imin(imin(top, green->height - 1 - bottom), imin(left, green->width - 1 - right));
    return 3 * margin <= imax(bottom - top, right - left);
}

/* Far from a border the mirror images add almost a constant, and are left out. */
INLINE double covariance(const Green *green, Point a, Point b, bool mirrored) {
    const double *row = green->kernel + abs(a.y - b.y) * (green->width + 1);
    int dx = abs(a.x - b.x);
    if (!mirrored) return row[dx];
    int y = a.y + b.y + 1, x = a.x + b.x + 1, sx = imin(x, 2 * green->width - x);
    const double *image = green->kernel + imin(y, 2 * green->height - y) * (green->width + 1);
    return (row[dx] + row[sx]) + (image[dx] + image[sx]);
}

/* Row and column k stand for spot k + 1, less spot 0. Only the upper triangle is used. */
INLINE void fill_system(const Green *green, const Point *spots, int n, bool mirrored,
                        double a[][COLUMNS]) {
    double with_first[COLUMNS + 1];
    for (int c = 0; c <= n; c++) with_first[c] = covariance(green, spots[0], spots[c], mirrored);
    for (int r = 1; r <= n; r++) {
        double offset = with_first[0] - with_first[r];
        /* Whole chunks are computed, and what lies around the triangle must be numbers. */
        memset(a[r - 1] + (r - 1) / CHUNK * CHUNK, 0, CHUNK * sizeof(double));
        memset(a[r - 1] + n, 0, CHUNK * sizeof(double));
        for (int c = r; c <= n; c++)
            a[r - 1][c - 1] =
                covariance(green, spots[r], spots[c], mirrored) - with_first[c] + offset;
    }
}

/* Finds the weights of spot n on the spots before it, and returns its precision. */
static double regress(const Green *green, const Point *spots, int n, double *weights) {
    double a[COLUMNS][COLUMNS], inverses[COLUMNS], factors[COLUMNS];
    double noise = NOISE * green->kernel[0];
    if (near_border(green, spots, n + 1)) fill_system(green, spots, n, true, a);
    else fill_system(green, spots, n, false, a);
    for (int r = 0; r < n; r++) {
        for (int p = 0; p < r; p++) factors[p] = a[p][r] * inverses[p];
        for (int c = r / CHUNK * CHUNK; c < n; c += CHUNK) {
            Doubles one = load_doubles(a[r] + c), two = load_doubles(a[r] + c + DOUBLE_LANES);
            for (int p = 0; p < r; p++) {
                one -= load_doubles(a[p] + c) * factors[p];
                two -= load_doubles(a[p] + c + DOUBLE_LANES) * factors[p];
            }
            store_doubles(a[r] + c, one);
            store_doubles(a[r] + c + DOUBLE_LANES, two);
        }
        inverses[r] = a[r][r] > noise ? 1 / a[r][r] : 0;
    }
    weights[0] = 1;
    for (int r = n - 2; r >= 0; r--) {
        double weight = weights[r + 1] = a[r][n - 1] * inverses[r];
        for (int p = 0; p < r; p++) a[p][n - 1] -= a[p][r] * weight;
        weights[0] -= weight;
    }
    return 1 / larger(a[n - 1][n - 1], noise);
}

Vecchia ipc_make_vecchia(Job *job, const Green *green, const Mask *mask) {
    int count = mask->count;
    bool sparse = count < green->width * green->height / SPARSE_PIXELS_PER_POINT;
    Vecchia vecchia = {.count = count, .reach = sparse ? SPARSE_REACH : DENSE_REACH};
    vecchia.order = NEW(job, int, count);
    vecchia.neighbours = NEW(job, int, (int64_t)count *vecchia.reach);
    vecchia.weights = NEW(job, double, (int64_t)count *vecchia.reach);
    vecchia.precisions = NEW(job, double, count);
    Block *mark = job->top;
    Point *points = NEW(job, Point, count), spots[COLUMNS + 1];
    Finder finder = ipc_make_finder(job, points, count, green->width, green->height);
    order_points(job, green, mask, vecchia.order, points);
    for (int i = 1; i < count && !failed(job); i++) {
        size_t start = (size_t)i * (size_t)vecchia.reach;
        int *found = vecchia.neighbours + start;
        int n = ipc_find_nearest(&finder, points[i], i, vecchia.reach, found);
        for (int j = 0; j < n; j++) {
            spots[j] = points[found[j]];
            found[j] = vecchia.order[found[j]];
        }
        spots[n] = points[i];
        vecchia.precisions[i] = regress(green, spots, n, vecchia.weights + start);
    }
    ipc_release(job, mark);
    return vecchia;
}

void ipc_apply_vecchia(const Vecchia *vecchia, const double *residual, double *result) {
    memset(result, 0, (size_t)vecchia->count * sizeof(double));
    for (int i = 1; i < vecchia->count; i++) {
        size_t start = (size_t)i * (size_t)vecchia->reach;
        const int *near = vecchia->neighbours + start;
        const double *weights = vecchia->weights + start;
        int point = vecchia->order[i], n = imin(i, vecchia->reach);
        double left = 0;
        for (int j = 0; j < n; j++) left += weights[j] * (residual[point] - residual[near[j]]);
        left *= vecchia->precisions[i];
        result[point] += left;
        for (int j = 0; j < n; j++) result[near[j]] -= weights[j] * left;
    }
}
