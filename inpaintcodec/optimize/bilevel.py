"""The bi-level problem: minimise ½‖u(c) − g‖² + λ‖c‖₁, where u(c) solves

    T(u, c) = C (u − g) + (I − C) ∇R(u) = 0,        C = diag(c).

R is the model's regulariser, and grey values are in [0, 1]. For c < 1 this is the paper's
∇R(u) + B (u − g) = 0 with each row times 1 − c, so one form serves every model.
"""

from __future__ import annotations

import itertools
import math
from collections import deque
from collections.abc import Callable

import numpy as np

from inpaintcodec.errors import SolverError
from inpaintcodec.model import Model
from inpaintcodec.models.tv import TvProblem
from inpaintcodec.solvers.krylov import add_scaled, gmres, inner
from inpaintcodec.solvers.multigrid import Multigrid
from inpaintcodec.solvers.stencils import Uniform

Bands = dict[int, np.ndarray]

C_MAX = 1 - 1e-6

# Relative errors of u − g and of the adjoint. Smaller ones cost V-cycles; larger ones mislead
# the line search.
ACCURACY, ADJOINT_ACCURACY = 1e-4, 1e-3
NEWTON_TOLERANCE = 1e-4
NOISE = 1e-7  # An error of this many grey ranges a pixel counts as none.
RESTART, RESTARTS = 16, 5  # Of GMRES. A system that needs more is as good as singular.
HISTORY = 4  # Earlier solutions from which the next one is guessed: memory for V-cycles.
RIDGE = 1e-3  # Keeps that guess from mixing near-equal masks with huge factors.


class Bilevel:
    """F(c) = ½‖u(c) − g‖² and G(c) = λ‖c‖₁ on c ≥ 0, for iPiano and for SPPD."""

    def __init__(self, model: Model, g: np.ndarray, weight: float, accuracy: float = ACCURACY):
        self.weight, self.accuracy = weight, accuracy
        kind = TvLevel if model.name == "tv" else LinearLevel
        self.lower: TvLevel | LinearLevel = kind(model, g, accuracy)
        self.ceiling = self.lower.ceiling

    def value(self, x: np.ndarray) -> float:
        """Return F(c), or infinity where u(c) is not defined."""
        try:
            if not x.any():
                return math.inf
            self.c, self.error = x, self.lower.error(x)
        except SolverError:
            return math.inf
        return inner(self.error, self.error) / 2

    def gradient(self) -> np.ndarray:
        """Return ∇F = −D_c D_u⁻ᵀ (u − g)."""
        adjoint = self.lower.adjoint(self.error)
        # D_u⁻ᵀ (u − g) is adjoint / (1 − c), here in a form that holds at c = 1 too.
        adjoint = adjoint + self.c * (adjoint + self.error - self.lower.curvature(adjoint))
        return -self._by_mask() * adjoint

    def prox(self, x: np.ndarray, step: float) -> np.ndarray:
        """Shrink towards zero, and stop there: below it D_u turns singular."""
        x -= step * self.weight
        return np.clip(x, 0, self.ceiling, out=x)

    def jacobians(self) -> tuple[Bands, np.ndarray]:
        """Return D_u = C + (I − C) ∇²R(u) by its bands, and the diagonal of D_c."""
        c, curvature = self.c.ravel(), _bands_of(self.lower.curvature, self.c.shape)
        bands = {offset: (1 - c) * band for offset, band in curvature.items()}
        bands[0] += c
        return bands, self._by_mask().ravel()

    def _by_mask(self) -> np.ndarray:
        """D_c = u − g − ∇R(u). By T = 0 the force may be scaled by c, which hides its noise."""
        return self.error + self.c * (self.error - self.lower.force())


