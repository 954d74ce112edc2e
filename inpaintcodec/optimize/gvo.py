"""Grey value optimisation for the linear models: the stored values that minimise ‖u − g‖².

With u = G w + a and Q = G², the optimum has Q_KK w + ν = (G g)_K and a = mean(g). In other
words the field e = G(g − u) is constant on the mask. That field is the state kept here.

To lower (g − u)ᵀS (g − u) instead, G S takes the place of G in both e and Q. With tension,
G = (L (L + t))⁻¹, so S = (L + t) / (L + p) favours coarse errors at no cost: G S = (L (L + p))⁻¹.
"""

from itertools import islice
from typing import Self

import numpy as np

from inpaintcodec.model import Model
from inpaintcodec.models.linear import shifts_of
from inpaintcodec.runtime.jit import fast_kernel, inner_kernel
from inpaintcodec.solvers.conjugate_gradients import fit_field
from inpaintcodec.solvers.green import Green
from inpaintcodec.solvers.kriging import Vecchia

# Neighbours in a local estimate. More cost time, and a stiff operator needs them.
_NEIGHBOURS, _STIFF_NEIGHBOURS = 14, 20
_STIFF_TENSION = 0.2
# The preconditioner's neighbours cost by the point, and spare iterations that cost by the pixel.
# So their number grows with the pixels for each point, and with the digits that are to be gained.
_AT_ONE_PIXEL, _SPARSENESS_POWER, _FROM_NOTHING = 4.4, 0.32, 2.0
_PRECONDITIONER_NEIGHBOURS = (11, 32)
# Above this, a preconditioner takes too much memory to keep for the few solves that reuse it.
_MOST_POINTS_KEPT = 500_000
_MOST_ITERATIONS = 60
# Q's largest eigenvalue may be at most this, or float64 loses the local detail under it.
_WIDEST_RANGE = 1e16
# A squared error a pixel that counts as none.
_NEGLIGIBLE = 1e-9


class Kernels:
    """G and Q for one model and shape.

    Where Q outruns float64, L gains a small shift. That changes the picture only across gaps of
    a hundred pixels and more. The decoder always solves with the true operator.

    ``pole`` is p / t. ``importance`` weighs each pixel's error. It hardly varies within a point's
    reach, so it scales what a point gains and leaves the best values alone.
    """

    def __init__(
        self,
        model: Model,
        shape: tuple[int, int],
        importance: np.ndarray | None = None,
        pole: float = 1.0,
    ) -> None:
        shifts = np.array(shifts_of(model))
        both = np.concatenate([shifts, pole * shifts])
        lowest = (np.pi / max(shape)) ** 2
        screen = 0.0
        while np.prod((1 + both) / (both + lowest + screen)) > _WIDEST_RANGE:
            screen = 1.5 * screen + 0.1 * lowest
        self.model, self.shape, self.importance = model, shape, importance
        self.shelf = float(shifts[-1] * (1 - pole))
        """t − p."""
        stiff = len(shifts) == 2 and shifts[1] < _STIFF_TENSION
        self.neighbours = _STIFF_NEIGHBOURS if stiff else _NEIGHBOURS
        self.single = Green(shape, tuple(map(float, pole * shifts + screen)))
        self.squared = Green(shape, tuple(sorted(map(float, both + screen))))


