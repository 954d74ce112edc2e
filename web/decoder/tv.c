/* Smoothed total variation, by the primal-dual Newton method of Chan, Golub and Mulet. */
#include "multigrid.h"
#include "solve.h"

enum { MOST_STEPS = 100, MOST_ITERATIONS = 600, MOST_HALVINGS = 30 };

static const double TOLERANCE = 0.02;     /* The length of the last step. */
static const double STEP_ACCURACY = 0.05; /* Less takes more Newton steps, but cheaper ones. */

typedef struct {
    double x, y;
} Vector;

/* The Hessian is the sum over the pixels of the gradient's quadratic form under these. */
typedef struct {
    double xx, xy, yy;
} Tensor;

typedef struct {
    int width, height, size;
    double epsilon;
    uint8_t *fixed;
    double *u, *step, *direction, *product;
    Vector *dual;
    Tensor *tensors;
    Grid *grid; /* Its load is the residual. */
} Problem;

static inline Vector gradient(const Problem *p, const double *v, int y, int x) {
    int i = y * p->width + x;
    return (Vector){x + 1 < p->width ? v[i + 1] - v[i] : 0,
                    y + 1 < p->height ? v[i + p->width] - v[i] : 0};
}

static inline double length_of(const Problem *p, Vector g) {
    return sqrt(g.x * g.x + g.y * g.y + p->epsilon * p->epsilon);
}

static inline Vector times(Tensor t, Vector g) {
    return (Vector){t.xx * g.x + t.xy * g.y, t.xy * g.x + t.yy * g.y};
}

/* Adds the gradient's transpose times a pixel's flux. */
static inline void spread(const Problem *p, double *v, int i, Vector flux) {
    v[i] -= flux.x + flux.y;
    v[i + 1] += flux.x;
    v[i + p->width] += flux.y;
}

static void clear(const Problem *p, double *v) { memset(v, 0, (size_t)p->size * sizeof(double)); }

static void clear_points(const Problem *p, double *v) {
    for (int i = 0; i < p->size; i++) v[i] = p->fixed[i] ? 0 : v[i];
}

/* The multigrid sees the tensors' diagonals. A link to a point becomes a tie. */
static void set_link(Problem *p, double *link, int i, int j, double weight) {
    *link = p->fixed[i] || p->fixed[j] ? 0 : weight;
    if (p->fixed[i] != p->fixed[j]) p->grid->tie[p->fixed[i] ? j : i] += weight;
}

/* Sets up Newton's system, or that of the Laplacian model, which is TV's where slopes are low. */
static void linearise(Problem *p, bool harmonic) {
    Grid *grid = p->grid;
    clear(p, grid->load);
    clear(p, grid->tie);
    for (int y = 0, i = 0; y < p->height; y++) {
        for (int x = 0; x < p->width; x++, i++) {
            Vector g = gradient(p, p->u, y, x), w = p->dual[i];
            double inverse = harmonic ? 1 : 1 / length_of(p, g);
            Vector f = {g.x * inverse, g.y * inverse};
            Tensor t = {(1 - w.x * f.x) * inverse, (w.x * f.y + w.y * f.x) * -0.5 * inverse,
                        (1 - w.y * f.y) * inverse};
            p->tensors[i] = t;
            spread(p, grid->load, i, (Vector){-f.x, -f.y});
            if (x + 1 < p->width) set_link(p, grid->across + i, i, i + 1, t.xx);
            if (y + 1 < p->height) set_link(p, grid->down + i, i, i + p->width, t.yy);
        }
    }
    clear_points(p, grid->load);
    ipc_coarsen(grid);
}

static void apply_hessian(Problem *p) {
    clear(p, p->product);
    for (int y = 0, i = 0; y < p->height; y++)
        for (int x = 0; x < p->width; x++, i++)
            spread(p, p->product, i, times(p->tensors[i], gradient(p, p->direction, y, x)));
    clear_points(p, p->product);
}

