/* Vectors as wide as the target's. Without the compiler's extension they have one lane. */
#ifndef IPC_SIMD_H
#define IPC_SIMD_H

#include "numbers.h"

#if defined(__GNUC__) && !defined(IPC_NO_VECTORS)

#ifdef __AVX__
enum { LANES = 8, DOUBLE_LANES = 4 };
#else
enum { LANES = 4, DOUBLE_LANES = 2 };
#endif
typedef float Floats __attribute__((vector_size(4 * LANES), aligned(4), may_alias));
typedef double Doubles __attribute__((vector_size(4 * LANES), aligned(8), may_alias));
typedef int32_t LaneMask __attribute__((vector_size(4 * LANES)));
#define unrolled_for _Pragma("GCC unroll 16") for
#define unrolled_by_4_for _Pragma("GCC unroll 4") for
#define INLINE static inline __attribute__((always_inline))

static inline Floats where_positive(Floats test, Floats v) {
    return (Floats)((LaneMask)v & (test > (Floats){0}));
}

#else

enum { LANES = 1, DOUBLE_LANES = 1 };
typedef float Floats;
typedef double Doubles;
#define unrolled_for for
#define unrolled_by_4_for for
#define INLINE static inline

static inline Floats where_positive(Floats test, Floats v) { return test > 0 ? v : 0; }

#endif

static inline Floats load(const float *at) { return *(const Floats *)at; }
/* For a vector with several uses, each of which GCC would otherwise load it for. */
static inline Floats load_once(const float *at) { return *(const volatile Floats *)at; }
static inline void store(float *at, Floats v) { *(Floats *)at = v; }
static inline Doubles load_doubles(const double *at) { return *(const Doubles *)at; }
static inline void store_doubles(double *at, Doubles v) { *(Doubles *)at = v; }

#endif
