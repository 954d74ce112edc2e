"""The linear models: P u = 0 off the mask, for P = L, L² or L + L²/t.

Any such picture is u = G w + a, where G is P's pseudo-inverse, a is a constant, and the weights w
live on the mask and sum to zero. So the solve has one unknown for each point, not each pixel.
"""

from itertools import islice

import numpy as np

from inpaintcodec.errors import SolverError
from inpaintcodec.model import Model
from inpaintcodec.solvers.conjugate_gradients import fit_field
from inpaintcodec.solvers.green import Green
from inpaintcodec.solvers.kriging import Vecchia

TOLERANCE = 0.02
"""The most by which a solution may miss a stored value, on the 0-255 scale."""

# More neighbours cost set-up time and save iterations.
_NEIGHBOURS = 20
_MOST_ITERATIONS = 300


def shifts_of(model: Model) -> tuple[float, ...]:
    """Write P as a product of factors L + s. Its scale does not change the solution."""
    if model.name == "laplacian":
        return (0.0,)
    return (0.0, model.parameter if model.name == "tension" else 0.0)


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
        self._complete = len(points) == shape[0] * shape[1]
        if not self._complete:
            self._precondition = Vecchia(self._green.table, points, _NEIGHBOURS)

    def fill(self, values: np.ndarray) -> np.ndarray:
        """Solve G_KK w + a = values, and return u."""
        if self._complete:
            return values.reshape(self._green.shape).astype(np.float64)
        plane, weights = np.zeros(self._green.shape), np.zeros(len(values))
        steps = fit_field(self._green, self._points, self._precondition, weights, plane, values)
        for residual, _ in islice(steps, _MOST_ITERATIONS):
            if np.abs(residual).max() <= self._tolerance:
                plane += np.mean(values - plane[*self._points.T])
                plane[*self._points.T] = values
                return plane
        raise SolverError("the inpainting system did not converge")
