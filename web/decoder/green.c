#define MAY_FUSE
#include "green.h"

/* Frequencies that are solved side by side, to hide the wait for each step. */
enum { STRIP = 4 * DOUBLE_LANES, STRIP_VECTORS = 4 };

static double eigenvalue(int frequency, int length) {
    double half = 2 * sin(PI * imin(frequency, length) / (2.0 * length));
    return half * half;
}

/* Transforms lines of last + 1 numbers, as if mirrored about both ends. */
static void even_transform(Job *job, double *table, int lines, int line_step, int last, int step) {
    Block *mark = job->top;
    Fft fft = ipc_plan_fft(job, 2 * last);
    for (int first = 0; first < lines && !failed(job); first += BUNDLE) {
        double *start = table + first * line_step, lanes[BUNDLE] = {0};
        int count = imin(BUNDLE, lines - first);
        for (int j = 0; j <= last; j++) {
            double *target = (double *)(fft.data + j);
            memcpy(target, lanes, sizeof lanes);
            for (int k = 0; k < count; k++) target[k] = start[k * line_step + j * step];
        }
        for (int j = 1; j < last; j++) fft.data[2 * last - j] = fft.data[j];
        ipc_run_fft(&fft);
        for (int j = 0; j <= last; j++)
            for (int k = 0; k < count; k++)
                start[k * line_step + j * step] = ((double *)(fft.data + j))[k];
    }
    ipc_release(job, mark);
}

static void make_kernel(Job *job, Green *green) {
    int width = green->width, height = green->height, stride = width + 1;
    double *kernel = green->kernel = NEW(job, double, stride *(height + 1));
    if (!kernel) return;
    for (int x = 0; x <= width; x++) kernel[x] = eigenvalue(x, width);
    for (int y = height; y >= 0; y--) {
        double down = eigenvalue(y, height), scale = 0.25 / width / height;
        for (int x = !y; x <= width; x++) {
            double sum = kernel[x] + down;
            kernel[y * stride + x] =
                scale / (green->factors > 1 ? sum * (sum + green->shifts[1]) : sum);
        }
    }
    even_transform(job, kernel, height + 1, stride, width, 1);
    even_transform(job, kernel, width + 1, 1, height, stride);
}

Green ipc_make_green(Job *job, const ipc_header *header) {
    int width = header->plane_width, height = header->plane_height;
    Green green = {.width = width, .height = height, .shifts = {0, header->parameter}};
    green.factors = header->model == IPC_LAPLACIAN ? 1 : 2;
    green.by_columns = ipc_fft_cost(height) < ipc_fft_cost(width);
    green.lines = green.by_columns ? width : height;
    green.length = green.by_columns ? height : width;
    green.bundles = (green.lines + BUNDLE - 1) / BUNDLE;
    green.field_size = (size_t)green.bundles * (size_t)green.length * BUNDLE;
    green.fft = ipc_plan_fft(job, green.length);
    green.quarters = NEW(job, Root, green.length);
    green.eigenvalues = NEW(job, double, green.length + STRIP);
    green.strip = NEW(job, double, (uint64_t)green.bundles * BUNDLE * STRIP);
    green.pivots = NEW(job, double, (uint64_t)green.lines *STRIP);
    make_kernel(job, &green);
    if (failed(job)) return green;
    for (int k = 0; k < green.length; k++)
        green.quarters[k] = root_at(PI * k / (2.0 * green.length));
    for (int k = 0; k < green.length + STRIP; k++)
        green.eigenvalues[k] = eigenvalue(k, green.length);
    return green;
}

/* Makhoul's order: the even samples forwards, then the odd ones backwards. */
static int shuffled(int j, int length) { return j % 2 ? length - 1 - j / 2 : j / 2; }

/* Gives 2 times the DCT-II of each line. */
static void to_frequencies(Green *green, Complex *bundle) {
    int n = green->length;
    for (int j = 0; j < n; j++) green->fft.data[shuffled(j, n)] = bundle[j];
    ipc_run_fft(&green->fft);
    for (int k = 0; k < n; k++) {
        Complex a = green->fft.data[k], b = green->fft.data[k ? n - k : 0];
        Root q = green->quarters[k];
        bundle[k] = (Complex){(a.re + b.re) * q.re + (a.im - b.im) * q.im,
                              (a.im + b.im) * q.re + (b.re - a.re) * q.im};
    }
}

