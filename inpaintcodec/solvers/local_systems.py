"""Small kriging systems under a Green's kernel K, a few side by side in the vector lanes.

A system's *spots* are its known neighbours, and then the places that are predicted from them.
Entry (row, column) of the system in lane l is ``work[row, column, l]``. Only the upper triangle
is used. Lanes hide the wait that each step of one factorisation has for the step before.
"""

import math

import numpy as np

from inpaintcodec.runtime import simd
from inpaintcodec.runtime.aligned import aligned_scratch
from inpaintcodec.runtime.jit import fast_kernel, inner_fast_kernel
from inpaintcodec.runtime.simd import fused, larger, load, repeated, smaller, store
from inpaintcodec.solvers.green import NEAR, Table

SIDE_BY_SIDE = 8
MOST_SPOTS = 42
SPOT_ROW = MOST_SPOTS * SIDE_BY_SIDE
"""``spots`` has three rows of this length, with lanes innermost: y, x and a near table's index."""

# Columns that are worked on at once. The last group of a row runs over into spare columns.
_GROUP = 4
_LANES = _GROUP * SIDE_BY_SIDE
_COLUMNS = MOST_SPOTS + _GROUP
ROW = _COLUMNS * SIDE_BY_SIDE
"""The flat distance between rows."""
VARIANCES, _PIVOTS = MOST_SPOTS, MOST_SPOTS + 1
"""The first row holds the diagonal, and the second 1 / R(i, i)."""
# A conditional variance below this share of the kernel's peak is rounding noise.
_NOISE = 1e-14


@fast_kernel
def make_scratch() -> tuple[np.ndarray, np.ndarray]:
    """Return room for each lane's spots, and for the systems."""
    work = aligned_scratch(np.int64((_PIVOTS + 1) * ROW))
    spots = aligned_scratch(np.int64(3 * SPOT_ROW)).view(np.int64)
    return spots, work.reshape(_PIVOTS + 1, _COLUMNS, SIDE_BY_SIDE)


@inner_fast_kernel
def place(spots: np.ndarray, column: int, lane: int, y: int, x: int) -> None:
    at = np.int64(column) * SIDE_BY_SIDE + lane
    spots[np.uint64(at)], spots[np.uint64(at + SPOT_ROW)] = y, x


@inner_fast_kernel
def spot(spots: np.ndarray, column: int, lane: int) -> tuple[int, int]:
    at = np.int64(column) * SIDE_BY_SIDE + lane
    return spots[np.uint64(at)], spots[np.uint64(at + SPOT_ROW)]


@inner_fast_kernel
def place_neighbours(
    points: np.ndarray, neighbours: np.ndarray, spots: np.ndarray, lane: int
) -> None:
    """Copy the neighbours into the first spots. A missing one repeats the first, to no effect."""
    for slot in range(len(neighbours)):
        point = np.uint64(neighbours[slot] if neighbours[slot] >= 0 else max(neighbours[0], 0))
        place(spots, slot, lane, np.int64(points[point, 0]), np.int64(points[point, 1]))


@inner_fast_kernel
def fill_systems(
    table: Table, spots: np.ndarray, rows: int, columns: int, work: np.ndarray
) -> None:
    """Write C(i, j) = K(i, j) − K(0, i) − K(0, j) + K(0, 0), which is free of the constant."""
    zeros = load(table.near, 0, _LANES) * 0.0
    for row in range(rows):  # What earlier systems left in the spare columns could grow for ever.
        store(work, row * ROW + columns * SIDE_BY_SIDE, zeros)
    store(work, VARIANCES * ROW + columns * SIDE_BY_SIDE, zeros)
    far, near = table
    wide, at_border = _index_spots(far, spots, columns)
    _fill_near(near, spots, rows, columns, work)
    for lane in range(SIDE_BY_SIDE if wide | at_border else 0):
        if (wide | at_border) >> lane & 1:
            _fill_far(far, spots, (rows, columns, lane), at_border >> lane & 1, work)
    corner, end = repeated(load(work, 0, SIDE_BY_SIDE), _GROUP), columns * SIDE_BY_SIDE
    for row in range(1, rows):
        offset = repeated(load(work, row * SIDE_BY_SIDE, SIDE_BY_SIDE), _GROUP) - corner
        for at in range(row * SIDE_BY_SIDE, end, _LANES):
            line = load(work, row * ROW + at, _LANES) - load(work, at, _LANES)
            store(work, row * ROW + at, line - offset)
    for at in range(0, end, _LANES):
        line = load(work, VARIANCES * ROW + at, _LANES) - load(work, at, _LANES)
        store(work, VARIANCES * ROW + at, line + (corner - load(work, at, _LANES)))


