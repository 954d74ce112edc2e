"""Exchange: improve a binary mask by moving, removing and adding points, one after another.

Each change is judged locally, with the grey values re-optimised. Let e = G(g − u) after GVO. Write
var and cov for Q conditioned on the nearest neighbours of a point k, and r for e less its kriging
prediction from them and k. The point lowers the squared error by w_k² var(k). At j it would be

    (r(j) + w_k cov(j, k))² / var(j),

and a second point at j would add r(j)² / (var(j) − cov(j, k)² / var(k)).

A change passes its weight on to the neighbours at once, so later verdicts allow for it. Only e
waits for the end of the sweep.
"""

from typing import NamedTuple

import numpy as np

from inpaintcodec.geometry.neighbours import mask_of, nearest, unpack_cell, voronoi
from inpaintcodec.optimize.gvo import GreyValues
from inpaintcodec.optimize.prices import SPACING_NEIGHBOUR, price_of, spacing_class
from inpaintcodec.runtime.jit import fast_kernel, inner_fast_kernel
from inpaintcodec.runtime.parallel import even_parts, thread_map
from inpaintcodec.runtime.simd import larger, load, smaller, store
from inpaintcodec.solvers import local_systems as systems
from inpaintcodec.solvers.green import Table
from inpaintcodec.solvers.local_systems import MOST_SPOTS, ROW, SIDE_BY_SIDE, SPOT_ROW, VARIANCES

_STAYS, _MOVED, _REMOVED, _SPLIT = range(4)
# A point's own pixel, four of those around it, nine on a lattice, and the peak of its cell.
_PLACES = 15
# Steps down to the four straight neighbours. Those across are one further along.
_AROUND = (1, 0, -1, 0, 1, 0)
# Peaks take a pass over the pixels, so they are tried once in so many sweeps.
_PEAK_PERIOD = 3
# Further neighbours that are listed, to stand in for those that are removed.
_SPARE = 2
# e is out of date beside a change, so a point with one among so many neighbours can only go.
_GUARDED = 2
# A point stays if more of its neighbours have gone in this sweep, as the rest say too little.
_MOST_REMOVED = 4
# Every point is worth this, so that a mask can fill up to a density even where it is exact.
_LEAST_FALL = 1e-7
# A place with less than this share of the point's own variance is taken by a neighbour.
_TAKEN = 1e-6
# Each run of points is visited in so many passes, each of a random share. Raster order would
# drift, and a wholly random one would miss the cache. A band has so many sort keys.
_RUN, _PASSES, _KEYS = 256, 8, 2048
# Few points are all near one another, so they leave some lanes idle.
_FEWEST_BATCHES = 64
# Bands of rows are swept side by side. Each holds at least so many points.
_BAND_POINTS, _MOST_BANDS = 3000, 8


class _Plane(NamedTuple):
    """A plane after GVO: Q's table, e, the mask, and each point's neighbours and peak."""

    table: Table
    e: np.ndarray
    mask: np.ndarray
    neighbours: np.ndarray
    peaks: np.ndarray


class _Terms(NamedTuple):
    """For each point, the bits that a unit of its error is worth, and its rebate on a move."""

    worths: np.ndarray
    rebates: np.ndarray
    prices: np.ndarray
    turn: int


class _State(NamedTuple):
    """What became of each point, and how many more may come and go.

    ``places`` and ``weights``, which holds −w, have a second half for the points that are added.
    """

    fates: np.ndarray
    places: np.ndarray
    weights: np.ndarray
    room: np.ndarray


