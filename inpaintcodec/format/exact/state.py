"""What the exact coder knows while it scans a picture, and the arithmetic that its parts share.

A colour is one 64-bit number, with 16 bits for each channel's level and the first channel highest.
"""

from typing import Any

import numpy as np

from inpaintcodec.runtime.jit import inner_kernel

MARGIN = 5
NEIGHBOURS = 32
STEPS = np.array(
    sorted(
        (
            (dy, dx)
            for dy in range(-MARGIN, 1)
            for dx in range(-MARGIN, MARGIN + 1)
            if (dy, dx) < (0, 0)
        ),
        key=lambda step: (step[0] ** 2 + step[1] ** 2, -step[0], step[1]),
    )[:30]
    + [(0, -5), (-5, 0)]
)
"""The (row, column) steps to a pixel's neighbours, the nearest first."""
W, N, NW, NE, WW, NN, NWW, NEE, NNW, NNE = range(10)

MOST_CHANNELS = 4
LEVEL_BITS = 16
LEVEL_MASK = (1 << LEVEL_BITS) - 1

SLOTS = 16
SLOT_ENTRIES = 3
MOST_OFFERS = 8
MOST_FEATURES = 80
HIDDEN = 32
TERMS = 32
GUESSES = 16
ERROR_NEIGHBOURS = 18

_RECALL = np.dtype(
    [
        ("keys", np.int64, SLOTS),
        ("values", np.int64, SLOT_ENTRIES * SLOTS),
        ("counts", np.int64, SLOT_ENTRIES * SLOTS),
        ("inside", np.int64, SLOT_ENTRIES * SLOTS),
    ]
)

STATE = np.dtype(
    [
        # Vectors come first, so that they lie on cache lines.
        ("hidden", np.float32, HIDDEN),
        ("products", np.float32, HIDDEN),
        ("terms", np.float32, TERMS),
        ("system", np.float32, TERMS * TERMS),
        ("coefficients", np.float32, (MOST_CHANNELS, TERMS)),
        ("features", np.int64, MOST_FEATURES),
        ("colour_recall", _RECALL),
        ("level_recall", _RECALL),
        # The picture.
        ("channels", np.int64),
        ("tops", np.int64, MOST_CHANNELS),
        ("sources", np.int64, (MOST_CHANNELS, TERMS)),
        ("rate", np.float64),
        ("owed", np.float64),
        ("solved", np.int64, MOST_CHANNELS),
        ("tune", np.float64, 32),
        ("stats", np.float64, 8),
        # The pixel.
        ("x", np.int64),
        ("y", np.int64),
        ("colours", np.int64, NEIGHBOURS),
        ("sums", np.int64, NEIGHBOURS),
        ("prefixes", np.int64, NEIGHBOURS),
        ("levels", np.float64, (MOST_CHANNELS, NEIGHBOURS)),
        ("centres", np.float64, MOST_CHANNELS),
        ("errors", np.float64, MOST_CHANNELS),
        ("near_errors", np.float64, ERROR_NEIGHBOURS),
        ("hits", np.int64),
        ("offers", np.int64, MOST_OFFERS),
        ("refused", np.int64),
        ("tally_keys", np.int64, 16),
        # The sample.
        ("mean", np.float64),
        ("scale", np.float64),
        ("guesses", np.float64, GUESSES),
    ],
    align=True,
)
"""One record holds all that has a fixed size, as a record is passed to a kernel by its address."""

State = Any

_LARGEST = 4095
_OCTAVES = np.array([size.bit_length() for size in range(_LARGEST + 1)], np.uint8)
_HALF_OCTAVES = np.array([(size * size).bit_length() for size in range(_LARGEST + 1)], np.uint8)
_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)


@inner_kernel
def octave(size: int) -> int:
    """Return the bit length of a size, up to 12."""
    return np.int64(_OCTAVES[np.uint64(min(size, _LARGEST))])


@inner_kernel
def half_octave(size: float) -> int:
    """Return the bit length of the square of a size's whole part, up to 24."""
    return np.int64(_HALF_OCTAVES[np.uint64(np.int64(min(size, _LARGEST)))])


@inner_kernel
def mix(key: int, value: int) -> int:
    """Hash ``value`` into ``key``."""
    product = (np.uint64(key) + np.uint64(value) + np.uint64(1)) * _MULTIPLIER
    return np.int64(product ^ (product >> np.uint64(32)))