static void from_frequencies(Green *green, Complex *bundle) {
    int n = green->length;
    green->fft.data[0] = bundle[0];
    for (int k = 1; k < n; k++) {
        Complex a = bundle[k], b = bundle[n - k];
        green->fft.data[n - k] = turned((Complex){a.re + b.im, a.im - b.re}, green->quarters[k]);
    }
    ipc_run_fft(&green->fft);
    double scale = 0.5 / n;
    for (int j = 0; j < n; j++) {
        Complex z = green->fft.data[shuffled(j, n)];
        bundle[j] = (Complex){z.re * scale, z.im * scale};
    }
}

/* Solves (L + eigenvalue + shift) x = strip across the lines. A pivot is carried as its excess
 * over 1, which would otherwise be lost to rounding at low frequencies. */
static void solve_strip(Green *green, int first, double shift) {
    Doubles *strip = (Doubles *)green->strip, *pivots = (Doubles *)green->pivots;
    Doubles diagonal[STRIP_VECTORS], excess[STRIP_VECTORS], carried[STRIP_VECTORS];
    int last = green->lines - 1;
    unrolled_for (int v = 0; v < STRIP_VECTORS; v++) {
        excess[v] = diagonal[v] =
            load_doubles(green->eigenvalues + first + v * DOUBLE_LANES) + shift;
        carried[v] = (Doubles){0};
    }
    for (int y = 0; y < last; y++, strip += STRIP_VECTORS, pivots += STRIP_VECTORS) {
        unrolled_for (int v = 0; v < STRIP_VECTORS; v++) {
            Doubles inverse = pivots[v] = 1.0 / (excess[v] + 1.0);
            strip[v] = carried[v] = (carried[v] + strip[v]) * inverse;
            excess[v] = excess[v] * inverse + diagonal[v];
        }
    }
    /* L leaves a constant free, which an infinite pivot sets. */
    unrolled_for (int v = 0; v < STRIP_VECTORS; v++) pivots[v] = excess[v];
    if (first == 0 && shift == 0) green->pivots[(size_t)last * STRIP] = HUGE_VAL;
    unrolled_for (int v = 0; v < STRIP_VECTORS; v++)
        strip[v] = carried[v] = (carried[v] + strip[v]) / pivots[v];
    for (int y = 0; y < last; y++) {
        strip -= STRIP_VECTORS;
        pivots -= STRIP_VECTORS;
        unrolled_for (int v = 0; v < STRIP_VECTORS; v++)
            strip[v] = carried[v] = carried[v] * pivots[v] + strip[v];
    }
}

static void remove_mean(Green *green) {
    size_t stop = (size_t)green->lines * STRIP;
    double total = 0;
    for (size_t at = 0; at < stop; at += STRIP) total += green->strip[at];
    for (size_t at = 0; at < stop; at += STRIP) green->strip[at] -= total / green->lines;
}

static inline void copy_strip(Green *green, double *field, int first, bool back) {
    int count = imin(STRIP, green->length - first);
    for (size_t bundle = 0; bundle < (size_t)green->bundles; bundle++) {
        double *tile = field + (bundle * (size_t)green->length + (size_t)first) * BUNDLE;
        double *strip = green->strip + bundle * BUNDLE * STRIP;
        if (!back && count < STRIP) memset(strip, 0, BUNDLE * STRIP * sizeof(double));
        for (int k = 0; k < count; k++) {
            unrolled_for (int line = 0; line < BUNDLE; line++) {
                if (back) tile[k * BUNDLE + line] = strip[line * STRIP + k];
                else strip[line * STRIP + k] = tile[k * BUNDLE + line];
            }
        }
    }
}

void ipc_apply_green(Green *green, double *field) {
    Complex *bundles = (Complex *)field;
    for (int b = 0; b < green->bundles; b++) to_frequencies(green, bundles + b * green->length);
    for (int first = 0; first < green->length; first += STRIP) {
        copy_strip(green, field, first, false);
        if (first == 0) remove_mean(green);
        for (int factor = 0; factor < green->factors; factor++) {
            solve_strip(green, first, green->shifts[factor]);
            if (first == 0) remove_mean(green);
        }
        copy_strip(green, field, first, true);
    }
    for (int b = 0; b < green->bundles; b++) from_frequencies(green, bundles + b * green->length);
}
