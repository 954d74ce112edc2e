"""What the exact coder knows while it scans a picture, and the arithmetic that its parts share.

A colour is one 64-bit number, with 16 bits for each channel's level and the first channel highest.
"""

from collections.abc import Callable
from typing import Any, cast

import numpy as np

from inpaintcodec.runtime.jit import inner_kernel

MARGIN = 5
NEIGHBOURS = 32
_NEAREST_FIRST = sorted(
    ((row, column) for row in range(-4, 1) for column in range(-4, 5) if (row, column) < (0, 0)),
    key=lambda step: (step[0] ** 2 + step[1] ** 2, -step[0], step[1]),
)
STEPS = np.array([*_NEAREST_FIRST[: NEIGHBOURS - 2], (0, -MARGIN), (-MARGIN, 0)])
"""The (row, column) steps to a pixel's neighbours. The first are named by the compass."""
W, N, NW, NE, WW, NN, NWW, NEE, NNW, NNE = range(10)

MOST_CHANNELS = 4
LEVEL_BITS = 16
LEVEL_MASK = (1 << LEVEL_BITS) - 1

HIDDEN = 32
MOST_FEATURES = 60
CONTEXTS = 16
ENTRIES = 3
TALLIES = 11
MOST_OFFERS = 8
TERMS = 32
GUESSES = 16
ERROR_NEIGHBOURS = 18
# Errors and marks are kept for four rows, with zeros on both sides.
RING_ROWS = 4
RING_MARGIN = 3

_RECALLED = np.dtype(
    [
        ("keys", np.int64, CONTEXTS),
        ("values", np.int64, ENTRIES * CONTEXTS),
        ("counts", np.int64, ENTRIES * CONTEXTS),
        ("inside", np.int64, ENTRIES * CONTEXTS),
    ]
)

STATE = np.dtype(
    [
        # Vectors come first, so that they lie on cache lines.
        ("hidden", np.float32, HIDDEN),
        ("output", np.float32, HIDDEN),
        ("products", np.float32, HIDDEN),
        ("terms", np.float32, TERMS),
        ("system", np.float32, TERMS * TERMS),
        ("coefficients", np.float32, (MOST_CHANNELS, TERMS)),
        ("recalled_colours", _RECALLED),
        ("recalled_levels", _RECALLED),
        # The picture.
        ("channels", np.int64),
        ("tops", np.int64, MOST_CHANNELS),
        ("offsets", np.int64, NEIGHBOURS),
        ("sources", np.int64, (MOST_CHANNELS, TERMS)),
        ("fitted", np.int64, MOST_CHANNELS),
        ("rate", np.float64),
        ("owed", np.float64),
        # The pixel.
        ("x", np.int64),
        ("y", np.int64),
        ("run", np.int64),
        ("row_history", np.int64),
        ("column_history", np.int64),
        ("colours", np.int64, NEIGHBOURS),
        ("prefixes", np.int64, NEIGHBOURS),
        ("sums", np.int64, NEIGHBOURS),
        ("levels", np.float64, (MOST_CHANNELS, NEIGHBOURS)),
        ("centres", np.float64, MOST_CHANNELS),
        ("errors", np.float64, MOST_CHANNELS),
        ("hits", np.int64),
        ("grain", np.int64),
        ("near_marks", np.int64),
        ("offers", np.int64, MOST_OFFERS),
        ("smooth", np.int64),
        ("next_source", np.int64),
        ("listed", np.int64),
        ("refused", np.int64),
        ("tally_keys", np.int64, TALLIES),
        # The sample.
        ("mean", np.float64),
        ("scale", np.float64),
        ("near_errors", np.float64, ERROR_NEIGHBOURS),
        ("guesses", np.float64, GUESSES),
        ("refused_levels", np.int64, MOST_OFFERS),
        # The question.
        ("features", np.int64, MOST_FEATURES),
        ("first_feature", np.int64),
        ("feature_count", np.int64),
        ("chance", np.float64),
        ("flat_question", np.int64),
    ],
    align=True,
)
"""One record holds all that has a fixed size, as a record goes to a kernel by its address."""

State = Any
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
    """Hash a number."""
    product = (np.uint64(value) + np.uint64(1)) * MULTIPLIER
    product = (product ^ (product >> np.uint64(32))) * MULTIPLIER
    return int64(product ^ (product >> np.uint64(32)))


@inner_kernel
def level_of(colour: int, later_channels: int) -> int:
    """Return the level of the channel that has so many after it."""
    return colour >> LEVEL_BITS * later_channels & LEVEL_MASK
