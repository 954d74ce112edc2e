"""Choosing a plane's region values and sources for the least error + multiplier · bits."""

import math

import numpy as np
from scipy import sparse

from inpaintcodec.format.edges.pyramid import LEVELS, PlaneSymbols, Pyramid, swept
from inpaintcodec.format.edges.values import LARGEST_SOURCE, REGION_RANGE
from inpaintcodec.runtime.jit import inner_kernel, kernel

# The multiplier of each pass, as a multiple of the real one. Starting high lets the best sources of
# every level choose first. More passes gain little.
_PASSES = (200, 100, 60, 36, 24, 16, 11, 8, 5.6, 4, 3, 2.2, 1.7, 1.3, 1, 1, 1)
# A source's bits beyond those for its place, and for each doubling of its size.
_BITS_PER_SOURCE, _BITS_PER_DOUBLING = 2.0, 2.0
# A source's squared influence is seldom below this share of its node's area. Nodes that could not
# pay even so are not tried.
_LEAST_INFLUENCE = 0.08
_DESCENTS = 2


def fit_plane(
    pyramid: Pyramid, plane: np.ndarray, weights: np.ndarray | float, step: float, multiplier: float
) -> PlaneSymbols:
    """Fit all but the pixels' own level. ``weights`` are 1, or 0 where the error does not count."""
    symbols = pyramid.blank()
    _move_regions(pyramid, symbols, np.bincount(pyramid.region_map.ravel(), plane.ravel()), step)
    changed = True
    for multiple in _PASSES:
        if changed:
            sums = _carried_up(pyramid, (plane - pyramid.diffuse(symbols, step)) * weights)
        before = np.concatenate([symbols.regions, *symbols.sources[1:]])
        _improve(pyramid, symbols, sums, step, multiple * multiplier)
        changed = (before != np.concatenate([symbols.regions, *symbols.sources[1:]])).any()
    return symbols


def pixel_corrections(residual: np.ndarray, step: float, multiplier: float) -> np.ndarray:
    """Round what is left at each pixel, where that pays."""
    sizes = np.rint(residual.ravel() / step).clip(-LARGEST_SOURCE, LARGEST_SOURCE)
    at = np.flatnonzero(sizes)
    left, tried = residual.ravel()[at], sizes[at]
    saved = left**2 - (left - step * tried) ** 2
    bits = _place_bits(len(at), len(sizes)) / 2 + _BITS_PER_DOUBLING * np.log2(np.abs(tried))
    sizes[at[saved < multiplier * bits]] = 0
    return sizes.astype(np.int32)


def _carried_up(pyramid: Pyramid, residual: np.ndarray) -> list[np.ndarray]:
    """Apply the transpose of the diffusion, and return its sums on each level and by region."""
    sums = [residual.ravel()]
    for level in pyramid.levels:
        sums.append(np.bincount(level.parent, swept(level.sweep.T, sums[-1])))
    return sums


def _improve(
    pyramid: Pyramid, symbols: PlaneSymbols, sums: list[np.ndarray], step: float, multiplier: float
) -> None:
    """Revise each level from the top down, as if finer levels only copied it to the pixels."""
    change = _move_regions(pyramid, symbols, sums[-1], step)
    for number in range(LEVELS - 1, 0, -1):
        level, sources = pyramid.levels[number], symbols.sources[number]
        wanted = sums[number] / level.area
        left = wanted - swept(level.sweep, change[level.parent])
        _revise_level(pyramid, number, (sources, left), step, multiplier)
        change = wanted - left


def _move_regions(
    pyramid: Pyramid, symbols: PlaneSymbols, sums: np.ndarray, step: float
) -> np.ndarray:
    """Take each region's mean residual into its value, and return how far the values moved."""
    steps, before = np.ldexp(1.0, pyramid.region_exponents(step)), symbols.regions
    ideal = before + np.rint(sums / pyramid.region_area / steps)
    symbols.regions = ideal.clip(-REGION_RANGE / steps, REGION_RANGE / steps - 1).astype(np.int32)
    return (symbols.regions - before) * steps


def _place_bits(sources: int, nodes: int) -> float:
    return math.log2((nodes + 2) / (sources + 2)) + _BITS_PER_SOURCE


def _revise_level(
    pyramid: Pyramid,
    number: int,
    state: tuple[np.ndarray, np.ndarray],
    step: float,
    multiplier: float,
) -> None:
    """Update ``state``, a level's sources and its residual, by coordinate descent."""
    level, (sources, left) = pyramid.levels[number], state
    price = multiplier * _place_bits(int(np.count_nonzero(sources)), len(sources))
    promise = swept(level.sweep.T, left * level.area) ** 2 / (_LEAST_INFLUENCE * level.area)
    linked = np.diff(level.sweep.indptr) > 1
    nodes = np.flatnonzero(((promise > price) | (sources != 0)) & linked)
    if not len(nodes):
        return
    nodes = nodes[np.argsort(-promise[nodes], kind="stable")]
    units = pyramid.source_steps(number, step)[nodes], (nodes, np.arange(len(nodes)))
    shapes = sparse.csc_array(swept(level.sweep, sparse.csr_array(units, (len(left), len(nodes)))))
    columns = shapes.indptr.astype(np.int64), shapes.indices.astype(np.int64), shapes.data
    chosen = sources[nodes]
    for _ in range(_DESCENTS):
        _descend(chosen, columns, left, level.area, (price, multiplier * _BITS_PER_DOUBLING))
    sources[nodes] = chosen


@kernel
def _descend(
    sources: np.ndarray, columns: tuple, left: np.ndarray, area: np.ndarray, prices: tuple
) -> None:
    starts, nodes, shapes = columns
    for index in range(len(sources)):
        pull = energy = 0.0
        for at in range(starts[index], starts[index + 1]):
            pull += shapes[at] * area[nodes[at]] * left[nodes[at]]
            energy += shapes[at] * area[nodes[at]] * shapes[at]
        best = _cheapest(sources[index] + pull / energy, energy, prices)
        for at in range(starts[index], starts[index + 1]):
            left[nodes[at]] -= (best - sources[index]) * shapes[at]
        sources[index] = best


@inner_kernel
def _cheapest(ideal: float, energy: float, prices: tuple) -> int:
    """Return zero or an integer next to ``ideal``, whichever costs least."""
    size = min(abs(ideal), LARGEST_SOURCE - 1.0)
    best, least = 0, energy * size**2
    for tried in range(max(int(size), 1), int(size) + 2):
        cost = energy * (size - tried) ** 2 + prices[0] + prices[1] * math.log2(tried)
        if cost < least:
            best, least = tried, cost
    return best if ideal > 0 else -best
