"""The decorators that compile hot loops."""

import contextlib
from collections.abc import Callable
from typing import Any

import numba

from inpaintcodec.kernel_cache import KernelCache


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile with strict IEEE arithmetic, so that results are the same on every machine."""
    return _compile(function, fastmath=False)


def fast_kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile with reordered sums and fused products. Never for what feeds a probability."""
    return _compile(function, fastmath={"reassoc", "contract", "arcp", "nsz"})


def _compile(function: Callable[..., Any], fastmath: bool | set[str]) -> Callable[..., Any]:
    if numba.config.DISABLE_JIT:
        return function
    # Nothing calls a kernel through a C pointer, and that wrapper takes time to compile.
    options: dict[str, Any] = {
        "nogil": True,
        "error_model": "numpy",
        "fastmath": fastmath,
        "no_cfunc_wrapper": True,
    }
    dispatcher = numba.njit(**options)(function)
    with contextlib.suppress(OSError):  # A kernel without a source file is not cached.
        dispatcher._cache = KernelCache(function, options)
    return dispatcher