@inner_fast_kernel
def _index_spots(far: np.ndarray, spots: np.ndarray, columns: int) -> tuple[int, int]:
    """Give the spots their near indices. Return the lanes too wide, and too near a border."""
    top = bottom = load(spots, 0, SIDE_BY_SIDE)
    left = right = load(spots, SPOT_ROW, SIDE_BY_SIDE)
    for at in range(0, columns * SIDE_BY_SIDE, SIDE_BY_SIDE):
        ys, xs = load(spots, at, SIDE_BY_SIDE), load(spots, SPOT_ROW + at, SIDE_BY_SIDE)
        top, bottom = smaller(top, ys), larger(bottom, ys)
        left, right = smaller(left, xs), larger(right, xs)
    extent, ahead = larger(bottom - top, right - left), smaller(top, left)
    margin = smaller(ahead, smaller(far.shape[0] - 2 - bottom, far.shape[1] - 2 - right))
    wide = simd.exceeds(extent, NEAR)
    for at in range(0, columns * SIDE_BY_SIDE, SIDE_BY_SIDE):
        ys, xs = load(spots, at, SIDE_BY_SIDE), load(spots, SPOT_ROW + at, SIDE_BY_SIDE)
        store(spots, 2 * SPOT_ROW + at, (ys * (2 * NEAR + 1) + xs) * (1 - wide))
    # Away from a border its mirror images are almost constant over the spots, and are left out.
    return simd.nonzero_bits(wide), simd.nonzero_bits(simd.exceeds(extent + 1, margin * 3))


@inner_fast_kernel
def _fill_near(
    near: np.ndarray, spots: np.ndarray, rows: int, columns: int, work: np.ndarray
) -> None:
    centre, end = len(near) // 2, columns * SIDE_BY_SIDE
    for first in range(0, SIDE_BY_SIDE, 4):  # Four lanes' pointers fit in the registers.
        for row in range(rows):
            own = row * SIDE_BY_SIDE + first
            a, b, c, d = _four_indices(spots, own)
            a, b, c, d = centre - a, centre - b, centre - c, centre - d
            for at in range(own, end, SIDE_BY_SIDE):
                e, f, g, h = _four_indices(spots, at)
                i, j, k, m = np.uint64(a + e), np.uint64(b + f), np.uint64(c + g), np.uint64(d + h)
                store(work, row * ROW + at, simd.packed((near[i], near[j], near[k], near[m])))
    for at in range(0, end, SIDE_BY_SIDE):
        store(work, VARIANCES * ROW + at, load(work, 0, SIDE_BY_SIDE))


@inner_fast_kernel
def _four_indices(spots: np.ndarray, at: int) -> tuple[int, int, int, int]:
    at += 2 * SPOT_ROW
    a, b = spots[np.uint64(at)], spots[np.uint64(at + 1)]
    return a, b, spots[np.uint64(at + 2)], spots[np.uint64(at + 3)]


@inner_fast_kernel
def _fill_far(
    far: np.ndarray, spots: np.ndarray, system: tuple[int, int, int], mirror: int, work: np.ndarray
) -> None:
    rows, columns, lane = system
    for column in range(columns):
        y, x = spot(spots, column, lane)
        for row in range(min(rows, column + 1)):
            other_y, other_x = spot(spots, row, lane)
            if mirror:
                entry = _mirrored(far, y, x, other_y, other_x)
            else:
                entry = far[np.uint64(abs(y - other_y)), np.uint64(abs(x - other_x))]
            work[np.uint64(row), np.uint64(column), np.uint64(lane)] = entry
        if mirror:
            work[VARIANCES, column, lane] = _mirrored(far, y, x, y, x)