/* Conjugate gradients for the step. Says whether they reached the accuracy. */
static bool find_step(Problem *p, double accuracy) {
    double *residual = p->grid->load, *guess = p->grid->solution, goal = 0, last = 0;
    clear(p, p->step);
    for (int iteration = 0; iteration < MOST_ITERATIONS; iteration++) {
        ipc_cycle(p->grid);
        double product = dot(residual, guess, p->size), kept = iteration ? product / last : 0;
        if (!iteration) goal = larger(accuracy * accuracy * product, 1e-30);
        if (product <= goal) return true;
        for (int i = 0; i < p->size; i++) p->direction[i] = guess[i] + kept * p->direction[i];
        apply_hessian(p);
        double length = product / dot(p->direction, p->product, p->size);
        for (int i = 0; i < p->size; i++) {
            p->step[i] += length * p->direction[i];
            residual[i] -= length * p->product[i];
        }
        last = product;
    }
    return false;
}

/* The dual stays inside the unit disc, which keeps the Hessian positive definite. */
static void step_dual(Problem *p) {
    for (int y = 0, i = 0; y < p->height; y++) {
        for (int x = 0; x < p->width; x++, i++) {
            Vector g = gradient(p, p->u, y, x),
                   w = times(p->tensors[i], gradient(p, p->step, y, x));
            double length = length_of(p, g);
            w = (Vector){w.x + g.x / length, w.y + g.y / length};
            double excess = larger(sqrt(w.x * w.x + w.y * w.y), 1);
            p->dual[i] = (Vector){w.x / excess, w.y / excess};
        }
    }
}

static double energy_after(const Problem *p, double share) {
    double total = 0;
    for (int y = 0; y < p->height; y++) {
        for (int x = 0; x < p->width; x++) {
            Vector g = gradient(p, p->u, y, x), change = gradient(p, p->step, y, x);
            total += length_of(p, (Vector){g.x + share * change.x, g.y + share * change.y});
        }
    }
    return total;
}

static void advance(Problem *p, double share) {
    for (int i = 0; i < p->size; i++) p->u[i] += share * p->step[i];
}

static bool minimise(Problem *p) {
    linearise(p, true);
    find_step(p, 0.001);
    advance(p, 1);
    for (int step = 0; step < MOST_STEPS; step++) {
        linearise(p, false);
        bool done = find_step(p, STEP_ACCURACY);
        for (int i = 0; done && i < p->size; i++) done = fabs(p->step[i]) <= TOLERANCE;
        step_dual(p);
        double share = 1, allowed = energy_after(p, 0) * (1 + 1e-13);
        for (int i = 0; i < MOST_HALVINGS && !(energy_after(p, share) <= allowed); i++) share /= 2;
        advance(p, share);
        if (done) return true;
    }
    return false;
}

void ipc_solve_tv(Job *job, const ipc_header *header, const Mask *mask, float *plane) {
    Block *mark = job->top;
    int width = header->plane_width, height = header->plane_height, size = width * height;
    Problem p = {
        .width = width, .height = height, .size = size, .epsilon = 255 * header->parameter};
    double **arrays[] = {&p.u, &p.step, &p.direction, &p.product};
    for (int i = 0; i < 4; i++) *arrays[i] = ipc_new_padded(job, width, height);
    p.fixed = NEW(job, uint8_t, size);
    p.dual = NEW(job, Vector, size);
    p.tensors = NEW(job, Tensor, size);
    p.grid = ipc_make_grid(job, width, height);
    if (failed(job)) return;
    double mean = 0;
    for (int i = 0; i < mask->count; i++) mean += mask->values[i] / mask->count;
    for (int i = 0; i < size; i++) p.u[i] = mean;
    for (int i = 0; i < mask->count; i++) {
        int at = mask->points[i].y * width + mask->points[i].x;
        p.u[at] = mask->values[i];
        p.fixed[at] = 1;
    }
    if (!minimise(&p)) fail_to_converge(job);
    for (int i = 0; i < size; i++) plane[i] = (float)p.u[i];
    ipc_release(job, mark);
}
