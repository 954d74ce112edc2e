"""Local regression under a Green's kernel, with an unknown constant (ordinary kriging)."""

import math

import numpy as np

from inpaintcodec.geometry.neighbours import coarse_to_fine, nearest_earlier
from inpaintcodec.runtime.aligned import aligned_scratch
from inpaintcodec.runtime.jit import fast_kernel, inner_fast_kernel
from inpaintcodec.runtime.parallel import for_chunks
from inpaintcodec.runtime.simd import fused, larger, load, store
from inpaintcodec.solvers.green import NEAR, Table

LANES = 40
"""Columns of one local system: its neighbours, then the sites that are predicted from them."""
FIELD = LANES - 1
"""The column of a local system that may carry a field's values at the rows' spots."""
VARIANCES = LANES - 1
"""The row of a local system that holds the kernel's diagonal."""
Y, X, _NEAR_INDEX = range(3)
"""The rows of the spots: where each is, and its flat index in a table of near offsets."""

# A conditional variance below this share of the kernel's peak is rounding noise.
_NOISE = 1e-14
_CHUNK = 1024
# An iteration costs by the pixel and a neighbour by the point, so a sparse mask affords more.
_PIXELS_PER_SPARSE_POINT, _SPARSE_NEIGHBOURS = 200, 34


class Vecchia:
    """An approximate inverse of a kernel on the points, for weights that sum to zero.

    Each point is regressed on its nearest earlier points, in coarse-to-fine order. The
    remainders are then nearly independent, so the inverse is a sum of local rank-one terms.
    """

    def __init__(self, table: Table, points: np.ndarray, neighbour_count: int) -> None:
        if len(points) * _PIXELS_PER_SPARSE_POINT < table.far.size:
            neighbour_count = _SPARSE_NEIGHBOURS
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
    table: Table, points: np.ndarray, sites: np.ndarray, neighbours: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return each site's kriging weights on its neighbours, and the inverse of its variance."""
    result = (np.zeros(neighbours.shape), np.zeros(len(sites)))
    for_chunks(_regress, len(sites), _CHUNK, table, points, sites, neighbours, result)
    return result


@fast_kernel
def make_scratch() -> tuple[np.ndarray, np.ndarray]:
    """Return room for the spots and for their local system."""
    work = aligned_scratch(np.int64(LANES * LANES)).reshape(LANES, LANES)
    return np.empty((3, LANES), np.int64), work


@inner_fast_kernel
def place_neighbours(points: np.ndarray, neighbours: np.ndarray, spots: np.ndarray) -> int:
    """Copy the neighbours' positions into the first columns of ``spots``, and count them."""
    count = 0
    while count < len(neighbours) and neighbours[count] >= 0:
        spots[Y, count] = points[neighbours[count], 0]
        spots[X, count] = points[neighbours[count], 1]
        count += 1
    return count


@inner_fast_kernel
def fill_kernel(table: Table, spots: np.ndarray, rows: int, columns: int, work: np.ndarray) -> None:
    """Write the kernel between the spots into the upper triangle of ``work``.

    Row ``VARIANCES`` gets the diagonal. Away from a border its mirror images are almost
    constant over the spots, so they are left out.
    """
    far, near = table
    top, bottom, left, right = spots[Y, 0], spots[Y, 0], spots[X, 0], spots[X, 0]
    for column in range(columns):
        top, bottom = min(top, spots[Y, column]), max(bottom, spots[Y, column])
        left, right = min(left, spots[X, column]), max(right, spots[X, column])
        spots[_NEAR_INDEX, column] = spots[Y, column] * (2 * NEAR + 1) + spots[X, column]
    extent = max(bottom - top, right - left)
    margin = min(min(top, far.shape[0] - 2 - bottom), min(left, far.shape[1] - 2 - right))
    # What an earlier system left in the unused lanes could grow without bound.
    zeros = load(near, 0, LANES) * 0.0
    for row in range(rows):
        store(work, row * LANES, zeros)
    store(work, VARIANCES * LANES, zeros + far[0, 0])
    if 3 * margin <= extent:
        _fill_mirrored(far, spots, rows, columns, work)
    elif extent <= NEAR:
        for row in range(rows):
            centre = len(near) // 2 - spots[_NEAR_INDEX, row]
            for column in range(np.uint64(row), np.uint64(columns)):
                work[row, column] = near[np.uint64(centre + spots[_NEAR_INDEX, column])]
    else:
        for row in range(rows):
            y, x = spots[Y, row], spots[X, row]
            for column in range(np.uint64(row), np.uint64(columns)):
                dy, dx = abs(spots[Y, column] - y), abs(spots[X, column] - x)
                work[row, column] = far[np.uint64(dy), np.uint64(dx)]


