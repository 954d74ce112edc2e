"""Compiling, the kernel cache, SIMD, threads and memory limits. Nothing here knows pictures."""
