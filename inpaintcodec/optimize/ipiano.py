"""iPiano (Algorithm 2 of the paper): minimise F(x) + G(x), for a smooth F and a convex G."""

import itertools
import math
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import numpy as np

from inpaintcodec.errors import SolverError
from inpaintcodec.solvers.krylov import inner

INERTIA = 0.75  # The paper's β.
GROWTH = 1.2  # The paper's η, by which a failed test raises l.
RELAXATION = 1.02  # A passed test lowers l by this factor, in search of longer steps.
LENIENCE = 4.0  # How many times l the curvature along an inertial step may be.
PATIENCE = 4  # Failed tests after which F(x) is computed again, in case it came out too low.
LEAST_LIPSCHITZ = 1e-12  # Where F is flat, l would fall until it underflows.
MAX_BACKTRACKS = 200  # By then the step has shrunk by more than float64 resolves.


Watcher = Callable[[int, np.ndarray, float], bool]


class Problem(Protocol):
    """F by its value and gradient, and G by its proximal map."""

    def value(self, x: np.ndarray) -> float:
        """Return F(x), or infinity outside the domain of F."""

    def gradient(self) -> np.ndarray:
        """Return ∇F at the point last given to ``value``."""

    def prox(self, x: np.ndarray, step: Any) -> np.ndarray:
        """Return (I + step ∂G)⁻¹ x. May overwrite ``x``."""


class Iterate(NamedTuple):
    """A point, with F and ∇F there."""

    x: np.ndarray
    value: float
    gradient: np.ndarray


class StepRule(Protocol):
    """A choice of β and α."""

    inertia: float

    def step(self, problem: Any, here: Iterate) -> Any:
        """Return α: one number, or one for each coordinate."""

    def trusts(self, here: Iterate, x: np.ndarray, value: float) -> bool:
        """Say whether to keep an inertial step that led to ``x``, where F is ``value``."""


class Metric(Protocol):
    """A diagonal metric, in which the line search measures its steps."""

    def at(self, here: Iterate) -> np.ndarray:
        """Return the diagonal."""

    def learn(self, move: np.ndarray) -> None:
        """Take note of the step that passed the test."""


class LineSearch:
    """The paper's rule: raise l until F lies under its quadratic bound at a step with β = 0.

    ``slack`` is the share of F by which the test may fail, where F is not computed exactly.
    """

    inertia = INERTIA

    def __init__(self, slack: float = 0.0, metric: Metric | None = None) -> None:
        self.lipschitz, self._slack, self._metric = 1.0, slack, metric
        self._scales: Any = 1.0

    def step(self, problem: Problem, here: Iterate) -> Any:
        if self._metric:
            self._scales = self._metric.at(here)
        for attempt in range(1, MAX_BACKTRACKS):
            step = 1.99 * (1 - self.inertia) / self.lipschitz / self._scales
            trial = problem.prox(here.x - step * here.gradient, step)
            if problem.value(trial) <= self._bound(here, trial, self.lipschitz):
                self._passed(trial - here.x)
                return step
            self.lipschitz *= GROWTH
            if attempt % PATIENCE == 0:
                here = here._replace(value=_finite(problem.value(here.x)))
        raise SolverError("iPiano's line search found no step that lowers the energy")

    def trusts(self, here: Iterate, x: np.ndarray, value: float) -> bool:
        return value <= self._bound(here, x, LENIENCE * self.lipschitz)

    def _passed(self, move: np.ndarray) -> None:
        relaxation = RELAXATION
        if self._metric:
            self._metric.learn(move)
            # Under a metric l is mostly below 1. A higher one is a spike, soon over.
            relaxation = GROWTH if self.lipschitz > 1 else RELAXATION
        self.lipschitz = max(self.lipschitz / relaxation, LEAST_LIPSCHITZ)

    def _bound(self, here: Iterate, x: np.ndarray, lipschitz: float) -> float:
        move = x - here.x
        rise = inner(here.gradient, move) + lipschitz / 2 * inner(move, move * self._scales)
        return here.value * (1 + self._slack) + rise


def ipiano(
    problem: Problem, start: np.ndarray, rule: StepRule, on_iteration: Watcher
) -> np.ndarray:
    """Iterate x ← prox(x − α ∇F(x) + β (x − previous x)) from ``start``.

    ``on_iteration(n, x, F(x))`` hears of each iterate from n = 1, and ends the run by returning
    true. It may change G.
    """
    x = previous = start
    del start  # Large pictures cannot spare the memory.
    value = _finite(problem.value(x))
    for iteration in itertools.count(1):
        here = Iterate(x, value, problem.gradient())
        step = rule.step(problem, here)
        x = problem.prox(x - step * here.gradient + rule.inertia * (x - previous), step)
        previous, value = here.x, problem.value(x)
        if not rule.trusts(here, x, value):
            # Only the step without inertia was tested, and this one may have crossed a pole of F.
            x = problem.prox(here.x - step * here.gradient, step)
            value = _finite(problem.value(x))
        del here, step
        if on_iteration(iteration, x, value):
            break
    return x


def _finite(value: float) -> float:
    if not math.isfinite(value):
        raise SolverError("iPiano diverged: the energy is not finite")
    return value
