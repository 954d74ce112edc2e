"""Local regression under a Green's kernel, with an unknown constant (ordinary kriging)."""

import math

import numpy as np

from inpaintcodec.jit import fast_kernel
from inpaintcodec.parallel import for_chunks
from inpaintcodec.simd import fused, larger, load, store
from inpaintcodec.solvers.neighbours import coarse_to_fine, nearest_earlier

LANES = 40
"""Columns of one local system: its neighbours, then the sites that are predicted from them."""

# A conditional variance below this share of the kernel's peak is rounding noise.
_NOISE = 1e-14
_CHUNK = 1024


class Vecchia:
    """An approximate inverse of a kernel on the points, for weights that sum to zero.

    Each point is regressed on its nearest earlier points, in coarse-to-fine order. The
    remainders are then nearly independent, so the inverse is a sum of local rank-one terms.
    """

    def __init__(self, table: np.ndarray, points: np.ndarray, neighbour_count: int) -> None:
        self._order = coarse_to_fine(points)
        ordered = points[self._order]
        self._neighbours = nearest_earlier(ordered, neighbour_count)
        self._weights, self._precisions = regress(table, ordered, ordered, self._neighbours)

    def __call__(self, residual: np.ndarray) -> np.ndarray:
        result = np.empty_like(residual)
        ordered = residual[self._order]
        result[self._order] = _whiten(self._neighbours, self._weights, self._precisions, ordered)
        return result