class LinearLevel:
    """The lower level for ∇R(u) = P u, with no upper bound on c.

    Where c > 1, B is negative and the system indefinite. So GMRES solves it, preconditioned by
    multigrid for the mask capped at ``C_MAX``.
    """

    ceiling = math.inf

    def __init__(self, model: Model, g: np.ndarray, accuracy: float) -> None:
        first = float(model.name != "biharmonic")
        second = 1 / model.parameter if model.name == "tension" else 1 - first
        self._stencil = Uniform(g.shape, first, second)
        self._grid = Multigrid(self._stencil)
        self._load, self._accuracy = self._stencil.apply(-g), accuracy
        self._errors, self._adjoints = _Extrapolation(), _Extrapolation()

    def error(self, c: np.ndarray) -> np.ndarray:
        """Return u(c) − g, or raise ``SolverError``. The other methods work at this solution."""
        capped = np.minimum(c, C_MAX)
        self._grid.diagonal[:] = capped / (1 - capped)
        self._grid.coarsen()
        # Each row of T is scaled so that C becomes the multigrid's B.
        self._rows = ((1 - c) / ((1 - capped) * np.maximum(c / C_MAX, 1))).astype(np.float32)
        self._c = c.astype(np.float32)
        self._error = self._solve(self._load, self._errors, self._accuracy)
        return self._error

    def adjoint(self, error: np.ndarray) -> np.ndarray:
        """Return (B + ∇²R)⁻¹ ``error``."""
        return self._solve(error, self._adjoints, self._accuracy * ADJOINT_ACCURACY / ACCURACY)

    def force(self) -> np.ndarray:
        """Return ∇R(u)."""
        return self._stencil.apply(self._error) - self._load

    def curvature(self, v: np.ndarray) -> np.ndarray:
        """Return ∇²R(u) v."""
        return self._stencil.apply(v)

    def _solve(self, load: np.ndarray, earlier: _Extrapolation, accuracy: float) -> np.ndarray:
        """Solve (B + P) x = load. Residuals are in double precision, corrections in single."""
        x = earlier.guess(self._c)
        for _ in range(RESTARTS):
            residual = self._rows * (load - self._stencil.apply(x)) - self._grid.diagonal * x
            estimate = self._grid.precondition(residual.astype(np.float32))
            size = math.sqrt(max(inner(x, x), inner(estimate, estimate)))
            goal = accuracy * (size + NOISE / ACCURACY * math.sqrt(x.size))
            start = left = math.sqrt(inner(estimate, estimate))
            if start > goal:
                estimate, left = gmres(self._apply, estimate, max(goal, 1e-5 * start), RESTART)
            x += estimate
            if left <= goal < math.inf:
                earlier.remember(self._c, x)
                return x
        raise SolverError("the relaxed inpainting system is singular")

    def _apply(self, v: np.ndarray) -> np.ndarray:
        product = self._stencil.apply(v)
        product *= self._rows
        product += self._grid.diagonal * v
        return self._grid.precondition(product)


class TvLevel:
    """The same for smoothed TV, with c at most ``C_MAX`` so that the lower level stays convex."""

    ceiling = C_MAX

    def __init__(self, model: Model, g: np.ndarray, accuracy: float) -> None:
        self._g, self._share = g, accuracy / ACCURACY
        self._problem = TvProblem(model.parameter, g)

    def error(self, c: np.ndarray) -> np.ndarray:
        return self._problem.solve(c / (1 - c), self._g, self._share * NEWTON_TOLERANCE) - self._g

    def adjoint(self, error: np.ndarray) -> np.ndarray:
        return self._problem.hessian.solve(error, self._share * ADJOINT_ACCURACY)[0]

    def force(self) -> np.ndarray:
        return self._problem.force(self._problem.u)

    def curvature(self, v: np.ndarray) -> np.ndarray:
        return self._problem.hessian.regulariser(v)


class _Extrapolation:
    """Guesses a solution: the mix of earlier ones whose masks, mixed alike, are nearest to c."""

    def __init__(self) -> None:
        self._last: tuple[np.ndarray, np.ndarray] | None = None
        self._changes: deque[tuple[np.ndarray, np.ndarray]] = deque(maxlen=HISTORY)

    def remember(self, c: np.ndarray, solution: np.ndarray) -> None:
        if self._last:
            self._changes.append((c - self._last[0], (solution - self._last[1]).astype(np.float32)))
        self._last = (c, solution)

    def guess(self, c: np.ndarray) -> np.ndarray:
        if not self._last:
            return np.zeros(c.shape)
        change = np.zeros_like(c)
        if self._changes:
            moves, wanted = [move for move, _ in self._changes], c - self._last[0]
            gram = np.array([[inner(one, other) for other in moves] for one in moves])
            gram += np.diag(RIDGE * gram.diagonal() + 1e-30)
            mix = np.linalg.solve(gram, [inner(move, wanted) for move in moves])
            for share, (_, response) in zip(mix, self._changes, strict=True):
                add_scaled(change, share, response)
        return self._last[1] + change


def _bands_of(apply: Callable[[np.ndarray], np.ndarray], shape: tuple[int, ...]) -> Bands:
    """Read off the matrix of an operator that joins pixels at most two steps apart.

    (x + 5 y) mod 13 gives the 13 pixels that near to any pixel 13 different colours. So the
    response to one colour shows a single entry of every row.
    """
    colours = (np.arange(shape[1]) + 5 * np.arange(shape[0])[:, None]) % 13
    responses = np.stack([apply((colours == one).astype(np.float32)) for one in range(13)])
    bands: Bands = {}
    for dy, dx in itertools.product(range(-2, 3), repeat=2):
        if abs(dy) + abs(dx) <= 2:
            band = np.take_along_axis(responses, (colours[None] + dx + 5 * dy) % 13, 0).ravel()
            if band.any() or dy == dx == 0:
                offset = dy * shape[1] + dx  # Not unique on a narrow picture.
                bands[offset] = bands.get(offset, 0) + band
    return bands
