"""Preconditioned conjugate gradients for a Green's kernel restricted to some points."""

from collections.abc import Callable, Iterator

import numpy as np

from inpaintcodec.runtime.parallel import chunk_of, for_chunks
from inpaintcodec.solvers.green import Green
from inpaintcodec.solvers.krylov import add_scaled, inner


def fit_field(
    green: Green,
    points: np.ndarray,
    precondition: Callable[[np.ndarray], np.ndarray],
    weights: np.ndarray,
    field: np.ndarray,
    wanted: np.ndarray | float = 0.0,
) -> Iterator[tuple[np.ndarray, float]]:
    """Improve ``weights`` so that ``field`` meets ``wanted`` at the points, up to a constant.

    Both arrays change in place: ``field`` gains G times what ``weights`` gains. Before each step
    this yields the mean-free residual and its energy under the preconditioner, and the caller
    stops when content, which SciPy's solver does not allow. It ends if it can make no progress.
    """
    at_points = np.ravel_multi_index((points[:, 0], points[:, 1]), field.shape)
    direction, previous, response = np.zeros(len(points)), np.inf, None
    while True:
        residual = wanted - field.take(at_points)
        residual -= residual.mean()
        preconditioned = precondition(residual)
        energy = inner(residual, preconditioned)
        yield residual, energy
        direction = preconditioned + (energy / previous) * direction
        response = green.spread(points, direction, response)
        sampled = response.take(at_points)
        curvature = inner(direction, sampled - sampled.mean())
        if not (curvature > 0 and energy > 0):
            return
        step = inner(direction, residual) / curvature
        weights += step * direction
        for_chunks(_add_rows, len(field), chunk_of(*green.shape, 1), field, step, response)
        previous = energy


def _add_rows(start: int, stop: int, field: np.ndarray, factor: float, addend: np.ndarray) -> None:
    add_scaled(field[start:stop], factor, addend[start:stop])
