#define MAY_FUSE
#include "green.h"

/* Frequencies that are solved side by side, to hide the wait for each step. */
enum { STRIP = 4 * DOUBLE_LANES, STRIP_VECTORS = 4 };
/* A transform needs far more memory for each sample of its length than a pixel does, so a side that
 * is this many times the other is never transformed. */
enum { THIN = 16 };
/* Added to an impulse, so that its response does not decay into subnormal numbers, which are slow.
 */
static const double BACKGROUND = 1e-100;

static double eigenvalue(int frequency, int length) {
    double half = 2 * sin(PI * imin(frequency, length) / (2.0 * length));
    return half * half;
}

/* A table with a row for each line and a column for each frequency, from 0 on. The first and last
 * rows have the weight `end`: 1 with mirrors beyond them, and 1/2 with mirrors through them. */
typedef struct {
    double *values;
    int rows, columns;
    double end;
} Spectra;

static double row_weight(Spectra spectra, int y) {
    return y == 0 || y == spectra.rows - 1 ? spectra.end : 1;
}

static void remove_mean(Spectra spectra) {
    size_t stride = (size_t)spectra.columns;
    double total = 0;
    for (int y = 0; y < spectra.rows; y++)
        total += spectra.values[(size_t)y * stride] * row_weight(spectra, y);
    double mean = total / (spectra.rows - 2 + 2 * spectra.end);
    for (int y = 0; y < spectra.rows; y++) spectra.values[(size_t)y * stride] -= mean;
}

/* Solves (L + eigenvalue + shift) x = column for some columns. A pivot is carried as its excess
 * over 1, which would otherwise be lost to rounding at low frequencies. */
static void solve_columns(const Green *green, Spectra spectra, int first, double shift) {
    int count = imin(STRIP, spectra.columns - first), last = spectra.rows - 1;
    double *row = spectra.values + first, *pivots = green->pivots;
    double excess[STRIP] = {0}, carried[STRIP] = {0};
    for (int y = 0; y <= last; y++, row += spectra.columns, pivots += count) {
        double weight = row_weight(spectra, y);
        for (int k = 0; k < count; k++) {
            excess[k] += (green->eigenvalues[first + k] + shift) * weight;
            double pivot = excess[k] + (y < last);
            pivots[k] = pivot > 0 ? 1 / pivot : 0; /* L leaves a constant free. */
            row[k] = carried[k] = (carried[k] + row[k] * weight) * pivots[k];
            excess[k] *= pivots[k];
        }
    }
    for (int y = last - 1; y >= 0; y--) {
        row = spectra.values + (size_t)y * (size_t)spectra.columns + first;
        pivots = green->pivots + (size_t)y * (size_t)count;
        for (int k = 0; k < count; k++) row[k] = carried[k] = carried[k] * pivots[k] + row[k];
    }
}

static void solve_spectra(const Green *green, Spectra spectra) {
    remove_mean(spectra);
    for (int factor = 0; factor < green->factors; factor++) {
        for (int first = 0; first < spectra.columns; first += STRIP)
            solve_columns(green, spectra, first, green->shifts[factor]);
        remove_mean(spectra);
    }
}

/* Transforms each row, as if mirrored about both ends, into a line of the kernel. */
static void even_transform(Job *job, Green *green, Spectra spectra) {
    int last = spectra.columns - 1, stride = green->width + 1;
    int line_step = green->by_columns ? 1 : stride, step = green->by_columns ? stride : 1;
    Fft fft = ipc_plan_fft(job, 2 * last);
    for (int first = 0; first < spectra.rows && !failed(job); first += BUNDLE) {
        const double *source = spectra.values + first * spectra.columns;
        int count = imin(BUNDLE, spectra.rows - first);
        for (int j = 0; j <= last; j++) {
            double *target = memset(fft.data + j, 0, sizeof(Complex));
            for (int k = 0; k < count; k++) target[k] = source[k * spectra.columns + j];
        }
        for (int j = 1; j < last; j++) fft.data[2 * last - j] = fft.data[j];
        ipc_run_fft(&fft);
        for (int j = 0; j <= last; j++)
            for (int k = 0; k < count; k++)
                green->kernel[(first + k) * line_step + j * step] = ((double *)(fft.data + j))[k];
    }
}

