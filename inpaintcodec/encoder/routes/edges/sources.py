"""Choosing a plane's region values and sources for the least error + multiplier · bits."""

import math

import numpy as np

from inpaintcodec.format.edges.pixel_sweep import PixelSweep
from inpaintcodec.format.edges.pyramid import LEVELS, SWEEPS, Level, PlaneSymbols, Pyramid, swept
from inpaintcodec.format.edges.values import LARGEST_SOURCE, REGION_RANGE
from inpaintcodec.runtime.jit import inner_kernel, kernel

# The first pass's multiplier, as a multiple of the real one. Starting high lets the best sources of
# every level choose first.
_FIRST_MULTIPLE = 200
# Passes between two looks at the pixels, which cost as much as all other levels together.
_PASSES_PER_LOOK = 3
# A source's bits beyond those for its place, and for each doubling of its size.
_BITS_PER_SOURCE, _BITS_PER_DOUBLING = 2.0, 2.0
# A source's squared influence is seldom below this share of its node's area. Nodes that could not
# pay even so are not tried.
_LEAST_INFLUENCE = 0.08
_DESCENTS = 2

Wanted = tuple[np.ndarray, np.ndarray | None]
"""A plane to fit, and where its error counts."""


def fit_plane(
    pyramid: Pyramid, wanted: Wanted, step: float, multiplier: float, passes: int
) -> PlaneSymbols:
    """Fit all but the pixels' own level."""
    symbols, sums = pyramid.blank(), np.bincount(pyramid.region_map.ravel(), wanted[0].ravel())
    _move_regions(pyramid, symbols, sums, step)
    falling = (1 - np.arange(passes - 1) / (passes - 1)) ** 1.5
    multipliers = [*multiplier * _FIRST_MULTIPLE**falling, multiplier]
    return refit(pyramid, symbols, wanted, step, multipliers)


def refit(
    pyramid: Pyramid, start: PlaneSymbols, wanted: Wanted, step: float, multipliers: list[float]
) -> PlaneSymbols:
    """Return ``start`` as it is after a pass at each of the ``multipliers``."""
    symbols = PlaneSymbols(start.regions, [start.sources[0], *map(np.copy, start.sources[1:])])
    area, field = pyramid.levels[1].area, pyramid.coarse(symbols, step)
    changed = stale = True
    for done, multiplier in enumerate(multipliers):
        if stale and (done == 0 or (len(multipliers) - 1 - done) % _PASSES_PER_LOOK == 0):
            # Until the next look, level 1 is fitted as if the pixels only copied it.
            goal = _residual_sums(pyramid, field, *wanted) + area * field
            changed, stale = True, False
        if changed:
            sums = [np.zeros(0), goal - area * field]
            for level in pyramid.levels[1:]:
                sums.append(np.bincount(level.parent, _gathered(level, sums[-1])))
        changed = _improve(pyramid, symbols, sums, step, multiplier)
        if changed and done < len(multipliers) - 1:
            field, stale = pyramid.coarse(symbols, step), True
    return symbols


def pixel_corrections(residual: np.ndarray, step: float, multiplier: float) -> np.ndarray:
    """Round what is left at each pixel, where that pays."""
    sizes, at = np.zeros(residual.size, np.int32), np.flatnonzero(np.abs(residual) > step / 2)
    left = residual.ravel()[at]
    tried = np.rint(left / step).clip(-LARGEST_SOURCE, LARGEST_SOURCE)
    saved = left**2 - (left - step * tried) ** 2
    doublings = np.log2(np.abs(tried).clip(1))
    bits = _place_bits(len(at), len(sizes)) / 2 + _BITS_PER_DOUBLING * doublings
    sizes[at] = np.where(saved < multiplier * bits, 0, tried)
    return sizes


