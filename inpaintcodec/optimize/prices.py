"""What a point costs in bits, by how far apart its neighbours are and by its lattice level."""

from functools import cache
from pathlib import Path

import numpy as np

from inpaintcodec.geometry.neighbours import nearest
from inpaintcodec.runtime.jit import fast_kernel, inner_fast_kernel

SPACINGS = 16
LEVELS = 12
# The neighbour whose distance measures the spacing.
_SPACING_NEIGHBOUR = 4
# A stored value is rounded, and the error that this adds is worth about so many bits.
_ROUNDING_BITS = 1.0
# An entry follows a picture halfway when this many of its points fall into it.
_DOUBT = 40.0
# A point's own bits can be near zero in a full mask, but it still makes others dearer.
_CHEAPEST = 2.0

_PERIOD = 1 << LEVELS // 2


def _lattice_levels() -> np.ndarray:
    (y, x), levels = np.indices((_PERIOD, _PERIOD)), np.zeros((_PERIOD, _PERIOD), np.uint8)
    for octave in range(LEVELS // 2):
        on_square = (y | x) % (1 << octave) == 0
        levels[on_square] = (2 * octave + ((y ^ x) >> octave & 1 == 0))[on_square]
    return levels


_LATTICE_LEVELS = _lattice_levels()


@inner_fast_kernel
def spacing_class(sites: np.ndarray, site: int, neighbours: np.ndarray) -> int:
    """Return log₂ of the squared distance to a near neighbour: about that of the point's area."""
    other = neighbours[_SPACING_NEIGHBOUR - 1]
    if other < 0:
        return SPACINGS - 1
    dy, dx = np.int64(sites[other, 0] - sites[site, 0]), np.int64(sites[other, 1] - sites[site, 1])
    squared, spacing = dy * dy + dx * dx, 0
    while squared > 1 and spacing < SPACINGS - 1:
        squared >>= 1
        spacing += 1
    return spacing


@inner_fast_kernel
def lattice_level(y: int, x: int) -> int:
    """Return the coarsest of the nested quincunx lattices that holds a pixel; each is half."""
    return int(_LATTICE_LEVELS[np.uint64(y % _PERIOD), np.uint64(x % _PERIOD)])


@inner_fast_kernel
def price_of(prices: np.ndarray, spacing: int, y: int, x: int) -> float:
    """Look up the price of a point at a pixel."""
    return prices[spacing, lattice_level(y, x)]


def prices_file(weights: int) -> Path:
    """Return where the prices under a set of weights are kept."""
    return Path(__file__).with_name(f"prices-{weights}.npy")


def trained_prices(weights: int = 0) -> np.ndarray:
    """Return the prices on the training pictures, by spacing class and lattice level."""
    return _trained(weights) + _ROUNDING_BITS


def equal_prices() -> np.ndarray:
    """Return prices under which only the number of points matters."""
    return np.ones((SPACINGS, LEVELS))


def refit_prices(points: np.ndarray, bits: np.ndarray, weights: int = 0) -> np.ndarray:
    """Move the trained prices toward ``bits``, what the real coders spent on each point."""
    return fit_table(_trained(weights), classes_of(points), bits) + _ROUNDING_BITS


def fit_table(table: np.ndarray, classes: np.ndarray, bits: np.ndarray) -> np.ndarray:
    """Correct ``table`` as a whole, then by spacing, then entry by entry, as the counts allow."""
    for groups, shape in (
        (classes * 0, (1, 1)),
        (classes // LEVELS, (SPACINGS, 1)),
        (classes, table.shape),
    ):
        size = shape[0] * shape[1]
        misses = np.bincount(groups, bits - table.flat[classes], size)
        table = table + (misses / (np.bincount(groups, minlength=size) + _DOUBT)).reshape(shape)
    return np.maximum(table, _CHEAPEST)


def total_price(prices: np.ndarray, points: np.ndarray) -> float:
    """Sum the prices of a mask's points."""
    return float(prices.flat[classes_of(points)].sum())


def classes_of(points: np.ndarray) -> np.ndarray:
    """Return each point's flat index into a table of prices."""
    return _classify(points, nearest(points, points, _SPACING_NEIGHBOUR + 1)[:, 1:].copy())


@cache
def _trained(weights: int) -> np.ndarray:
    return np.load(prices_file(weights)).astype(np.float64)


@fast_kernel
def _classify(points: np.ndarray, neighbours: np.ndarray) -> np.ndarray:
    classes = np.empty(len(points), np.int64)
    for point in range(len(points)):
        level = lattice_level(np.int64(points[point, 0]), np.int64(points[point, 1]))
        classes[point] = spacing_class(points, point, neighbours[point]) * LEVELS + level
    return classes