/* The kernel is the response to an impulse at a corner, with mirrors through that corner. */
static void make_kernel(Job *job, Green *green) {
    int size = (green->lines + 1) * (green->length + 1);
    green->kernel = NEW(job, double, size);
    Block *mark = job->top;
    Spectra spectra = {NEW(job, double, size), green->lines + 1, green->length + 1, 0.5};
    if (failed(job)) return;
    for (int at = 0; at < size; at++)
        spectra.values[at] = at < spectra.columns ? 0.5 / green->length : BACKGROUND;
    solve_spectra(green, spectra);
    even_transform(job, green, spectra);
    ipc_release(job, mark);
}

static bool transforms_columns(int width, int height) {
    if (imax(width, height) / THIN >= imin(width, height)) return height < width;
    return ipc_fft_cost(height) < ipc_fft_cost(width);
}

Green ipc_make_green(Job *job, const ipc_header *header) {
    int width = header->plane_width, height = header->plane_height;
    Green green = {.width = width, .height = height, .shifts = {0, header->parameter}};
    green.factors = header->model == IPC_LAPLACIAN ? 1 : 2;
    green.by_columns = transforms_columns(width, height);
    green.lines = green.by_columns ? width : height;
    green.length = green.by_columns ? height : width;
    green.bundles = (green.lines + BUNDLE - 1) / BUNDLE;
    green.field_size = (size_t)green.bundles * (size_t)green.length * BUNDLE;
    green.fft = ipc_plan_fft(job, green.length);
    green.quarters = NEW(job, Root, green.length);
    green.eigenvalues = NEW(job, double, green.length + STRIP);
    green.strip = NEW(job, double, (int64_t)green.bundles *BUNDLE *imin(STRIP, green.length));
    green.pivots = NEW(job, double, (int64_t)(green.lines + 1) * imin(STRIP, green.length + 1));
    if (failed(job)) return green;
    for (int k = 0; k < green.length; k++)
        green.quarters[k] = root_at(PI * k / (2.0 * green.length));
    for (int k = 0; k < green.length + STRIP; k++)
        green.eigenvalues[k] = eigenvalue(k, green.length);
    make_kernel(job, &green);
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

/* Does what solve_columns does, in vectors, for a strip of the full width. */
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

INLINE void copy_strip(Green *green, double *field, int first, int width, bool back) {
    int count = imin(width, green->length - first);
    for (size_t bundle = 0; bundle < (size_t)green->bundles; bundle++) {
        double *tile = field + (bundle * (size_t)green->length + (size_t)first) * BUNDLE;
        double *strip = green->strip + bundle * BUNDLE * (size_t)width;
        if (!back && count < width) memset(strip, 0, BUNDLE * (size_t)width * sizeof(double));
        for (int k = 0; k < count; k++) {
            unrolled_for (int line = 0; line < BUNDLE; line++) {
                if (back) tile[k * BUNDLE + line] = strip[line * width + k];
                else strip[line * width + k] = tile[k * BUNDLE + line];
            }
        }
    }
}

static void solve_in_strips(Green *green, double *field) {
    Spectra strip = {green->strip, green->lines, STRIP, 1};
    for (int first = 0; first < green->length; first += STRIP) {
        copy_strip(green, field, first, STRIP, false);
        if (first == 0) remove_mean(strip);
        for (int factor = 0; factor < green->factors; factor++) {
            solve_strip(green, first, green->shifts[factor]);
            if (first == 0) remove_mean(strip);
        }
        copy_strip(green, field, first, STRIP, true);
    }
}

void ipc_apply_green(Green *green, double *field) {
    Complex *bundles = (Complex *)field;
    for (int b = 0; b < green->bundles; b++) to_frequencies(green, bundles + b * green->length);
    if (green->length >= STRIP) {
        solve_in_strips(green, field);
    } else { /* A strip of the full width would be mostly padding. */
        copy_strip(green, field, 0, green->length, false);
        solve_spectra(green, (Spectra){green->strip, green->lines, green->length, 1});
        copy_strip(green, field, 0, green->length, true);
    }
    for (int b = 0; b < green->bundles; b++) from_frequencies(green, bundles + b * green->length);
}
