"""The integer arithmetic that the exact coder's parts share."""

from collections.abc import Callable
from typing import Any, cast

import numpy as np

from inpaintcodec.runtime.jit import inner_kernel

int64 = cast(Callable[[Any], int], np.int64)
"""In a kernel this gives the type of every other ``int``, which mypy cannot know."""

_LARGEST = 4095
_OCTAVES = np.array([size.bit_length() for size in range(_LARGEST + 1)], np.uint8)
_HALF_OCTAVES = np.array([(size * size).bit_length() for size in range(_LARGEST + 1)], np.uint8)
MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)


@inner_kernel
def octave(size: int) -> int:
    """Return the bit length of a size, up to 12."""
    return int64(_OCTAVES[np.uint64(min(size, _LARGEST))])


@inner_kernel
def half_octave(size: float) -> int:
    """Return the bit length of the square of a size's whole part, up to 24."""
    return int64(_HALF_OCTAVES[np.uint64(int64(min(size, _LARGEST)))])


@inner_kernel
def scramble(value: int) -> int:
    product = (np.uint64(value) + np.uint64(1)) * MULTIPLIER
    product = (product ^ (product >> np.uint64(32))) * MULTIPLIER
    return int64(product ^ (product >> np.uint64(32)))