@inner_fast_kernel
def _mirrored(far: np.ndarray, y: int, x: int, other_y: int, other_x: int) -> float:
    dy, dx = np.uint64(abs(y - other_y)), np.uint64(abs(x - other_x))
    sy = np.uint64(min(y + other_y + 1, 2 * far.shape[0] - 3 - y - other_y))
    sx = np.uint64(min(x + other_x + 1, 2 * far.shape[1] - 3 - x - other_x))
    return (far[dy, dx] + far[dy, sx]) + (far[sy, dx] + far[sy, sx])


@inner_fast_kernel
def condition(work: np.ndarray, known: int, rows: int, columns: int) -> None:
    """Condition the systems on their first ``known`` spots, in place.

    Rows 1 to ``known`` − 1 become the Cholesky factor R, later rows the conditional covariances,
    and row ``VARIANCES`` the conditional variances.
    """
    end = columns * SIDE_BY_SIDE
    for row in range(1, rows):
        own = row * SIDE_BY_SIDE
        for at in range(own, end, _LANES):  # S(i, j) = C(i, j) − Σₖ R(k, i) R(k, j)
            total = load(work, 0, _LANES) * 0.0
            for earlier in range(ROW, min(row, known) * ROW, ROW):
                factor = repeated(load(work, earlier + own, SIDE_BY_SIDE), _GROUP)
                total = fused(load(work, earlier + at, _LANES), factor, total)
            store(work, row * ROW + at, load(work, row * ROW + at, _LANES) - total)
        if row < known:  # R(i, j) = S(i, j) / √S(i, i)
            for lane in range(SIDE_BY_SIDE):
                pivot, floor = work[row, row, lane], _NOISE * work[0, 0, lane]
                work[_PIVOTS, row, lane] = (pivot > floor) / math.sqrt(max(pivot, floor))
            scale = repeated(load(work, _PIVOTS * ROW + own, SIDE_BY_SIDE), _GROUP)
            for at in range(row * ROW + own, row * ROW + end, _LANES):
                store(work, at, load(work, at, _LANES) * scale)
    floors = repeated(load(work, 0, SIDE_BY_SIDE), _GROUP) * _NOISE
    for at in range(known * SIDE_BY_SIDE, end, _LANES):  # var(j) = C(j, j) − Σₖ R(k, j)²
        total = floors * 0.0
        for earlier in range(ROW, known * ROW, ROW):
            line = load(work, earlier + at, _LANES)
            total = fused(line, line, total)
        variances = load(work, VARIANCES * ROW + at, _LANES) - total
        store(work, VARIANCES * ROW + at, larger(variances, floors))


@inner_fast_kernel
def turn_into_weights(work: np.ndarray, known: int, columns: int) -> None:
    """After ``condition``, make entry (i, j) the kriging weight of neighbour i for place j."""
    for at in range(known * SIDE_BY_SIDE, columns * SIDE_BY_SIDE, _LANES):
        first = load(work, 0, _LANES) * 0.0 + 1.0  # The weights sum to one.
        for row in range(known - 1, 0, -1):
            total = first * 0.0
            for later in range(row + 1, known):
                entry = load(work, row * ROW + later * SIDE_BY_SIDE, SIDE_BY_SIDE)
                total = fused(load(work, later * ROW + at, _LANES), repeated(entry, _GROUP), total)
            scale = repeated(load(work, _PIVOTS * ROW + row * SIDE_BY_SIDE, SIDE_BY_SIDE), _GROUP)
            line = (load(work, row * ROW + at, _LANES) - total) * scale
            store(work, row * ROW + at, line)
            first = first - line
        store(work, at, first)


@inner_fast_kernel
def weights_for(work: np.ndarray, lane: int, known: int, column: np.ndarray) -> None:
    """Like ``turn_into_weights``, for one lane and any combination of the factor's columns.

    The first spot's weight is what makes the weights sum to ``column[0]``.
    """
    for row in range(known - 1, 0, -1):
        total = column[row]
        for later in range(np.uint64(row + 1), np.uint64(known)):
            total -= work[row, later, lane] * column[later]
        column[row] = total * work[_PIVOTS, row, lane]
        column[0] -= column[row]
