"""Smoothed total variation: u minimises Σ √(|∇u|² + ε²) + ½‖B^½ (u − g)‖².

∇ takes forward differences, which are zero across the border. Grey values are in [0, 1], but for
``TvInpainter``, which takes them on the 0-255 scale.
"""

from functools import partial

import numpy as np

from inpaintcodec.errors import SolverError
from inpaintcodec.runtime.jit import fast_kernel
from inpaintcodec.runtime.limits import check_size
from inpaintcodec.solvers.krylov import conjugate_gradients
from inpaintcodec.solvers.multigrid import Multigrid
from inpaintcodec.solvers.newton import newton
from inpaintcodec.solvers.stencils import Weighted

TOLERANCE = 0.02
"""The length of Newton's last step, on the 0-255 scale. The error that it leaves is far less."""

_BYTES_PER_PIXEL = 170  # The peak of one fill, with the planes around it.
_PINNED = 1e8  # B at a stored point. No pixel pulls with more than 4, so it stays within 4e-8.
_LARGEST_VALUE = 1e5  # No picture needs more, and single precision could not solve for it.
_STEP_ACCURACY = 0.1  # Of each Newton system: less makes more Newton steps, but cheaper ones.
_GRADIENT_ACCURACY = 3e-3
_MOST_ITERATIONS = 600  # Of conjugate gradients in one solve. The least ε takes hundreds.
_LONGEST_DUAL = 1 - 1e-6  # Keeps the Hessian positive definite in single precision.
_LONGEST_PRECISE_DUAL = 1 - 1e-12
_MOST_FACTORISED = 1 << 14  # Pixels. More would make a hopeless solve slow.


def differences(u: np.ndarray) -> np.ndarray:
    """Return ∇u, with x first."""
    result = np.zeros((2, *u.shape), u.dtype)
    np.subtract(u[:, 1:], u[:, :-1], out=result[0, :, :-1])
    np.subtract(u[1:], u[:-1], out=result[1, :-1])
    return result


class Hessian:
    """∇ᵀ T ∇ + B, where T is a symmetric 2 × 2 ``tensor`` (xx, xy, yy) at each pixel."""

    def __init__(self, tensor: np.ndarray, diagonal: np.ndarray) -> None:
        self.tensor = tensor
        tensor[:2, :, -1] = tensor[1:, -1] = 0  # No difference crosses the border.
        self._grid = Multigrid(Weighted(tensor[0], tensor[2]))
        self._grid.diagonal[:] = diagonal
        self._grid.coarsen()

    def apply(self, v: np.ndarray) -> np.ndarray:
        """Return the product with a float32 grid."""
        return _apply_hessian(self.tensor, self._grid.diagonal, v)

    def regulariser(self, v: np.ndarray) -> np.ndarray:
        """Return the product without B."""
        return _apply_hessian(self.tensor, np.zeros_like(v), v)

    def solve(self, load: np.ndarray, accuracy: float) -> tuple[np.ndarray, bool]:
        """Return the inverse times ``load``, and whether it is as accurate as asked."""
        scale = float(np.abs(load).max()) or 1.0  # Squares of a tiny load would underflow.
        load = (load / scale).astype(np.float32)
        solution, converged = conjugate_gradients(
            self.apply, self._grid.precondition, load, accuracy, _MOST_ITERATIONS
        )
        return solution * scale, converged


class TvProblem:
    """The lower-level problem. Each ``solve`` starts from the one before.

    Plain Newton steps overshoot at edges. So the Hessian takes one of its two factors ∇u / ρ from
    a dual variable with a Newton step of its own, as Chan, Golub and Mulet proposed. The two agree
    at the solution, where ``hessian`` is the true one.
    """

    hessian: Hessian

    def __init__(self, epsilon: float, start: np.ndarray) -> None:
        self.epsilon, self.u = epsilon, start
        self._dual = np.zeros((2, *start.shape), np.float32)

    def solve(self, diagonal: np.ndarray, data: np.ndarray, tolerance: float) -> np.ndarray:
        """Return u for B = diag(``diagonal``) and g = ``data``."""
        self._diagonal, self._data = diagonal, data
        try:
            self.u = newton(self.energy, self.newton_step, self.u, tolerance)
        except SolverError:
            # On a narrow plane with the least ε, monotone paths tie in single precision.
            if data.size > _MOST_FACTORISED:
                raise
            self._dual[:] = 0
            step_at = partial(self.newton_step, precise=True)
            self.u = newton(self.energy, step_at, self.u, tolerance)
        return self.u

    def energy(self, x: np.ndarray) -> float:
        misfit = np.sum(self._diagonal * np.square(x - self._data)) / 2
        return float(self._lengths(differences(x)).sum() + misfit)

    def force(self, u: np.ndarray) -> np.ndarray:
        """Return the regulariser's gradient, ∇ᵀ(∇u / ρ)."""
        slopes = differences(u)
        return _transposed_differences(slopes / self._lengths(slopes))

    def newton_step(self, x: np.ndarray, precise: bool = False) -> tuple[np.ndarray, bool]:
        """Return the step for u, and take the one for the dual variable.

        A ``precise`` step is in double precision, by a factorisation, and leaves ``hessian`` as is.
        """
        dtype, longest = (float, _LONGEST_PRECISE_DUAL) if precise else (np.float32, _LONGEST_DUAL)
        flux = differences(x)
        lengths = self._lengths(flux)
        flux /= lengths
        load = self._diagonal * (self._data - x) - _transposed_differences(flux)
        flux, dual = flux.astype(dtype), self._dual.astype(dtype, copy=False)
        mixed = (dual[0] * flux[1] + dual[1] * flux[0]) / -2
        tensor = np.stack([1 - dual[0] * flux[0], mixed, 1 - dual[1] * flux[1]])
        tensor /= lengths.astype(dtype)
        if precise:
            step, converged = _solve_by_factors(tensor, self._diagonal, load), True
        else:
            self.hessian = Hessian(tensor, self._diagonal)
            step, converged = self.hessian.solve(load, _STEP_ACCURACY)
        across, down = differences(step)
        flux += tensor[:2] * across + tensor[1:] * down
        self._dual = flux / np.maximum(np.sqrt(flux[0] ** 2 + flux[1] ** 2) / longest, 1)
        return step, converged

    def _lengths(self, slopes: np.ndarray) -> np.ndarray:
        return np.sqrt(slopes[0] ** 2 + slopes[1] ** 2 + self.epsilon**2)


