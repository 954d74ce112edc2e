"""Local regression under a Green's kernel, with an unknown constant (ordinary kriging)."""

import numpy as np

from inpaintcodec.geometry.neighbours import coarse_to_fine, nearest_earlier
from inpaintcodec.runtime.jit import fast_kernel, kernel
from inpaintcodec.runtime.parallel import for_chunks
from inpaintcodec.solvers import local_systems as systems
from inpaintcodec.solvers.green import Table
from inpaintcodec.solvers.local_systems import SIDE_BY_SIDE, VARIANCES

_CHUNK = 1024
# An iteration costs by the pixel and a neighbour by the point, so a sparse mask affords more.
_PIXELS_PER_SPARSE_POINT, _SPARSE_NEIGHBOURS = 200, 24


_Regressions = tuple[np.ndarray, np.ndarray, np.ndarray]
"""Each point's neighbours, its kriging weights on them, and the inverse of its variance."""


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
        neighbours = nearest_earlier(ordered, neighbour_count)
        weights, precisions = np.zeros(neighbours.shape), np.zeros(len(points))
        self.regressions = neighbours, weights, precisions
        for_chunks(_regress, len(points), _CHUNK, table, ordered, self.regressions)

    def __call__(self, residual: np.ndarray) -> np.ndarray:
        return _whiten(self._order, self.regressions, residual)


@fast_kernel
def _regress(start: int, stop: int, table: Table, points: np.ndarray, result: _Regressions) -> None:
    neighbours, weights, precisions = result
    spots, work = systems.make_scratch()
    known = neighbours.shape[1]
    for first in range(start, stop, SIDE_BY_SIDE):
        for lane in range(SIDE_BY_SIDE):
            site = min(first + lane, stop - 1)
            systems.place_neighbours(points, neighbours[site], spots, lane)
            systems.place(spots, known, lane, np.int64(points[site, 0]), np.int64(points[site, 1]))
        systems.fill_systems(table, spots, known, known + 1, work)
        systems.condition(work, known, known, known + 1)
        systems.turn_into_weights(work, known, known + 1)
        for lane in range(min(SIDE_BY_SIDE, stop - first)):
            if neighbours[first + lane, 0] >= 0:
                precisions[first + lane] = 1.0 / work[VARIANCES, known, lane]
                for slot in range(np.uint64(known)):
                    weights[first + lane, slot] = work[slot, known, lane]


# Strict arithmetic keeps the inner loops scalar. Vector gathers take twice as long.
@kernel
def _whiten(order: np.ndarray, regressions: _Regressions, given: np.ndarray) -> np.ndarray:
    neighbours, weights, precisions = regressions
    residual, result = np.empty(len(given)), np.zeros(len(given))
    for point in range(len(given)):
        residual[point] = given[np.uint64(order[point])]
    for point in range(np.uint64(1), np.uint64(len(given))):
        count, remainder = np.uint64(min(int(point), neighbours.shape[1])), 0.0
        for slot in range(count):
            other = np.uint32(neighbours[point, slot])
            remainder += weights[point, slot] * (residual[point] - residual[other])
        remainder *= precisions[point]
        result[point] += remainder
        for slot in range(count):
            result[np.uint32(neighbours[point, slot])] -= weights[point, slot] * remainder
    for point in range(len(given)):
        residual[np.uint64(order[point])] = result[point]
    return residual
