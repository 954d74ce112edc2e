/* Arithmetic that is the same on every machine. Every source file includes this first. */
#ifndef IPC_NUMBERS_H
#define IPC_NUMBERS_H

/* A fused multiply-add would change the chances that the entropy decoders compute. A file whose
 * results feed no decision may define MAY_FUSE. */
#if defined(MAY_FUSE) && defined(__GNUC__) && !defined(__clang__)
#pragma GCC optimize("fp-contract=fast")
#elif defined(MAY_FUSE)
#elif defined(__GNUC__) && !defined(__clang__)
#pragma GCC optimize("fp-contract=off")
#elif defined(_MSC_VER) && !defined(__clang__)
#pragma fp_contract(off)
#else
#pragma STDC FP_CONTRACT OFF
#endif

#include <float.h>
#include <math.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#if defined(__FAST_MATH__) || FLT_EVAL_METHOD == 1 || FLT_EVAL_METHOD == 2
#error "The format needs IEEE arithmetic: no -ffast-math, and on 32-bit x86 -msse2 -mfpmath=sse"
#endif

_Static_assert(sizeof(int) >= 4 && -3 >> 1 == -2, "int must have 32 bits, and >> must round down");

#define PI 3.14159265358979323846

static inline int imin(int a, int b) { return a < b ? a : b; }
static inline int imax(int a, int b) { return a > b ? a : b; }
static inline int iclip(int v, int low, int high) { return imin(imax(v, low), high); }
static inline int sign(int64_t v) { return (v > 0) - (v < 0); }
static inline int round_up(int v, int unit) { return (v + unit - 1) / unit * unit; }
static inline double larger(double a, double b) { return a > b ? a : b; }
static inline double smaller(double a, double b) { return a < b ? a : b; }

/* NaN becomes low, so the result can always be cast. */
static inline double clip(double v, double low, double high) {
    return smaller(larger(v, low), high);
}

static inline int bit_length(uint64_t v) {
#ifdef __GNUC__
    return v ? 64 - __builtin_clzll(v) : 0;
#else
    int length = 0;
    for (; v; v >>= 1) length++;
    return length;
#endif
}

/* How many squares of side 2^level cover a length. */
static inline int squares(int length, int level) { return ((length - 1) >> imin(level, 30)) + 1; }

#endif