class TvInpainter:
    """Smoothed TV on one mask, with u equal to the stored values at its points."""

    def __init__(self, epsilon: float, shape: tuple[int, int], points: np.ndarray) -> None:
        check_size(shape[1], shape[0], shape[0] * shape[1], _BYTES_PER_PIXEL)
        self._epsilon, self._at_points = epsilon, (points[:, 0], points[:, 1])
        self._diagonal = np.zeros(shape, np.float32)
        self._diagonal[self._at_points] = _PINNED
        self._problem: TvProblem | None = None

    def fill(self, values: np.ndarray) -> np.ndarray:
        """Return the plane of least smoothed TV through ``values``."""
        if not np.abs(values).max() <= _LARGEST_VALUE:
            raise SolverError("the grey values are too large for the tv model")
        data = np.full(self._diagonal.shape, values.mean() / 255)
        data[self._at_points] = values / 255
        # A solve that fails leaves nothing to start the next one from.
        problem, self._problem = self._problem, None
        problem = problem or TvProblem(self._epsilon, self._harmonic(data))
        problem.u[self._at_points] = data[self._at_points]
        plane = 255 * problem.solve(self._diagonal, data, TOLERANCE / 255)
        plane[self._at_points] = values
        self._problem = problem
        return plane

    def pull_back(self, gradient: np.ndarray) -> np.ndarray:
        """Differentiate the optimality condition: S B D_u⁻¹ times ``gradient``."""
        assert self._problem, "pull_back needs a fill"
        adjoint, _ = self._problem.hessian.solve(gradient, _GRADIENT_ACCURACY)
        # B times the adjoint is what the Hessian's other terms leave of the gradient.
        adjoint[self._at_points] = 0
        return (gradient - self._problem.hessian.apply(adjoint))[self._at_points]

    def _harmonic(self, data: np.ndarray) -> np.ndarray:
        """The Laplacian model's solution, roughly: TV's own wherever slopes are below ε."""
        identity = np.zeros((3, *data.shape), np.float32)
        identity[::2] = 1
        laplacian = Hessian(identity, self._diagonal)
        load = _transposed_differences(differences(-data))
        return data + laplacian.solve(load, _GRADIENT_ACCURACY)[0]


def _solve_by_factors(tensor: np.ndarray, diagonal: np.ndarray, load: np.ndarray) -> np.ndarray:
    """Solve (∇ᵀ T ∇ + B) x = ``load``."""
    from scipy import sparse  # It is slow to load, and seldom needed.
    from scipy.sparse.linalg import spsolve

    pixel, each = np.arange(load.size).reshape(load.shape), sparse.identity(load.size, format="csr")
    right, below = np.c_[pixel[:, 1:], pixel[:, -1]], np.r_[pixel[1:], pixel[-1:]]
    gradient = sparse.vstack([each[right.ravel()] - each, each[below.ravel()] - each])
    xx, xy, yy = (sparse.diags(part.ravel()) for part in tensor)
    regulariser = gradient.T @ sparse.bmat([[xx, xy], [xy, yy]]) @ gradient
    hessian = (regulariser + sparse.diags(diagonal.ravel())).tocsc()
    return spsolve(hessian, load.ravel()).reshape(load.shape)


def _transposed_differences(flux: np.ndarray) -> np.ndarray:
    result = -flux[0] - flux[1]
    result[:, 1:] += flux[0, :, :-1]
    result[1:] += flux[1, :-1]
    return result


@fast_kernel
def _apply_hessian(tensor: np.ndarray, diagonal: np.ndarray, v: np.ndarray) -> np.ndarray:
    height, width = v.shape
    out = np.empty_like(v)
    across = np.zeros(width + 1, v.dtype)  # Entry x + 1 is the flux from x to x + 1.
    down = np.zeros(width, v.dtype)
    for y in range(height):
        row, below, line, held = v[y], v[min(y + 1, height - 1)], out[y], diagonal[y]
        xx, xy, yy = tensor[0, y], tensor[1, y], tensor[2, y]
        for x in range(width):
            line[x] = held[x] * row[x] + down[x]
        for x in range(width - 1):
            dx, dy = row[x + 1] - row[x], below[x] - row[x]
            across[x + 1] = xx[x] * dx + xy[x] * dy
            down[x] = xy[x] * dx + yy[x] * dy
        down[-1] = yy[-1] * (below[-1] - row[-1])
        for x in range(width):
            line[x] += across[x] - across[x + 1] - down[x]
    return out
