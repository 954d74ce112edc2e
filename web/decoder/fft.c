/* Stockham's FFT, and Bluestein's method for lengths with a large prime factor. */
#define MAY_FUSE
#include "fft.h"

enum { LARGEST_RADIX = 31, COST_OF_BLUESTEIN = 60 };

static inline Complex plus(Complex a, Complex b) { return (Complex){a.re + b.re, a.im + b.im}; }
static inline Complex minus(Complex a, Complex b) { return (Complex){a.re - b.re, a.im - b.im}; }
static inline Complex plus_i(Complex a, Complex b) { return (Complex){a.re - b.im, a.im + b.re}; }
static inline Complex minus_i(Complex a, Complex b) { return (Complex){a.re + b.im, a.im - b.re}; }

/* Returns 0 if every factor is too large. */
static int next_radix(int length) {
    if (length % 4 == 0) return 4;
    for (int radix = 2; radix <= LARGEST_RADIX; radix++)
        if (length % radix == 0) return radix;
    return 0;
}

int ipc_fft_cost(int length) {
    int cost = 0;
    for (int radix; length > 1; length /= radix) {
        if (!(radix = next_radix(length))) return COST_OF_BLUESTEIN;
        cost += radix == 4 ? 2 : radix;
    }
    return imin(cost, COST_OF_BLUESTEIN);
}

static void radix_two(const Fft *fft, int stride) {
    int part = fft->size / 2;
    for (int base = 0; base < part; base += stride) {
        const Complex *in = fft->data + base;
        Complex *out = fft->spare + 2 * base;
        Root root = fft->roots[base];
        for (int k = 0; k < stride; k++) {
            Complex a = in[k], b = in[k + part];
            out[k] = plus(a, b);
            out[k + stride] = turned(minus(a, b), root);
        }
    }
}

static void radix_four(const Fft *fft, int stride) {
    int part = fft->size / 4;
    for (int base = 0; base < part; base += stride) {
        const Complex *in = fft->data + base;
        Complex *out = fft->spare + 4 * base;
        Root one = fft->roots[base], two = fft->roots[2 * base], three = fft->roots[3 * base];
        for (int k = 0; k < stride; k++) {
            Complex a = in[k], b = in[k + part], c = in[k + 2 * part], d = in[k + 3 * part];
            Complex even = plus(a, c), odd = plus(b, d), near = minus(a, c), far = minus(b, d);
            out[k] = plus(even, odd);
            out[k + stride] = turned(minus_i(near, far), one);
            out[k + 2 * stride] = turned(minus(even, odd), two);
            out[k + 3 * stride] = turned(plus_i(near, far), three);
        }
    }
}

static void odd_radix(const Fft *fft, int stride, int radix) {
    int part = fft->size / radix;
    for (int at = 0; at < part; at++) {
        int base = at - at % stride;
        const Complex *in = fft->data + at;
        Complex *out = fft->spare + at + (radix - 1) * base;
        Complex sums[LARGEST_RADIX], differences[LARGEST_RADIX], total = in[0];
        for (int j = 1; 2 * j < radix; j++) {
            sums[j] = plus(in[j * part], in[(radix - j) * part]);
            differences[j] = minus(in[j * part], in[(radix - j) * part]);
            total = plus(total, sums[j]);
        }
        out[0] = total;
        for (int k = 1; 2 * k < radix; k++) {
            Complex even = in[0], odd = {0};
            for (int j = 1, turn = k; 2 * j < radix;
                 j++, turn += turn + k < radix ? k : k - radix) {
                Root root = fft->roots[turn * part];
                even = plus(even, (Complex){sums[j].re * root.re, sums[j].im * root.re});
                odd =
                    plus(odd, (Complex){differences[j].re * root.im, differences[j].im * root.im});
            }
            out[k * stride] = turned(plus_i(even, odd), fft->roots[k * base]);
            out[(radix - k) * stride] = turned(minus_i(even, odd), fft->roots[(radix - k) * base]);
        }
    }
}

static void transform(Fft *fft) {
    for (int stride = 1, radix; stride < fft->size; stride *= radix) {
        radix = next_radix(fft->size / stride);
        if (radix == 4) radix_four(fft, stride);
        else if (radix == 2) radix_two(fft, stride);
        else odd_radix(fft, stride, radix);
        Complex *result = fft->spare;
        fft->spare = fft->data;
        fft->data = result;
    }
}

static void plan_convolution(Job *job, Fft *fft) {
    fft->chirp = NEW(job, Root, fft->length);
    fft->response = NEW(job, Complex, fft->size);
    if (failed(job)) return;
    for (int j = 0; j < fft->length; j++) {
        Root root = root_at(-PI * (double)((int64_t)j * j % (2 * fft->length)) / fft->length);
        Complex tap = {(Doubles){0} + root.re / fft->size, (Doubles){0} - root.im / fft->size};
        fft->chirp[j] = root;
        fft->data[j] = fft->data[(fft->size - j) % fft->size] = tap;
    }
    transform(fft);
    memcpy(fft->response, fft->data, (size_t)fft->size * sizeof(Complex));
}

Fft ipc_plan_fft(Job *job, int length) {
    Fft fft = {.length = length, .size = length};
    if (ipc_fft_cost(length) == COST_OF_BLUESTEIN)
        fft.size = 1 << bit_length(2 * (uint64_t)length - 2);
    fft.roots = NEW(job, Root, fft.size);
    fft.data = NEW(job, Complex, fft.size);
    fft.spare = NEW(job, Complex, fft.size);
    if (failed(job)) return fft;
    for (int j = 0; j < fft.size; j++) fft.roots[j] = root_at(-2 * PI * j / fft.size);
    if (fft.size != length) plan_convolution(job, &fft);
    return fft;
}

void ipc_run_fft(Fft *fft) {
    if (fft->chirp) {
        for (int j = 0; j < fft->size; j++)
            fft->data[j] = j < fft->length ? turned(fft->data[j], fft->chirp[j]) : (Complex){0};
    }
    transform(fft);
    if (!fft->chirp) return;
    /* The transform of a conjugate is the conjugate of the inverse. */
    for (int j = 0; j < fft->size; j++) {
        Complex a = fft->data[j], b = fft->response[j];
        fft->data[j] = (Complex){a.re * b.re - a.im * b.im, -(a.re * b.im + a.im * b.re)};
    }
    transform(fft);
    for (int j = 0; j < fft->length; j++)
        fft->data[j] = turned((Complex){fft->data[j].re, -fft->data[j].im}, fft->chirp[j]);
}
