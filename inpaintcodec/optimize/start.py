"""A quick relaxed mask for the exchange to refine: a few Laplacian iPiano iterations.

It is the paper's problem with c < 1, so that the lower level is (B + L)(u − g) = −L g with
B = diag(c / (1 − c)). Each solve is one warm-started V-cycle. Values that inexact cannot steer a
line search, so every pixel takes a step of bounded length, and λ follows the density.
"""

import math
from collections.abc import Callable

import numpy as np

from inpaintcodec.geometry.blur import blurred, laplacian
from inpaintcodec.optimize.ipiano import Iterate, ipiano
from inpaintcodec.runtime.jit import kernel
from inpaintcodec.solvers.multigrid import Multigrid
from inpaintcodec.solvers.stencils import Uniform

BLUR = 0.7  # Of the Laplacian, in pixels: more ignores noise, less finds thin lines.
CONTRAST = 0.8  # The exponent from |Δg| to density: more crowds the edges.
BACKGROUND = 0.03  # The share of the first points that is spread evenly, for flat areas.
SURPLUS = 0.55  # The dither has 1 + SURPLUS √iterations times the points wanted...
MAX_SURPLUS = 4.0  # ...up to this many. More to choose from takes longer to thin out.
FIRST_C, MEAN_C, MAX_C = 0.93, 0.85, 0.95  # c at a point: at first, in the end, and at most.
THINNING = 2 / 3  # The share of the iterations in which Σc falls. The rest let it settle.
STEP = 0.7  # Over √iterations, the largest relative change of c. Longer steps oscillate.
REGROWTH = 0.01  # The step at c = 0 beside that at c = 1. More adds points, but in clumps.
INERTIA = 0.6  # Below the paper's, as there is no line search to catch an overshoot.
COLD_CYCLES = 3  # V-cycles for a solve with no earlier solution to start from.
SAMPLED_POINTS = 1500  # λ is steered on a sample with about this many points: noise for time.
BISECTIONS = 8  # Find λ to about 1% in each iteration.
FLAT = 1e-7  # A mean |Δg| below this is rounding noise.

OnIteration = Callable[[int, float, float, float, float], object]
"""Given the iteration, the energy, the density in percent, λ, and the MSE on a 0-255 scale."""


def figures_of(
    c: np.ndarray, value: float, weight: float, threshold: float
) -> tuple[float, float, float, float]:
    """Return what ``OnIteration`` hears of the mask ``c``, at which ½‖u − g‖² is ``value``."""
    energy, points = value + weight * float(c.sum()), int(np.count_nonzero(c > threshold))
    return float(energy), 100 * points / c.size, float(weight), float(2 * value * 255**2 / c.size)


def relaxed_start(
    plane: np.ndarray,
    density: float,
    iterations: int,
    threshold: float,
    on_iteration: OnIteration | None = None,
    importance: np.ndarray | None = None,
) -> np.ndarray:
    """Return a float32 mask c with about ``density`` of the pixels above ``threshold``.

    ``plane`` is on a 0-255 scale. At least one pixel is above the threshold, and on a flat plane
    only one. ``importance`` weighs each pixel's squared error.
    """
    load = laplacian(plane)
    load /= 255
    if importance is not None:
        load *= np.sqrt(importance)
    density = min(max(density, 1 / load.size), 1.0)
    if np.abs(load).mean() < FLAT:
        return _with_a_point(np.zeros_like(load), threshold)
    if iterations == 0:
        return _with_a_point(_dithered(load, density), threshold)
    problem = _SteeredProblem(load, density, iterations, threshold)

    def report(iteration: int, c: np.ndarray, value: float) -> bool:
        if on_iteration:
            on_iteration(iteration, *figures_of(c, value, problem.weight, threshold))
        return iteration >= iterations

    rule = _BoundedSteps(STEP / math.sqrt(max(iterations, 4)))
    c = ipiano(problem, _dithered(load, problem.first_density), rule, report)
    return _with_a_point(c, threshold)