def sweep(
    fit: GreyValues,
    prices: np.ndarray,
    multiplier: float,
    turn: int,
    heat: float = 0.0,
    counts: tuple[int, int] | None = None,
) -> None:
    """Visit every point, and make each change that lowers error + ``multiplier`` × price.

    ``fit`` is left with the new mask, to be solved. ``turn`` varies the order and the places tried.
    With ``heat``, a move gets a random rebate of that many bits on average, which helps to leave
    poor local optima. No change takes the number of points further outside ``counts``.
    """
    points, count, kernels = fit.points, len(fit.points), fit.kernels
    random = np.random.default_rng(turn)
    neighbours = nearest(points, points, 1 + kernels.neighbours + _SPARE)
    seeks_peaks = turn % _PEAK_PERIOD == 1 or count == 1
    peaks = _peaks(fit.field, voronoi(points, kernels.shape), points) if seeks_peaks else points
    mask = mask_of(points, kernels.shape)
    plane = _Plane(kernels.squared.table, fit.field, mask, neighbours, peaks)
    importances = np.ones(count) if kernels.importance is None else kernels.importance[*points.T]
    worths = np.divide(importances, multiplier, dtype=np.float64)
    terms = _Terms(worths, random.exponential(heat, count), prices, turn)
    weights = np.concatenate([fit.weights, np.zeros(count)])
    fates, places = np.zeros(count, np.int8), np.concatenate([points, points])

    def visit(groups: list[np.ndarray]) -> None:
        now = count + np.count_nonzero(fates == _SPLIT) - np.count_nonzero(fates == _REMOVED)
        fewest, most = counts or (-count * bands, 2 * count * bands)
        room = np.array([most - now, now - fewest]) // max(len(groups), 1)
        thread_map(
            lambda one: _visit(one, plane, terms, _State(fates, places, weights, room.copy())),
            groups,
        )

    bands = min(even_parts(count // _BAND_POINTS), _MOST_BANDS)
    groups = _groups(neighbours, bands, random.integers(0, _PASSES, count, np.int8))
    for apart in (groups[:bands], groups[bands:-1], groups[-1:]):
        visit([group for group in apart if len(group)])

    if fates.any():
        alive = np.concatenate([fates != _REMOVED, fates == _SPLIT])
        pixels = np.ravel_multi_index(tuple(places[alive].T), kernels.shape)
        pixels, owners = np.unique(pixels, return_inverse=True)
        points = np.stack(np.divmod(pixels, kernels.shape[1]), axis=1).astype(np.int32)
        fit.move_to(points, np.bincount(owners, weights[alive]))


@fast_kernel
def _peaks(e: np.ndarray, cells: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Find the largest e² / distance³ near each point: a cheap stand-in for r² / var."""
    scores, peaks, level = np.zeros(len(points)), points.copy(), e[points[0, 0], points[0, 1]]
    for y in range(e.shape[0]):
        for x in range(e.shape[1]):
            distance, point = unpack_cell(cells[y, x])
            squared, cubed = (e[y, x] - level) ** 2, float(distance) ** 3
            if squared > scores[np.uint64(point)] * cubed and distance > 0:
                scores[point] = squared / cubed
                peaks[point, 0], peaks[point, 1] = y, x
    return peaks


def _groups(neighbours: np.ndarray, bands: int, passes: np.ndarray) -> list[np.ndarray]:
    """List in the order of their visits each band's points, then each seam's, and then the rest."""
    keys = _keys(neighbours, bands, passes)
    order = np.argsort(keys, kind="stable")
    return np.split(order, np.searchsorted(keys[order], _KEYS * np.arange(1, 2 * bands)))


@fast_kernel
def _keys(neighbours: np.ndarray, bands: int, passes: np.ndarray) -> np.ndarray:
    keys, size = np.empty(len(passes), np.int16), -(-len(passes) // bands)
    for point in range(len(passes)):
        first = last = point
        for slot in range(np.uint64(neighbours.shape[1] * (bands > 1))):
            first, last = min(first, neighbours[point, slot]), max(last, neighbours[point, slot])
        group, run = point // size, min(point % size // _RUN, _KEYS // _PASSES - 1)
        if first < group * size or last >= (group + 1) * size:
            seam = (first + size // 2) // size
            group = bands + seam - 1 if seam == (last + size // 2) // size else 2 * bands - 1
        keys[point] = _KEYS * group + _PASSES * run + passes[point]
    return keys


@fast_kernel
def _visit(order: np.ndarray, plane: _Plane, terms: _Terms, state: _State) -> None:
    # The spots are the known neighbours, then e as if it were one, the point, and its other places.
    known, (spots, work) = plane.neighbours.shape[1] - 1 - _SPARE, systems.make_scratch()
    own, columns = known + 1, known + 1 + _PLACES
    heirs, shares = np.zeros((SIDE_BY_SIDE, MOST_SPOTS), np.int64), np.zeros(MOST_SPOTS)
    points, removed, spacings = np.zeros((3, SIDE_BY_SIDE), np.int64)
    lattice, samples = np.zeros((4, SIDE_BY_SIDE), np.int64), np.zeros(SPOT_ROW)
    # The lanes take points that lie far apart, so that one's change seldom voids another's verdict.
    batches = max(-(-len(order) // SIDE_BY_SIDE), min(len(order), _FEWEST_BATCHES))
    for batch in range(batches):
        for lane in range(SIDE_BY_SIDE):
            points[lane] = point = order[min(batch + lane * batches, len(order) - 1)]
            removed[lane] = _list_heirs(plane.neighbours[point], state.fates, known, heirs[lane])
            for column in range(own + 1):
                other = np.uint64(heirs[lane, np.uint64(column)] if column < known else point)
                y, x = np.int64(state.places[other, 0]), np.int64(state.places[other, 1])
                systems.place(spots, column, lane, y, x)
            peak_y, peak_x = np.int64(plane.peaks[point, 0]), np.int64(plane.peaks[point, 1])
            systems.place(spots, columns - 1, lane, peak_y, peak_x)
            near_y, near_x = systems.spot(spots, SPACING_NEIGHBOUR - 1, lane)
            spacings[lane] = spacing = spacing_class(near_y - y, near_x - x)
            turn = point + terms.turn
            stride = 2 << turn % (spacing // 2 - 1) if spacing > 5 else 2
            lattice[0, lane], lattice[1, lane] = stride, turn & 1
            lattice[2, lane] = (y + stride // 2) & -stride
            lattice[3, lane] = (x + stride // 2) & -stride
        _list_places(spots, own, lattice, plane.mask.shape)
        systems.fill_systems(plane.table, spots, own + 1, columns, work)
        for at in range(np.uint64(columns * SIDE_BY_SIDE)):
            samples[at] = plane.e[np.uint64(spots[at]), np.uint64(spots[at + np.uint64(SPOT_ROW)])]
        level = load(samples, 0, SIDE_BY_SIDE)
        for column in range(1, columns):
            rise = load(samples, column * SIDE_BY_SIDE, SIDE_BY_SIDE) - level
            store(work, min(column, known) * ROW + max(column, known) * SIDE_BY_SIDE, rise)
        systems.condition(work, known, own + 1, columns)
        for lane in range(SIDE_BY_SIDE):
            point = points[lane]
            void = batch + lane * batches >= len(order)
            for earlier in points[:lane]:
                for slot in range(np.uint64(known * (state.fates[earlier] != _STAYS))):
                    void |= heirs[lane, slot] == earlier
            end = columns
            for other in plane.neighbours[point, 1 : 1 + _GUARDED]:
                end *= other < 0 or state.fates[other] == _STAYS
            if not void:
                system = work, spots, lane, own
                may_move = heirs[lane, 0] != point
                may_go = may_move and removed[lane] <= _MOST_REMOVED and state.room[1] > 0
                freedom = spacings[lane], end, may_move, may_go
                change = _decide(point, system, freedom, (plane.mask, terms), state)
                if change[0] != _STAYS:
                    _apply(point, change, system, (heirs[lane], shares), state)


@inner_fast_kernel
def _list_heirs(neighbours: np.ndarray, fates: np.ndarray, known: int, heirs: np.ndarray) -> int:
    """List the ``known`` nearest points that now exist, and return how many were removed.

    Missing ones repeat the first, to no effect. If there is none, that is the point itself.
    """
    slot = removed = 0
    for other in neighbours[1:]:
        if other < 0 or slot >= known:
            break
        fate = fates[np.uint32(other)]
        removed += fate == _REMOVED
        heirs[np.uint64(slot)] = other
        slot += fate != _REMOVED
        heirs[np.uint64(slot)] = other + len(fates)
        slot += fate == _SPLIT
    for missing in range(slot, known):
        heirs[missing] = heirs[0] if slot else neighbours[0]
    return removed


@inner_fast_kernel
def _list_places(spots: np.ndarray, own: int, lattice: np.ndarray, shape: tuple[int, int]) -> None:
    """After the points in column ``own``, list nine pixels of a lattice, and four around each.

    The rows of ``lattice`` are its stride, a parity, and its nearest y and x. The parity picks the
    diagonal neighbours or the straight ones: all eight gain no more.
    """
    stride, parity = load(lattice, 0, SIDE_BY_SIDE), load(lattice, SIDE_BY_SIDE, SIDE_BY_SIDE)
    for axis in range(2):
        first, last = axis * SPOT_ROW + own * SIDE_BY_SIDE, shape[axis] - 1
        here = load(spots, first, SIDE_BY_SIDE)
        centre = load(lattice, (2 + axis) * SIDE_BY_SIDE, SIDE_BY_SIDE)
        for index in range(_PLACES - 2):
            if index < 9:
                there = centre + stride * ((index % 3 if axis else index // 3) - 1)
            else:
                there = here + _AROUND[index - 9 + axis] + parity * _AROUND[index - 8 + axis]
            store(spots, first + (1 + index) * SIDE_BY_SIDE, smaller(larger(there, 0), last))


@inner_fast_kernel
def _decide(
    point: int,
    system: tuple[np.ndarray, np.ndarray, int, int],
    freedom: tuple[int, int, bool, bool],
    rules: tuple[np.ndarray, _Terms],
    state: _State,
) -> tuple[int, int, float, float]:
    """Return the point's fate, the column that it chose, and the new −w at its pixel and there."""
    (work, spots, lane, own), (spacing, end, may_move, may_go) = system, freedom
    (mask, terms), (y, x) = rules, systems.spot(spots, own, lane)
    worth, weight, variance = terms.worths[point], -state.weights[point], work[VARIANCES, own, lane]
    inverse = 1 / variance
    price = price_of(terms.prices, spacing, y, x)
    staying = worth * (weight * weight * variance + _LEAST_FALL) - price
    best, change = staying, (_STAYS, own, 0.0, 0.0)
    if may_go and staying < 0:
        best, change = 0.0, (_REMOVED, own, 0.0, 0.0)
    for column in range(own + 1, end):
        at = np.uint64(column)
        covariance, spread = work[own, at, lane], work[VARIANCES, at, lane]
        y, x = systems.spot(spots, column, lane)
        free = (spread >= _TAKEN * variance) & ~mask[np.uint64(y), np.uint64(x)]
        price = price_of(terms.prices, spacing, y, x)
        remainder = work[own - 1, at, lane] - work[own - 1, own, lane] * covariance * inverse
        alone = remainder + weight * covariance
        moved = worth * (alone * alone / spread + _LEAST_FALL) - price + terms.rebates[point]
        if (moved > best) & may_move & free:
            best, change = moved, (_MOVED, column, 0.0, -alone / spread)
        spread = max(spread - covariance * covariance * inverse, _TAKEN * spread)
        added = worth * (remainder * remainder / spread + _LEAST_FALL) - price
        if (added > 0) & free and staying + added > best and state.room[0] > 0:
            there = -remainder / spread
            best = staying + added
            change = _SPLIT, column, -weight - there * covariance * inverse, there
    return change


@inner_fast_kernel
def _apply(
    point: int,
    change: tuple[int, int, float, float],
    system: tuple[np.ndarray, np.ndarray, int, int],
    legacy: tuple[np.ndarray, np.ndarray],
    state: _State,
) -> None:
    """Make the change. The neighbours take the weights that keep e as it is at their pixels."""
    (fate, column, here, there), (work, spots, lane, own), (heirs, shares) = change, system, legacy
    gained = here - state.weights[point]
    shares[0] = gained + there
    for slot in range(1, own - 1):
        shares[slot] = gained * work[slot, own, lane] + there * work[slot, column, lane]
    systems.weights_for(work, lane, own - 1, shares)
    new = point + len(state.fates) * (fate == _SPLIT)
    state.fates[point], state.weights[point] = fate, here
    state.weights[new] = there
    for slot in range(own - 1):
        state.weights[heirs[slot]] -= shares[slot]
    state.places[new, 0], state.places[new, 1] = systems.spot(spots, column, lane)
    growth = int(fate == _SPLIT) - int(fate == _REMOVED)
    state.room[0] -= growth
    state.room[1] += growth
