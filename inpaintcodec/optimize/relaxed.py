"""The paper's search for a mask: iPiano or SPPD to convergence, for a λ or a number of points."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from inpaintcodec.errors import SolverError
from inpaintcodec.geometry.neighbours import points_of
from inpaintcodec.model import Model
from inpaintcodec.optimize.bilevel import ACCURACY, Bilevel
from inpaintcodec.optimize.gvo import GreyValues, Kernels
from inpaintcodec.optimize.ipiano import LineSearch, ipiano
from inpaintcodec.optimize.metric import MaskMetric
from inpaintcodec.optimize.sppd import Settings, sppd
from inpaintcodec.optimize.start import OnIteration, figures_of, relaxed_start
from inpaintcodec.options import DEFAULT_THRESHOLD


class Pace(NamedTuple):
    """Iterations between two looks at the progress, and at most in all."""

    window: int
    limit: int


PACES = {
    "ipiano": {"laplacian": Pace(20, 2000), "fourth": Pace(30, 3500), "tv": Pace(30, 3000)},
    "sppd": {"laplacian": Pace(4, 200), "fourth": Pace(5, 300), "tv": Pace(2, 200)},
}
SPPD_SETTINGS = {
    "laplacian": Settings(0.05, 0.0, 2000),
    "fourth": Settings(0.1, 0.2, 4000),
    "tv": Settings(0.05, 0.1, 500),
}
TV_START = 0.9  # c⁰ for TV. Near 1 the steps for c vanish, and many points never leave.
SPPD_ACCURACY = 1e-3  # SPPD has no line search that a rough u could mislead.
SLACK = 0.1  # iPiano's test may fail by this share of the accuracy of u.

SETTLED = 1e-3  # The energy has converged when a window lowers it by less than this share.
SLOWED = 1e-2  # Below this share the mask has its shape, so c may pass 1 and λ may be steered.

STUCK = 1e3  # An l above this, with c > 1 somewhere, marks a pole.
MAX_RESTARTS = 5  # After so many poles, c stays at most 1.

# The first λ, as a multiple of the squared error a point of a quick Laplacian mask. Too low
# costs iterations, and too high costs quality, as a point that has gone seldom returns.
FIRST_WEIGHT = {"laplacian": 0.4, "fourth": 0.08, "tv": 1.5}
QUICK_ITERATIONS, QUICK_TOLERANCE = 20, 1e-2
LEAST_WEIGHT = 1e-8
LARGEST_FIRST_WEIGHT = 0.003  # More empties whole regions in a few iterations.
LOOK_AHEAD = 5  # Windows for which the count of points is extrapolated. Fewer overshoot.
GAIN = 0.3  # The change of log λ for each unit by which log count will miss.
FASTEST = 0.15  # The largest change of log λ in one window.
# A run may end this share short of its count. A narrow band takes longer to hit, so it widens
# by a few points for small counts, up to the widest.
BAND, SPARE_POINTS, WIDEST_BAND = 0.005, 8, 0.025


@dataclass(frozen=True)
class Method:
    """How to search. ``iterations`` bounds the outer iterations."""

    model: Model
    optimizer: str | None = None
    threshold: float = DEFAULT_THRESHOLD
    iterations: int | None = None

    @property
    def family(self) -> str:
        """The key to the tables above. Tension is of the fourth order, as biharmonic is."""
        return "fourth" if self.model.name in ("biharmonic", "tension") else self.model.name

    @property
    def algorithm(self) -> str:
        """The optimiser, with the paper's choice for the model as the default."""
        return self.optimizer or ("sppd" if self.family == "tv" else "ipiano")

    @property
    def limit(self) -> int:
        return self.iterations or PACES[self.algorithm][self.family].limit


class Relaxed(NamedTuple):
    """The relaxed mask c, the binary one, and the last λ."""

    c: np.ndarray
    mask: np.ndarray
    weight: float


def mask_for_weight(
    method: Method, plane: np.ndarray, weight: float, on_iteration: OnIteration | None = None
) -> Relaxed:
    """Minimise the energy for λ = ``weight``. The mask may be empty. ``plane`` is on 0-255."""
    run = _Run(method, plane, weight, on_iteration)
    run.optimise()
    return Relaxed(run.c, run.c > method.threshold, weight)


def mask_for_count(
    method: Method, plane: np.ndarray, count: int, on_iteration: OnIteration | None = None
) -> Relaxed:
    """Steer λ within one run, to end with at most ``count`` points and at least one."""
    if count >= plane.size:
        return Relaxed(np.ones(plane.shape), np.ones(plane.shape, np.bool_), 0.0)
    run = _SteeredRun(method, plane, _first_weight(method, plane, count), on_iteration, count)
    run.optimise()
    c, weight = run.kept
    # Where the run was cut short, or could not land, the threshold rises to fit.
    mask = np.zeros(plane.shape, np.bool_)
    mask.flat[np.argsort(-c, axis=None, kind="stable")[:count]] = True
    return Relaxed(c, mask & (c > method.threshold), weight)


