"""iPiano (Algorithm 2 of the paper): minimise F(x) + G(x), for a smooth F and a convex G."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from inpaintcodec.errors import SolverError

INERTIA = 0.75  # The paper's β.
GROWTH = 1.2  # The paper's η, by which a failed test raises l.
RELAXATION = 1.02  # A passed test lowers l by this factor, in search of longer steps.
MAX_BACKTRACKS = 200  # By then the step has shrunk by more than float64 resolves.


class Problem(Protocol):
    """F by its value and gradient, and G by its proximal map."""

    def value(self, x: np.ndarray) -> float:
        """Return F(x), or infinity outside the domain of F."""

    def gradient(self) -> np.ndarray:
        """Return ∇F at the point last given to ``value``."""

    def prox(self, x: np.ndarray, step: Any) -> np.ndarray:
        """Return (I + step ∂G)⁻¹ x. May overwrite ``x``."""


class StepRule(Protocol):
    """A choice of β and α."""

    inertia: float

    def __call__(self, problem: Any, x: np.ndarray, value: float, gradient: np.ndarray) -> Any:
        """Return α at ``x``: one number, or one for each coordinate."""


@dataclass
class LineSearch:
    """The paper's rule: raise l until F lies under its quadratic bound at a step with β = 0."""

    inertia: float = INERTIA
    lipschitz: float = 1.0

    def __call__(
        self, problem: Problem, x: np.ndarray, value: float, gradient: np.ndarray
    ) -> float:
        for _ in range(MAX_BACKTRACKS):
            step = 1.99 * (1 - self.inertia) / self.lipschitz
            trial = problem.prox(x - step * gradient, step)
            move = trial - x
            bound = value + np.sum(move * (gradient + self.lipschitz / 2 * move))
            if not move.any() or problem.value(trial) <= bound:
                self.lipschitz /= RELAXATION
                return step
            self.lipschitz *= GROWTH
        raise SolverError("iPiano's line search found no step that lowers the energy")


def ipiano(
    problem: Problem,
    start: np.ndarray,
    rule: StepRule,
    on_iteration: Callable[[int, np.ndarray, float], bool],
) -> np.ndarray:
    """Iterate x ← prox(x − α ∇F(x) + β (x − previous x)) from ``start``.

    ``on_iteration(n, x, F(x))`` hears of each iterate from n = 1, and ends the run by returning
    true. It may change G.
    """
    x = previous = start
    del start  # Large pictures cannot spare the memory.
    value = _finite(problem.value(x))
    for iteration in itertools.count(1):
        gradient = problem.gradient()
        step = rule(problem, x, value, gradient)
        x, previous = problem.prox(x - step * gradient + rule.inertia * (x - previous), step), x
        value = problem.value(x)
        if not math.isfinite(value):
            # Only the step without inertia is known to stay in the domain.
            x = problem.prox(previous - step * gradient, step)
            value = _finite(problem.value(x))
        del gradient, step
        if on_iteration(iteration, x, value):
            break
    return x


def _finite(value: float) -> float:
    if not math.isfinite(value):
        raise SolverError("iPiano diverged: the energy is not finite")
    return value
