/* Fourier transforms of any length, of one line in each lane. */
#ifndef IPC_FFT_H
#define IPC_FFT_H

#include "job.h"
#include "simd.h"

typedef struct {
    Doubles re, im;
} Complex;

typedef struct {
    double re, im;
} Root;

typedef struct {
    int length, size; /* The size is larger where Bluestein's convolution is used. */
    Root *roots, *chirp;
    Complex *response;
    Complex *data, *spare;
} Fft;

Fft ipc_plan_fft(Job *job, int length);
/* Replaces fft->data by its transform. The two buffers may change places. */
void ipc_run_fft(Fft *fft);
/* Ranks lengths by the work for each sample. */
int ipc_fft_cost(int length);

static inline Root root_at(double angle) { return (Root){cos(angle), sin(angle)}; }

static inline Complex turned(Complex z, Root root) {
    return (Complex){z.re * root.re - z.im * root.im, z.re * root.im + z.im * root.re};
}

#endif