class GreyValues:
    """The best grey values for a mask, kept up to date as the mask and the picture change.

    ``weights`` holds −w, so that ``field``, which is e, is G g + Q ``weights``.
    """

    def __init__(self, kernels: Kernels, plane: np.ndarray, points: np.ndarray) -> None:
        self.kernels, self.plane, self.points = kernels, plane, points
        self.weights = np.zeros(len(points))
        self.field = kernels.single.apply(plane)
        self.error = np.inf
        self._precondition: Vecchia | None = None

    def aim_at(self, plane: np.ndarray) -> None:
        """Change the picture g, keeping the weights as a start."""
        change = np.subtract(plane, self.plane, dtype=np.float64)
        self.field += self.kernels.single.apply(change, overwrite=True)
        self.plane = plane

    def move_to(self, points: np.ndarray, weights: np.ndarray) -> None:
        """Change the mask, and take ``weights`` as the start of the next solve."""
        self.release()
        self.field += self.kernels.squared.spread(
            np.concatenate([points, self.points]), np.concatenate([weights, -self.weights])
        )
        self.points, self.weights = points, weights

    def solve(self, tolerance: float) -> Self:
        """Iterate until the squared error is within a share ``tolerance`` of its least."""
        squared = self.kernels.squared
        count = _AT_ONE_PIXEL * (self.plane.size / len(self.points)) ** _SPARSENESS_POWER
        count *= _FROM_NOTHING if self.error == np.inf else 1
        for_stiffness = self.kernels.neighbours - _NEIGHBOURS
        count = int(np.clip(count, *_PRECONDITIONER_NEIGHBOURS)) + for_stiffness
        precondition = self._precondition or Vecchia(squared.table, self.points, count)
        self._precondition = None if len(self.points) > _MOST_POINTS_KEPT else precondition
        steps = fit_field(squared, self.points, precondition, self.weights, self.field)
        floor = _NEGLIGIBLE * self.plane.size
        for _, excess in islice(steps, _MOST_ITERATIONS):
            # Measuring takes a pass over the pixels, so the last error says when it is worth it.
            if excess <= tolerance * self.error + floor:
                self.error = self._measure()
                if excess <= tolerance * self.error + floor:
                    return self
        self.error = self._measure()
        return self

    def release(self) -> None:
        self._precondition = None

    def residual(self) -> np.ndarray:
        """Return g − u, which is P e."""
        residual = np.empty(self.field.shape)
        self._measure(residual)
        return residual

    def values(self) -> np.ndarray:
        """Return u at the points."""
        return self.plane[*self.points.T] - self.residual()[*self.points.T]

    def _measure(self, residual: np.ndarray | None = None) -> float:
        kernels, width, importance = self.kernels, self.field.shape[1], self.kernels.importance
        importance = np.ones((1, width), np.float32) if importance is None else importance
        rows = np.empty((1, width)) if residual is None else residual
        shifts = np.array(kernels.single.shifts)
        return _apply_operator(self.field, shifts, kernels.shelf, importance, rows)


def optimal_values(model: Model, plane: np.ndarray, points: np.ndarray) -> np.ndarray:
    return GreyValues(Kernels(model, plane.shape), plane, points).solve(1e-5).values()


@fast_kernel
def _apply_operator(
    image: np.ndarray, shifts: np.ndarray, shelf: float, importance: np.ndarray, result: np.ndarray
) -> float:
    """Apply one or two factors L + s, and return the error. The last two arrays may be one row."""
    height, width = image.shape
    halfway, total = np.empty((3, width)), 0.0
    for y in range(-1, height):
        above, below = max(y - 1, 0), min(y + 1, height - 1)
        if y + 1 < height:
            lower = image[min(y + 2, height - 1)]
            _one_factor(image[max(y, 0)], image[below], lower, shifts[0], halfway[below % 3])
        if y >= 0:
            line, middle = result[y % len(result)], halfway[y % 3]
            if len(shifts) == 2:
                _one_factor(halfway[above % 3], middle, halfway[below % 3], shifts[1], line)
            else:
                for x in range(width):
                    line[x] = middle[x]
            counts = importance[y % len(importance)]
            for x in range(width):  # S r = (L + t) L e = r + (t − p) L e
                total += counts[x] * line[x] * (line[x] + shelf * middle[x])
    return total


@inner_kernel
def _one_factor(
    above: np.ndarray, row: np.ndarray, below: np.ndarray, shift: float, line: np.ndarray
) -> None:
    """Differences come first, as the field is far larger than its Laplacian."""
    for x in range(len(row)):
        line[x] = (row[x] - above[x]) + (row[x] - below[x]) + shift * row[x]
    for x in range(len(row) - 1):
        line[x] += row[x] - row[x + 1]
    for x in range(len(row) - 1):
        line[x + 1] += row[x + 1] - row[x]
