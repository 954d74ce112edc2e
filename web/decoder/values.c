/* docs/format-planes.md, "Values". */
#include "neighbours.h"
#include "simd.h"

enum { EARLIER = 12, AROUND = 6, LARGEST_VALUE = 4096 };
/* An area is below 2^29, so the exponent of share × share is from -21 to 1. */
enum { RANKS = 24 };

/* A plane's points in the order of their coding. */
typedef struct {
    int count, role;
    int *raster; /* Where each is in its mask. */
    Point *points;
    double *shares, *steps, *values, *remainders;
    double *estimates[2]; /* Of each guide. */
    Finder all, earlier;
} Plane;

typedef struct {
    int count, index[EARLIER];
    double weight[EARLIER];
} Neighbours;

typedef struct {
    double centre, spread;
} Prediction;

static double squash(double x) { return x / (1 + 0.25 * fabs(x)); }
static double softlog(double x) { return 4 * sqrt(sqrt(sqrt(x))) - 4; }

static double distance(Point a, Point b) {
    int64_t dy = a.y - b.y, dx = a.x - b.x;
    return sqrt((double)(dy * dy + dx * dx));
}

static double share_of(int area) {
    double r = sqrt(sqrt(area));
    return 1 / (r * sqrt(r));
}

static int rank_of(double share) {
    int exponent;
    frexp(share * share, &exponent);
    return exponent + RANKS - 2;
}

static Plane order_plane(Job *job, const ipc_header *header, const StepMap *map, const Mask *mask) {
    int count = mask->count, width = header->plane_width, height = header->plane_height;
    Plane plane = {.count = count};
    plane.raster = NEW(job, int, count);
    plane.points = NEW(job, Point, count);
    plane.shares = NEW(job, double, count);
    plane.steps = NEW(job, double, count);
    plane.values = NEW(job, double, count);
    plane.remainders = NEW(job, double, count);
    plane.all = ipc_make_finder(job, plane.points, count, width, height);
    plane.earlier = ipc_make_finder(job, plane.points, count, width, height);
    int *areas = NEW(job, int, count), starts[RANKS + 1] = {0};
    ipc_count_areas(job, mask, width, height, areas);
    if (failed(job)) return plane;
    for (int i = 0; i < count; i++) starts[rank_of(share_of(areas[i])) + 1]++;
    for (int rank = 1; rank < RANKS; rank++) starts[rank] += starts[rank - 1];
    for (int i = 0; i < count; i++) {
        double share = share_of(areas[i]), factor = ipc_step_factor(map, mask->points[i], areas[i]);
        int index = starts[rank_of(share)]++;
        plane.raster[index] = i;
        plane.points[index] = mask->points[i];
        plane.shares[index] = share;
        plane.steps[index] = header->base_step * (share * factor);
    }
    return plane;
}

/* Row and column k of the system are the page's k + 1. Columns before a pivot are not read again.
 */
static void eliminate(double a[EARLIER][EARLIER], int rows) {
    for (int p = 0; p < rows; p++) {
        double pivot = a[p][p];
        int first = (p + 1) / DOUBLE_LANES * DOUBLE_LANES;
        for (int c = first; c < EARLIER; c += DOUBLE_LANES)
            store_doubles(a[p] + c, load_doubles(a[p] + c) / pivot);
        for (int r = 0; r < rows; r++) {
            double factor = a[r][p];
            for (int c = first; r != p && c < EARLIER; c += DOUBLE_LANES)
                store_doubles(a[r] + c, load_doubles(a[r] + c) - load_doubles(a[p] + c) * factor);
        }
    }
}

static Neighbours krige(Finder *finder, Point site, int below) {
    Neighbours near;
    int n = near.count = ipc_find_nearest(finder, site, below, EARLIER, near.index);
    if (!n) return near;
    Point places[EARLIER + 1];
    for (int j = 0; j < n; j++) places[j] = finder->points[near.index[j]];
    places[n] = site;
    double from_first[EARLIER + 1], a[EARLIER][EARLIER] = {{0}};
    for (int c = 1; c <= n; c++) from_first[c] = distance(places[0], places[c]) + 0.25;
    for (int r = 1; r < n; r++) {
        a[r - 1][r - 1] = from_first[r] + from_first[r];
        for (int c = r + 1; c <= n; c++) {
            double gamma = distance(places[r], places[c]) + 0.25;
            a[r - 1][c - 1] = a[c - 1][r - 1] = (from_first[c] + from_first[r]) - gamma;
        }
    }
    eliminate(a, n - 1);
    double first = 1;
    for (int r = 1; r < n; r++) {
        first -= a[r - 1][n - 1];
        near.weight[r] = (float)a[r - 1][n - 1];
    }
    near.weight[0] = (float)first;
    return near;
}

static double centre_of(const Neighbours *near, const double *v) {
    double centre = 0;
    for (int j = 0; j < near->count; j++) centre += near->weight[j] * v[near->index[j]];
    return centre;
}

static double emphasis(const Neighbours *near, int j) { return fabs(near->weight[j]) + 0.03125; }

static Prediction predict(const Neighbours *near, const double *v, double step) {
    if (!near->count) return (Prediction){0, step + 128};
    double centre = centre_of(near, v), variance = step * step;
    for (int j = 0; j < near->count; j++) {
        double d = v[near->index[j]] - centre;
        variance += emphasis(near, j) * (d * d);
    }
    return (Prediction){centre, sqrt(variance)};
}

