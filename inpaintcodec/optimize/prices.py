"""What a point costs in bits, by how far apart its neighbours are and by its lattice level."""

from functools import cache
from pathlib import Path

import numpy as np

from inpaintcodec.runtime.jit import inner_fast_kernel

SPACINGS = 16
LEVELS = 12
SPACING_NEIGHBOUR = 4
"""The neighbour whose distance measures the spacing."""
# A stored value is rounded, and the error that this adds is worth about so many bits.
_ROUNDING_BITS = 1.0
# The tables hold mean costs, but a point also changes what others cost. One in a sparse place makes
# its neighbours cheaper, and one on a lattice makes that lattice cheaper. These scale the
# differences from a usual class and level.
_BY_SPACING, _BY_LEVEL = 0.75, 1.25
_USUAL_SPACING, _USUAL_LEVEL = 4, 2

_PERIOD = 1 << LEVELS // 2


def _lattice_levels() -> np.ndarray:
    (y, x), levels = np.indices((_PERIOD, _PERIOD)), np.zeros((_PERIOD, _PERIOD), np.uint8)
    for octave in range(LEVELS // 2):
        on_square = (y | x) % (1 << octave) == 0
        levels[on_square] = (2 * octave + ((y ^ x) >> octave & 1 == 0))[on_square]
    return levels


_LATTICE_LEVELS = _lattice_levels()


@inner_fast_kernel
def spacing_class(dy: int, dx: int) -> int:
    """Return log₂ of the squared distance to a near neighbour: about that of the point's area."""
    exponent = np.float64(max(dy * dy + dx * dx, 1)).view(np.int64) >> 52
    return min(int(exponent) - 1023, SPACINGS - 1)


@inner_fast_kernel
def lattice_level(y: int, x: int) -> int:
    """Return the coarsest of the nested quincunx lattices that holds a pixel; each is half."""
    return int(_LATTICE_LEVELS[np.uint64(y % _PERIOD), np.uint64(x % _PERIOD)])


@inner_fast_kernel
def price_of(prices: np.ndarray, spacing: int, y: int, x: int) -> float:
    return prices[spacing, lattice_level(y, x)]


def prices_file(weights: int) -> Path:
    return Path(__file__).with_name(f"prices-{weights}.npy")


@cache
def trained_prices(weights: int = 0) -> np.ndarray:
    """Return the prices on the training pictures, by spacing class and lattice level."""
    means = np.load(prices_file(weights)).astype(np.float64)
    usual, by_spacing = means[_USUAL_SPACING, _USUAL_LEVEL], means[:, [_USUAL_LEVEL]]
    changes = _BY_SPACING * (by_spacing - usual) + _BY_LEVEL * (means - by_spacing)
    return usual + changes + _ROUNDING_BITS


def equal_prices() -> np.ndarray:
    """Return prices under which only the number of points matters."""
    return np.ones((SPACINGS, LEVELS))