def _residual_sums(
    pyramid: Pyramid, field: np.ndarray, plane: np.ndarray, seen: np.ndarray | None
) -> np.ndarray:
    """Diffuse level 1's ``field`` to the pixels, and carry what it misses back by the transpose."""
    pixels = pyramid.levels[0]
    residual = swept(pixels.sweep, field.take(pixels.parent)).reshape(plane.shape)
    np.subtract(plane, residual, out=residual)
    if seen is not None:
        residual *= seen
    return np.bincount(pixels.parent, _gathered(pixels, residual.ravel()))


def _gathered(level: Level, field: np.ndarray) -> np.ndarray:
    """Apply the transpose of a level's diffusion."""
    if isinstance(level.sweep, PixelSweep):
        return level.sweep.gathered(field, SWEEPS)
    return swept(level.sweep.T, field)


def _improve(
    pyramid: Pyramid, symbols: PlaneSymbols, sums: list[np.ndarray], step: float, multiplier: float
) -> bool:
    """Revise each level from the top down, as if finer levels only copied it to the pixels.

    Return whether anything changed.
    """
    change = _move_regions(pyramid, symbols, sums[-1], step)
    for number in range(LEVELS - 1, 0, -1):
        level, sources = pyramid.levels[number], symbols.sources[number]
        wanted = sums[number] / level.area
        left = wanted - (swept(level.sweep, change[level.parent]) if change.any() else 0)
        _revise_level(pyramid, number, sources, left, step, multiplier)
        change = wanted - left
    return bool(change.any())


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
    sources: np.ndarray,
    left: np.ndarray,
    step: float,
    multiplier: float,
) -> None:
    """Update a level's ``sources`` and its residual ``left`` by coordinate descent."""
    level = pyramid.levels[number]
    price = multiplier * _place_bits(int(np.count_nonzero(sources)), len(sources))
    sweep = level.sweep
    assert not isinstance(sweep, PixelSweep)
    promise = _gathered(level, left * level.area) ** 2 / level.area
    nodes = np.flatnonzero((promise > _LEAST_INFLUENCE * price) | (sources != 0))
    nodes = nodes[sweep.indptr[nodes + 1] - sweep.indptr[nodes] > 1]
    if not len(nodes):
        return
    nodes = nodes[np.argsort(-promise[nodes], kind="stable")]
    # The sweep's pattern is symmetric, so its rows say where each source spreads.
    units = pyramid.source_steps(number, step, nodes)
    columns = _spread(nodes, units, (sweep.indptr, sweep.indices, sweep.data))
    chosen = sources[nodes]
    for _ in range(_DESCENTS):
        _descend(chosen, columns, left, level.area, (price, multiplier * _BITS_PER_DOUBLING))
    sources[nodes] = chosen


@kernel
def _spread(nodes: np.ndarray, units: np.ndarray, sweep: tuple) -> tuple:
    """Return the sparse columns of two sweeps at ``nodes``, each times its unit."""
    starts, neighbours, _ = sweep
    room = 0
    for node in nodes:
        for at in range(starts[node], starts[node + 1]):
            room += starts[neighbours[at] + 1] - starts[neighbours[at]]
    ends = np.zeros(len(nodes) + 1, np.int64)
    rows, shapes = np.empty(room, np.int32), np.empty(room)
    slots, count = np.full(len(starts), -1, np.int64), 0
    for index, node in enumerate(nodes):
        for near in neighbours[starts[node] : starts[node + 1]]:
            once = units[index] * _entry(sweep, near, node)
            for far in neighbours[starts[near] : starts[near + 1]]:
                if slots[far] < ends[index]:
                    slots[far], rows[count], shapes[count] = count, far, 0.0
                    count += 1
                shapes[slots[far]] += once * _entry(sweep, far, near)
        ends[index + 1] = count
    return ends, rows, shapes


@inner_kernel
def _entry(sweep: tuple, row: int, column: int) -> float:
    starts, neighbours, weights = sweep
    at = starts[row]
    while neighbours[at] != column:
        at += 1
    return weights[at]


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