static void add(Inputs *inputs, int index, double feature) {
    add_input(inputs, index, (float)feature);
}

static void add_offset(Inputs *in, int at, Point from, Point to, double unit) {
    add(in, at, squash((to.y - from.y) / unit));
    add(in, at + 1, squash((to.x - from.x) / unit));
}

/* Returns the page's far. */
static double add_earlier(Inputs *in, const Plane *plane, int i, const Neighbours *near,
                          Prediction own) {
    const double *g = plane->estimates[0];
    double far = near->count > 2 ? distance(plane->points[i], plane->points[near->index[2]]) : 1;
    double guide_spread = g ? predict(near, g, plane->steps[i]).spread : 1;
    for (int k = 0; k < near->count; k++) {
        int j = near->index[k];
        add(in, 7 * k, squash((plane->values[j] - own.centre) / own.spread));
        add(in, 7 * k + 1, squash(plane->remainders[j] / own.spread));
        add_offset(in, 7 * k + 2, plane->points[i], plane->points[j], far);
        add(in, 7 * k + 4, 4 * near->weight[k]);
        add(in, 7 * k + 5, squash(plane->shares[j] / plane->shares[i] - 1));
        if (g) add(in, 7 * k + 6, squash(fabs(g[j] - g[i]) / guide_spread));
    }
    return far;
}

/* Returns the page's near. */
static double add_around(Inputs *in, Plane *plane, int i) {
    int found[1 + AROUND], *around = found + 1; /* The nearest is the point itself. */
    int count =
        ipc_find_nearest(&plane->all, plane->points[i], plane->count, 1 + AROUND, found) - 1;
    double near = count > 2 ? distance(plane->points[i], plane->points[around[2]]) : 1;
    for (int k = 0; k < count; k++) {
        add_offset(in, 84 + 4 * k, plane->points[i], plane->points[around[k]], near);
        add(in, 86 + 4 * k, squash(plane->shares[around[k]] / plane->shares[i] - 1));
        add(in, 87 + 4 * k, around[k] < i);
    }
    return near;
}

static void add_guide(Inputs *in, const Plane *plane, int guide, int i, const Neighbours *near,
                      Prediction own) {
    const double *g = plane->estimates[guide];
    Prediction other = predict(near, g, plane->steps[i]);
    double surprise = (g[i] - other.centre) / other.spread, total = 0;
    for (int k = 0; k < near->count; k++) {
        int j = near->index[k];
        total += emphasis(near, k) * ((g[j] - other.centre) * (plane->values[j] - own.centre));
    }
    double correlation = total / (other.spread * own.spread);
    add(in, 119 + 4 * guide, squash(surprise));
    add(in, 120 + 4 * guide, correlation);
    add(in, 121 + 4 * guide, squash(2 * correlation * surprise));
    add(in, 122 + 4 * guide, softlog(other.spread / own.spread));
}

static void decode_point(Stream *stream, Network *network, Plane *plane, int i, double base) {
    Inputs *in = &network->features;
    Neighbours earlier = krige(&plane->earlier, plane->points[i], i);
    double step = plane->steps[i];
    Prediction own = predict(&earlier, plane->values, step);
    double far = add_earlier(in, plane, i, &earlier, own), near = add_around(in, plane, i);
    add(in, 108 + plane->role, 1);
    add(in, 111, softlog(own.spread / step));
    add(in, 112, softlog(plane->shares[i]));
    add(in, 113, softlog(far / near));
    add(in, 114, softlog(1 / near));
    add(in, 115, squash(softlog(base / 32)));
    add(in, 116, squash(own.centre / 128));
    add(in, 117, 1.0 / (1 + i));
    if (plane->role) add(in, 118, squash(own.centre / own.spread));
    for (int guide = 0; guide < plane->role; guide++) add_guide(in, plane, guide, i, &earlier, own);
    ipc_run_network(network);
    int64_t symbol = ipc_decode_symbol(stream, network, own.centre / step, own.spread / step);
    plane->values[i] = (double)symbol * step;
    plane->remainders[i] = plane->values[i] - own.centre;
    if (fabs(plane->values[i]) > LARGEST_VALUE) MALFORMED(stream->job, "a value is out of range");
}

static double *estimate(Job *job, Plane *guide, const Plane *plane) {
    double *estimates = NEW(job, double, plane->count);
    for (int i = 0; estimates && i < plane->count; i++) {
        Neighbours near = krige(&guide->all, plane->points[i], guide->count);
        estimates[i] = centre_of(&near, guide->values);
    }
    return estimates;
}

void ipc_decode_values(Job *job, const ipc_header *header, const Trained *trained, Mask *masks) {
    Block *mark = job->top;
    StepMap map = ipc_decode_step_map(job, header);
    Stream stream = open_stream(job, header->sections[IPC_VALUES]);
    Network *network = ipc_start_network(job, trained);
    Plane planes[4];
    for (int p = 0; p < header->planes && !failed(job); p++) {
        Plane *plane = planes + p;
        *plane = order_plane(job, header, &map, masks + p);
        plane->role = p % 3;
        for (int guide = 0; guide < plane->role; guide++)
            plane->estimates[guide] = estimate(job, planes + guide, plane);
        for (int i = 0; i < plane->count && !failed(job); i++) {
            decode_point(&stream, network, plane, i, header->base_step);
            masks[p].values[plane->raster[i]] = plane->values[i];
        }
    }
    close_stream(&stream);
    ipc_release(job, mark);
}