def _first_weight(method: Method, plane: np.ndarray, count: int) -> float:
    quick = relaxed_start(plane, count / plane.size, QUICK_ITERATIONS, DEFAULT_THRESHOLD)
    kernels = Kernels(Model("laplacian"), plane.shape)
    fit = GreyValues(kernels, plane, points_of(quick > DEFAULT_THRESHOLD)).solve(QUICK_TOLERANCE)
    weight = FIRST_WEIGHT[method.family] * fit.error / 255**2 / count
    return min(max(weight, LEAST_WEIGHT), LARGEST_FIRST_WEIGHT)


class _Run:
    """One run of an optimiser, watched a window at a time.

    F has poles where c > 1, the nearer the denser the mask. On fourth-order models they are so
    near that c stays at most 1 until the energy slows. A run that gets stuck at a pole starts
    again from its mask capped at 1.
    """

    def __init__(
        self, method: Method, plane: np.ndarray, weight: float, on_iteration: OnIteration | None
    ) -> None:
        self._method, self._on_iteration = method, on_iteration
        self._window = PACES[method.algorithm][method.family].window
        accuracy = SPPD_ACCURACY if method.algorithm == "sppd" else ACCURACY
        self._problem = Bilevel(method.model, plane.astype(np.float64) / 255, weight, accuracy)
        if method.family == "fourth":
            self._problem.ceiling = 1.0
        self.c = np.full(plane.shape, TV_START if method.family == "tv" else 1.0)
        self._iteration, self._restarts, self._slowed = 0, 0, False
        self._before, self._fall = (math.inf, 0.0), 0.0
        self._search: LineSearch | None = None

    def optimise(self) -> None:
        """Run to the end, and leave the last iterate in ``c``."""
        while True:
            try:
                return self._descend()
            except SolverError:
                if self.c.max() <= self._method.threshold:
                    return None  # An empty mask has no inpainting, which is no fault of the solver.
                if self._problem.ceiling <= 1:
                    raise
            self.c, self._restarts = np.minimum(self.c, 1), self._restarts + 1
            if self._restarts == MAX_RESTARTS:
                self._problem.ceiling = 1.0

    def _descend(self) -> None:
        if self._method.algorithm == "sppd":
            sppd(self._problem, self.c, SPPD_SETTINGS[self._method.family], self._watch)
        else:
            is_stiff = self._method.family != "laplacian"
            metric = MaskMetric(self._problem, self.c.shape) if is_stiff else None
            self._search = LineSearch(SLACK * ACCURACY, metric)
            ipiano(self._problem, self.c, self._search, self._watch)

    def _watch(self, _: int, c: np.ndarray, value: float) -> bool:
        if self._search and self._search.lipschitz > STUCK and c.max() > 1:
            raise SolverError("iPiano is stuck at a pole")
        self.c, self._iteration, mass = c, self._iteration + 1, float(c.sum())
        points = int(np.count_nonzero(c > self._method.threshold))
        if self._on_iteration:
            figures = figures_of(c, value, self._problem.weight, self._method.threshold)
            self._on_iteration(self._iteration, *figures)
        self._see(points)
        if self._iteration >= self._method.limit:
            return True
        if self._iteration % self._window:
            return False
        return self._is_done(points, self._has_settled(value, mass))

    def _has_settled(self, value: float, mass: float) -> bool:
        weight = self._problem.weight
        fall = abs((self._before[0] + weight * self._before[1]) / (value + weight * mass) - 1)
        # Early on the steps are short but growing, which is not convergence.
        slowing = fall <= self._fall < math.inf
        self._before, self._fall = (value, mass), fall
        if self._slowed:
            return slowing and fall < SETTLED
        if slowing and fall < SLOWED:
            self._slowed = True
            if self._restarts < MAX_RESTARTS:
                self._problem.ceiling = self._problem.lower.ceiling
        return False

    def _see(self, points: int) -> None:
        """Take note of an iterate."""

    def _is_done(self, points: int, settled: bool) -> bool:
        return settled or points == 0


class _SteeredRun(_Run):
    """A run whose λ follows the count of points, from the dense side if it can."""

    def __init__(
        self,
        method: Method,
        plane: np.ndarray,
        weight: float,
        on_iteration: OnIteration | None,
        count: int,
    ) -> None:
        super().__init__(method, plane, weight, on_iteration)
        # A cap leaves more points at first, for the rising λ to choose from.
        self._problem.ceiling = min(self._problem.ceiling, 1.0)
        self.kept = (self.c, weight)
        """The last c with enough points, and its λ."""
        self._count, self._excess = count, math.inf
        self._least = count - min(BAND * count + SPARE_POINTS, WIDEST_BAND * count)

    def _see(self, points: int) -> None:
        if points >= self._least:
            self.kept = (self.c, self._problem.weight)

    def _is_done(self, points: int, settled: bool) -> bool:
        excess = math.log(max(points, 0.5) / ((self._least + self._count) / 2))
        ahead = excess + LOOK_AHEAD * (excess - min(self._excess, excess + 1))
        self._excess = excess
        if self._slowed or excess < 0:
            change = min(GAIN * math.sqrt(abs(ahead)), FASTEST)
            weight = self._problem.weight * math.exp(math.copysign(change, ahead))
            self._problem.weight = max(weight, LEAST_WEIGHT)
        return settled and self._least <= points <= self._count