class _SteeredProblem:
    """F(c) = ½‖u(c) − g‖² and G(c) = λ‖c‖₁ on [0, MAX_C], with λ chosen anew in each step."""

    def __init__(self, load: np.ndarray, density: float, iterations: int, threshold: float) -> None:
        self.weight = 0.0
        self.first_density = min(density * min(1 + SURPLUS * iterations**0.5, MAX_SURPLUS), 1.0)
        self._load, self._density, self._threshold = load, density, threshold
        self._iterations, self._done = iterations, 0
        self._grid = Multigrid(Uniform(load.shape, 1.0))
        self._error, self._adjoint = np.zeros_like(load), np.zeros_like(load)

    def value(self, x: np.ndarray) -> float:
        np.divide(x, 1 - x, out=self._grid.diagonal)
        self._grid.coarsen()
        self._solve(self._error, self._load)
        return float(np.square(self._error).sum()) / 2

    def gradient(self) -> np.ndarray:
        self._solve(self._adjoint, self._error)
        gradient = -1 - self._grid.diagonal
        gradient *= 1 + self._grid.diagonal
        gradient *= self._error
        gradient *= self._adjoint
        return gradient

    def prox(self, x: np.ndarray, step: np.ndarray) -> np.ndarray:
        self._done += 1
        steer = self._weight_for_mass if self._done < self._iterations else self._weight_for_count
        self.weight = steer(x.ravel(), step.ravel())
        x -= self.weight * step
        return np.clip(x, 0, MAX_C, out=x)

    def _solve(self, solution: np.ndarray, load: np.ndarray) -> None:
        for _ in range(1 if self._done else COLD_CYCLES):
            self._grid.cycle(solution, load)

    def _weight_for_mass(self, x: np.ndarray, step: np.ndarray) -> float:
        """Σc answers to λ at once, while the count of points lags and would overshoot."""
        progress = min(self._done / (THINNING * self._iterations), 1.0)
        first, last = FIRST_C * self.first_density, MEAN_C * self._density
        mean = first * (last / first) ** progress
        stride = max(int(self._density * x.size / SAMPLED_POINTS), 1)
        while math.gcd(stride, self._load.shape[1]) > 1:  # Or the sample is a few columns.
            stride += 1
        x, step = x[::stride].copy(), step[::stride].copy()
        low, high = self.weight / 4, self.weight * 4
        for _ in range(BISECTIONS):
            weight = math.sqrt(low * high)
            too_dense = np.clip(x - weight * step, 0, MAX_C).mean() > mean
            low, high = (weight, high) if too_dense else (low, weight)
        return weight

    def _weight_for_count(self, x: np.ndarray, step: np.ndarray) -> float:
        dropped_at = (x - self._threshold) / step
        dropped = x.size - round(self._density * x.size)
        if dropped == 0:
            return 0.0
        dropped_at.partition(dropped - 1)
        return max(float(dropped_at[dropped - 1]), 0.0)


class _BoundedSteps:
    """A diagonal metric under which no gradient, however steep, moves c far."""

    inertia = INERTIA

    def __init__(self, length: float) -> None:
        self._length = length

    def trusts(self, here: Iterate, x: np.ndarray, value: float) -> bool:
        return math.isfinite(value)

    def step(self, problem: _SteeredProblem, here: Iterate) -> np.ndarray:
        x, step = here.x, np.abs(here.gradient)
        if not problem.weight:
            problem.weight = float((step * x).sum() / (x.sum() + 1))
        problem.weight = max(problem.weight, FLAT**2)
        step += problem.weight
        np.divide(x + REGROWTH, step, out=step)
        step *= self._length
        return step


def _dithered(load: np.ndarray, density: float) -> np.ndarray:
    """Spread points with a density that grows with |Δg|."""
    share = np.abs(blurred(load, BLUR, truncate=3)) ** CONTRAST
    share += BACKGROUND * share.mean() + FLAT
    for _ in range(4):  # What saturated pixels cannot take goes to the others.
        share *= density / share.mean()
        np.minimum(share, 1, out=share)
    _diffuse_errors(share)
    share *= FIRST_C
    return share


@kernel
def _diffuse_errors(share: np.ndarray) -> None:
    """Round to 0 and 1 in place by Floyd and Steinberg's rule, in alternating directions."""
    height, width = share.shape
    below = np.zeros(width + 2, np.float32)
    for y in range(height):
        for x in range(width):
            share[y, x] += below[x + 1]
        share[y, 0] += below[0]
        share[y, width - 1] += below[width + 1]
        below[:] = 0
        ahead, carried = 1 - 2 * (y % 2), 0.0
        for i in range(width):
            x = i if ahead == 1 else width - 1 - i
            wanted = share[y, x] + carried
            share[y, x] = 1.0 if wanted > 0.5 else 0.0
            error = wanted - share[y, x]
            carried = error * (7 / 16 if y < height - 1 else 1.0)
            below[x + 1 - ahead] += error * (3 / 16)
            below[x + 1] += error * (5 / 16)
            below[x + 1 + ahead] += error * (1 / 16)


def _with_a_point(c: np.ndarray, threshold: float) -> np.ndarray:
    if c.max() <= threshold:
        c.flat[c.argmax() if c.any() else c.size // 2] = 1
    return c
