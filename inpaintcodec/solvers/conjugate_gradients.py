"""Preconditioned conjugate gradients for a Green's kernel restricted to some points."""

from collections.abc import Callable, Iterator

import numpy as np

from inpaintcodec.runtime.jit import kernel
from inpaintcodec.solvers.green import Green
from inpaintcodec.solvers.krylov import add_scaled, inner


def fit_field(
    green: Green,
    points: np.ndarray,
    precondition: Callable[[np.ndarray], np.ndarray],
    weights: np.ndarray,
    field: np.ndarray,
    wanted: np.ndarray | None = None,
) -> Iterator[tuple[np.ndarray, float]]:
    """Improve ``weights`` so that ``field`` meets ``wanted`` at the points, up to a constant.

    Both arrays change in place: ``field`` gains G times what ``weights`` gains. Before each step
    this yields the mean-free residual and its energy under the preconditioner, and the caller
    stops when content, which SciPy's solver does not allow. It ends if it can make no progress.
    """
    zeros = np.zeros(len(points))
    wanted = zeros if wanted is None else np.ascontiguousarray(wanted, np.float64)
    direction, previous, response = zeros, np.inf, None
    while True:
        residual = _misses(wanted, field, points)
        preconditioned = precondition(residual)
        energy = inner(residual, preconditioned)
        yield residual, energy
        direction = preconditioned + (energy / previous) * direction
        response = green.spread(points, direction, response)
        curvature = -inner(direction, _misses(zeros, response, points))
        if not (curvature > 0 and energy > 0):
            return
        step = inner(direction, residual) / curvature
        add_scaled(weights, step, direction)
        add_scaled(field, step, response)
        previous = energy


@kernel
def _misses(wanted: np.ndarray, field: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Return ``wanted`` less the field at the points, with a mean of zero."""
    misses, total = np.empty(len(points)), 0.0
    for point in range(len(points)):
        y, x = np.uint32(points[point, 0]), np.uint32(points[point, 1])
        misses[point] = wanted[point] - field[y, x]
        total += misses[point]
    for point in range(len(points)):
        misses[point] -= total / len(points)
    return misses
