"""The decorators that compile hot loops."""

import contextlib
from collections.abc import Callable
from typing import Any

import numba

from inpaintcodec.runtime.kernel_cache import KernelCache
from inpaintcodec.runtime.pipelines import InnerPipeline, KernelPipeline

Function = Callable[..., Any]

_FAST = {"reassoc", "contract", "arcp", "nsz"}
# Counting references to arrays can cost more than a short function's work.
_INNER = {"_nrt": False, "no_cpython_wrapper": True, "pipeline_class": InnerPipeline}


def kernel(function: Function) -> Function:
    """Compile with strict IEEE arithmetic, so that results are the same on every machine."""
    return _cached(function, _options(False))


def fast_kernel(function: Function) -> Function:
    """Compile with reordered sums and fused products. Never for what feeds a probability."""
    return _cached(function, _options(_FAST))


def inner_kernel(function: Function) -> Function:
    """Like ``kernel``, for a function that only kernels call and that makes no array."""
    return numba.njit(**_options(False), **_INNER)(function)


def inner_fast_kernel(function: Function) -> Function:
    """Like ``fast_kernel``, for a function that only kernels call and that makes no array."""
    return numba.njit(**_options(_FAST), **_INNER)(function)


def _options(fastmath: bool | set[str]) -> dict[str, Any]:
    # Nothing calls a kernel through a C pointer, and that wrapper takes time to compile.
    return {"nogil": True, "error_model": "numpy", "fastmath": fastmath, "no_cfunc_wrapper": True}


def _cached(function: Function, options: dict[str, Any]) -> Function:
    if numba.config.DISABLE_JIT:
        return function
    dispatcher = numba.njit(**options, pipeline_class=KernelPipeline)(function)
    with contextlib.suppress(OSError):  # A kernel without a source file is not cached.
        dispatcher._cache = KernelCache(function, options)
    return dispatcher
