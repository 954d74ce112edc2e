"""Arrays that start on a cache line. A vector that straddles two lines loads slowly."""

import math

import numpy as np

from inpaintcodec.runtime.jit import kernel

_CACHE_LINE = 64
# Fresh memory costs a fault for each page, so a large array should lie on whole huge pages.
_HUGE_PAGE = 1 << 21


def aligned_zeros(shape: tuple[int, ...], dtype: type = np.float32) -> np.ndarray:
    size = math.prod(shape) * np.dtype(dtype).itemsize
    unit = _HUGE_PAGE if size >= 4 * _HUGE_PAGE else _CACHE_LINE
    memory = np.zeros(size + 2 * unit, np.uint8)
    skip = -memory.ctypes.data % unit
    return memory[skip : skip + size].view(dtype).reshape(shape)


def aligned_copy(array: np.ndarray, dtype: type = np.float32) -> np.ndarray:
    copy = aligned_zeros(array.shape, dtype)
    copy[:] = array
    return copy


@kernel
def aligned_scratch(count: int) -> np.ndarray:
    """Return float64 zeros, inside a kernel."""
    memory = np.zeros(count + _CACHE_LINE // 8)
    skip = -np.int64(memory.ctypes.data) % _CACHE_LINE // 8
    return memory[skip : skip + count]
