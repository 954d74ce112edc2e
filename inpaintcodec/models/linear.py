"""The linear models: P u = 0 off the mask, for P = L, L² or L + L²/t.

Any such picture is u = G w + a, where G is P's pseudo-inverse, a is a constant, and the weights w
live on the mask and sum to zero. So the solve has one unknown for each point, not each pixel.
"""

from itertools import islice

import numpy as np

from inpaintcodec.errors import SolverError
from inpaintcodec.models.model import Model
from inpaintcodec.solvers.conjugate_gradients import fit_field
from inpaintcodec.solvers.green import Green
from inpaintcodec.solvers.kriging import Vecchia

TOLERANCE = 0.02
"""The most by which a solution may miss a stored value, on the 0-255 scale."""

# More neighbours cost set-up time and save iterations.
_NEIGHBOURS = 20
_MOST_ITERATIONS = 300
# A gradient only sets a direction, so it is solved to this share of its size.
_GRADIENT_TOLERANCE = 1e-3


def shifts_of(model: Model) -> tuple[float, ...]:
    """Write P as a product of factors L + s. Its scale does not change the solution."""
    return {"laplacian": (0.0,), "biharmonic": (0.0, 0.0), "tension": (0.0, model.parameter)}[
        model.name
    ]


class LinearInpainter:
    """A linear model on one mask. Planes of one picture can share a ``green``."""

    def __init__(
        self,
        model: Model,
        shape: tuple[int, int],
        points: np.ndarray,
        tolerance: float = TOLERANCE,
        green: Green | None = None,
    ) -> None:
        self._green = green or Green(shape, shifts_of(model))
        self._points, self._tolerance = points, tolerance
        self._at_points = (points[:, 0], points[:, 1])
        self._complete = len(points) == shape[0] * shape[1]
        if not self._complete:
            self._precondition = Vecchia(self._green.table, points, _NEIGHBOURS)

    def fill(self, values: np.ndarray) -> np.ndarray:
        """Solve G_KK w + a = values, and return u."""
        if self._complete:
            return values.reshape(self._green.shape).astype(np.float64)
        plane = np.zeros(self._green.shape)
        self._fit(plane, values, self._tolerance)
        plane += np.mean(values - plane[self._at_points])
        plane[self._at_points] = values
        return plane

    def pull_back(self, gradient: np.ndarray) -> np.ndarray:
        """Apply the transpose of ``fill``: solve G_KK w + a = (G r)_K, with w summing as r does."""
        if self._complete:
            return gradient.reshape(-1).astype(np.float64)
        share = float(gradient.sum(dtype=np.float64)) / len(self._points)
        source = np.negative(gradient, dtype=np.float64)
        source[self._at_points] += share
        tolerance = _GRADIENT_TOLERANCE * float(np.abs(gradient).max())
        return share + self._fit(self._green.apply(source), 0.0, tolerance)

    def _fit(self, field: np.ndarray, wanted: np.ndarray | float, tolerance: float) -> np.ndarray:
        weights = np.zeros(len(self._points))
        steps = fit_field(self._green, self._points, self._precondition, weights, field, wanted)
        for residual, _ in islice(steps, _MOST_ITERATIONS):
            if np.abs(residual).max() <= tolerance:
                return weights
        raise SolverError("the inpainting system did not converge")