def regress(
    table: np.ndarray, points: np.ndarray, sites: np.ndarray, neighbours: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return each site's kriging weights on its neighbours, and the inverse of its variance."""
    result = (np.zeros(neighbours.shape), np.zeros(len(sites)))
    for_chunks(_regress, len(sites), _CHUNK, table, points, sites, neighbours, result)
    return result


@fast_kernel
def place_neighbours(points: np.ndarray, neighbours: np.ndarray, spots: np.ndarray) -> int:
    """Copy the neighbours' positions into the first columns of ``spots``, and count them."""
    count = 0
    while count < len(neighbours) and neighbours[count] >= 0:
        spots[0, count] = points[neighbours[count], 0]
        spots[1, count] = points[neighbours[count], 1]
        count += 1
    return count


@fast_kernel
def fill_kernel(
    table: np.ndarray, spots: np.ndarray, rows: int, columns: int, work: np.ndarray
) -> None:
    """Write the kernel between the spots into the upper triangle of ``work``.

    The last row of ``work`` gets the diagonal. Far from the borders the mirror images are
    almost constant over the spots, so they are left out.
    """
    height, width = table.shape[0] - 1, table.shape[1] - 1
    top, bottom, left, right = height, 0, width, 0
    for column in range(columns):
        top, bottom = min(top, spots[0, column]), max(bottom, spots[0, column])
        left, right = min(left, spots[1, column]), max(right, spots[1, column])
    margin = min(min(top, height - 1 - bottom), min(left, width - 1 - right))
    if 2 * margin > max(bottom - top, right - left):
        for row in range(rows):
            y, x = spots[0, row], spots[1, row]
            for column in range(np.uint64(row), np.uint64(columns)):
                dy, dx = abs(spots[0, column] - y), abs(spots[1, column] - x)
                work[row, column] = table[np.uint64(dy), np.uint64(dx)]
        for column in range(columns):
            work[-1, column] = table[0, 0]
    else:
        for column in range(columns):
            for row in range(min(rows, column + 1)):
                work[row, column] = _mirrored(table, spots, row, column)
            work[-1, column] = _mirrored(table, spots, column, column)


@fast_kernel
def _mirrored(table: np.ndarray, spots: np.ndarray, one: int, other: int) -> float:
    dy, dx = abs(spots[0, one] - spots[0, other]), abs(spots[1, one] - spots[1, other])
    sy, sx = spots[0, one] + spots[0, other] + 1, spots[1, one] + spots[1, other] + 1
    sy, sx = min(sy, 2 * table.shape[0] - 2 - sy), min(sx, 2 * table.shape[1] - 2 - sx)
    return table[dy, dx] + table[dy, sx] + table[sy, dx] + table[sy, sx]


@fast_kernel
def condition(work: np.ndarray, known: int, rows: int) -> None:
    """Condition a kernel from ``fill_kernel`` on its first ``known`` spots, in place.

    Differences from the first spot remove the constant. Rows 1 to ``known`` − 1 become the
    Cholesky factor, later rows the conditional covariances, and the last row the variances.
    The final lane may carry a field's values at the rows' spots, less that at the first spot;
    it is reduced in the same way, so a later row ends up with the field minus its prediction.
    """
    floor = _NOISE * work[0, 0]
    work[0, LANES - 1] = work[0, 0]
    offsets = work[0, 0] - load(work, 0, LANES)
    diagonal = work.size - LANES
    variances = load(work, diagonal, LANES) + offsets * 2.0 - work[0, 0]
    for row in range(1, rows):
        field = work[row, LANES - 1]
        work[row, LANES - 1] = field + work[0, row]
        line = (load(work, row * LANES, LANES) - work[0, row]) + offsets
        for earlier in range(1, min(row, known)):
            line = fused(load(work, earlier * LANES, LANES), -work[earlier, row], line)
        store(work, row * LANES, line)
        if row < known:
            pivot = work[row, row]
            line = line * (1.0 / math.sqrt(pivot) if pivot > floor else 0.0)
            store(work, row * LANES, line)
            variances = variances - line * line
    store(work, diagonal, larger(variances, floor))


@fast_kernel
def solve_weights(work: np.ndarray, known: int, column: int, weights: np.ndarray) -> None:
    """Write the kriging weights of one column of a conditioned kernel. They sum to one."""
    first = 1.0
    for row in range(known - 1, 0, -1):
        total = work[row, column]
        for later in range(np.uint64(row + 1), np.uint64(known)):
            total -= work[row, later] * weights[later]
        weights[row] = total / work[row, row] if work[row, row] > 0 else 0.0
        first -= weights[row]
    weights[0] = first


@fast_kernel
def clear_rows(work: np.ndarray, rows: int) -> None:
    """Zero what an earlier system left in ``work``, which could otherwise grow without bound."""
    for row in range(rows):
        for lane in range(LANES):
            work[row, lane] = 0.0
    for lane in range(LANES):
        work[-1, lane] = 0.0


@fast_kernel
def _regress(
    start: int,
    stop: int,
    table: np.ndarray,
    points: np.ndarray,
    sites: np.ndarray,
    neighbours: np.ndarray,
    result: tuple[np.ndarray, np.ndarray],
) -> None:
    weights, precisions = result
    spots = np.empty((2, LANES), np.int64)
    work = np.empty((LANES, LANES))
    for site in range(start, stop):
        known = place_neighbours(points, neighbours[site], spots)
        if known:
            spots[0, known], spots[1, known] = sites[site, 0], sites[site, 1]
            clear_rows(work, known)
            fill_kernel(table, spots, known, known + 1, work)
            condition(work, known, known)
            solve_weights(work, known, known, weights[site])
            precisions[site] = 1.0 / work[-1, known]


@fast_kernel
def _whiten(
    neighbours: np.ndarray, weights: np.ndarray, precisions: np.ndarray, residual: np.ndarray
) -> np.ndarray:
    result = np.zeros(len(residual))
    for point in range(1, len(residual)):
        count = min(point, neighbours.shape[1])
        remainder = 0.0
        for slot in range(count):
            other = np.uint32(neighbours[point, slot])
            remainder += weights[point, slot] * (residual[point] - residual[other])
        remainder *= precisions[point]
        result[point] += remainder
        for slot in range(count):
            result[np.uint32(neighbours[point, slot])] -= weights[point, slot] * remainder
    return result
