"""Small kriging systems under a Green's kernel K, a few side by side in the vector lanes.

A system's *spots* are its known neighbours, and then the places that are predicted from them.
Entry (row, column) of the system in lane l is ``work[row, column, l]``. Only the upper triangle
is used. Lanes hide the wait that each step of one factorisation has for the step before.
"""

import math

import numpy as np

from inpaintcodec.runtime.aligned import aligned_scratch
from inpaintcodec.runtime.jit import fast_kernel, inner_fast_kernel
from inpaintcodec.runtime.simd import fused, larger, load, packed, repeated, store
from inpaintcodec.solvers.green import NEAR, Table

SIDE_BY_SIDE = 8
MOST_SPOTS = 42
Y, X, _NEAR_INDEX, _REACH = range(4)
"""The rows of a lane's spots: where each is, its flat index in the near table, and their reach."""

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
_WIDE, _AT_BORDER = 1, 2


@fast_kernel
def make_scratch() -> tuple[np.ndarray, np.ndarray]:
    """Return room for each lane's spots, and for the systems."""
    work = aligned_scratch(np.int64((_PIVOTS + 1) * ROW))
    spots = np.zeros((SIDE_BY_SIDE, 4, MOST_SPOTS), np.int64)
    return spots, work.reshape(_PIVOTS + 1, _COLUMNS, SIDE_BY_SIDE)


@inner_fast_kernel
def place_neighbours(points: np.ndarray, neighbours: np.ndarray, spots: np.ndarray) -> None:
    """Copy the neighbours into the first spots. A missing one repeats the first, to no effect."""
    for slot in range(len(neighbours)):
        point = np.uint64(neighbours[slot] if neighbours[slot] >= 0 else max(neighbours[0], 0))
        spots[Y, slot], spots[X, slot] = points[point, 0], points[point, 1]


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
    for lane in range(SIDE_BY_SIDE):
        spots[lane, _REACH, 0] = _index_spots(far, spots, lane, columns)
    _fill_near(near, spots, rows, columns, work)
    for lane in range(SIDE_BY_SIDE):
        if spots[lane, _REACH, 0]:
            _fill_far(far, spots[lane], rows, columns, work[:, :, lane])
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
def _index_spots(far: np.ndarray, spots: np.ndarray, lane: int, columns: int) -> int:
    """Give a lane's spots their near indices, and say whether the near table serves for them."""
    ys, xs, indices = spots[lane, Y], spots[lane, X], spots[lane, _NEAR_INDEX]
    top, bottom, left, right = ys[0], ys[0], xs[0], xs[0]
    for column in range(np.uint64(columns)):
        top, bottom = min(top, ys[column]), max(bottom, ys[column])
        left, right = min(left, xs[column]), max(right, xs[column])
    extent = max(bottom - top, right - left)
    margin = min(min(top, far.shape[0] - 2 - bottom), min(left, far.shape[1] - 2 - right))
    for column in range(np.uint64(columns)):
        indices[column] = (ys[column] * (2 * NEAR + 1) + xs[column]) * (extent <= NEAR)
    # Away from a border its mirror images are almost constant over the spots, and are left out.
    return _AT_BORDER if 3 * margin <= extent else _WIDE if extent > NEAR else 0


@inner_fast_kernel
def _fill_near(
    near: np.ndarray, spots: np.ndarray, rows: int, columns: int, work: np.ndarray
) -> None:
    centre = len(near) // 2
    for first in range(0, SIDE_BY_SIDE, 4):  # Four lanes' pointers fit in the registers.
        a, b = spots[first, _NEAR_INDEX], spots[first + 1, _NEAR_INDEX]
        c, d = spots[first + 2, _NEAR_INDEX], spots[first + 3, _NEAR_INDEX]
        for row in range(np.uint64(rows)):
            to_a, to_b = centre - a[row], centre - b[row]
            to_c, to_d = centre - c[row], centre - d[row]
            line = work[row]
            for column in range(row, np.uint64(columns)):
                entries = (
                    near[np.uint64(to_a + a[column])],
                    near[np.uint64(to_b + b[column])],
                    near[np.uint64(to_c + c[column])],
                    near[np.uint64(to_d + d[column])],
                )
                store(line, int(column) * SIDE_BY_SIDE + first, packed(entries))
    for at in range(0, columns * SIDE_BY_SIDE, SIDE_BY_SIDE):
        store(work, VARIANCES * ROW + at, load(work, 0, SIDE_BY_SIDE))


@inner_fast_kernel
def _fill_far(
    far: np.ndarray, spots: np.ndarray, rows: int, columns: int, work: np.ndarray
) -> None:
    mirror = spots[_REACH, 0] == _AT_BORDER
    for column in range(np.uint64(columns)):
        for row in range(min(np.uint64(rows), column + np.uint64(1))):
            if mirror:
                work[row, column] = _mirrored(far, spots, row, column)
            else:
                dy, dx = spots[Y, column] - spots[Y, row], spots[X, column] - spots[X, row]
                work[row, column] = far[np.uint64(abs(dy)), np.uint64(abs(dx))]
        if mirror:
            work[VARIANCES, column] = _mirrored(far, spots, column, column)


@inner_fast_kernel
def _mirrored(far: np.ndarray, spots: np.ndarray, one: int, other: int) -> float:
    dy = np.uint64(abs(spots[Y, one] - spots[Y, other]))
    dx = np.uint64(abs(spots[X, one] - spots[X, other]))
    y, x = spots[Y, one] + spots[Y, other] + 1, spots[X, one] + spots[X, other] + 1
    sy = np.uint64(min(y, 2 * far.shape[0] - 2 - y))
    sx = np.uint64(min(x, 2 * far.shape[1] - 2 - x))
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
                factor = repeated(
                    load(work, row * ROW + later * SIDE_BY_SIDE, SIDE_BY_SIDE), _GROUP
                )
                total = fused(load(work, later * ROW + at, _LANES), factor, total)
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