@inner_fast_kernel
def _fill_mirrored(
    far: np.ndarray, spots: np.ndarray, rows: int, columns: int, work: np.ndarray
) -> None:
    for column in range(np.uint64(columns)):
        for row in range(min(np.uint64(rows), column + np.uint64(1))):
            work[row, column] = _mirrored(far, spots, row, column)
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
def condition(work: np.ndarray, known: int, rows: int) -> None:
    """Condition a kernel K from ``fill_kernel`` on its first ``known`` spots, in place.

    Rows 1 to ``known`` − 1 become the Cholesky factor R, later rows the conditional covariances,
    and row ``VARIANCES`` the conditional variances. Column ``FIELD``, given less its value at spot
    0, is reduced in the same way, so a later row ends up with the field minus its prediction.
    """
    floor = _NOISE * work[0, 0]
    # Differences from spot 0 remove the constant: C(i, j) = K(i, j) − K(0, i) + K(0, 0) − K(0, j).
    work[0, FIELD] = work[0, 0]
    offsets = work[0, 0] - load(work, 0, LANES)
    variances = load(work, VARIANCES * LANES, LANES) + offsets * 2.0 - work[0, 0]
    for row in range(1, rows):
        work[row, FIELD] += work[0, row]  # The field is a difference already.
        line = (load(work, row * LANES, LANES) - work[0, row]) + offsets
        for earlier in range(1, min(row, known)):  # S(i, j) = C(i, j) − Σₖ R(k, i) R(k, j)
            line = fused(load(work, earlier * LANES, LANES), -work[earlier, row], line)
        store(work, row * LANES, line)
        if row < known:  # R(i, j) = S(i, j) / √S(i, i), and variance j falls by R(i, j)².
            pivot = work[row, row]
            line = line * (1.0 / math.sqrt(pivot) if pivot > floor else 0.0)
            store(work, row * LANES, line)
            variances = variances - line * line
    store(work, VARIANCES * LANES, larger(variances, floor))


@inner_fast_kernel
def _solve_weights(work: np.ndarray, known: int, column: np.ndarray, weights: np.ndarray) -> None:
    """Back-substitute for the kriging weights of the first unknown spot. They sum to one."""
    for row in range(known):
        column[row] = work[row, known]
    first = 1.0
    for row in range(known - 1, 0, -1):
        weight = column[row] * (1.0 / work[row, row] if work[row, row] > 0 else 0.0)
        for above in range(np.uint64(1), np.uint64(row)):
            column[above] -= work[above, row] * weight
        weights[row] = weight
        first -= weight
    weights[0] = first


@fast_kernel
def _regress(
    start: int,
    stop: int,
    table: Table,
    points: np.ndarray,
    sites: np.ndarray,
    neighbours: np.ndarray,
    result: tuple[np.ndarray, np.ndarray],
) -> None:
    weights, precisions = result
    spots, work = make_scratch()
    column = np.empty(LANES)
    for site in range(start, stop):
        known = place_neighbours(points, neighbours[site], spots)
        if known:
            spots[Y, known], spots[X, known] = sites[site, 0], sites[site, 1]
            fill_kernel(table, spots, known, known + 1, work)
            condition(work, known, known)
            _solve_weights(work, known, column, weights[site])
            precisions[site] = 1.0 / work[VARIANCES, known]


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
