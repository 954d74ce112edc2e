"""Newton's method with a backtracking line search, for smooth and strictly convex functions."""

from __future__ import annotations

import math
from typing import Protocol

import numpy as np

from inpaintcodec.errors import SolverError

MAX_STEPS = 100  # Bounds the time that an unsolvable problem can take.
MAX_HALVINGS = 30
ROUNDING = 1e-13  # A rise of the energy by this share is rounding noise.


class Convex(Protocol):
    """A function and its Newton steps."""

    def energy(self, x: np.ndarray) -> float:
        """Return the function's value."""

    def newton_step(self, x: np.ndarray) -> tuple[np.ndarray, bool]:
        """Return about −Hessian⁻¹ · gradient, and whether its linear solver converged."""


def newton(function: Convex, x: np.ndarray, tolerance: float) -> np.ndarray:
    """Minimise from ``x`` until a full step moves no coordinate by more than ``tolerance``."""
    energy = function.energy(x)
    for _ in range(MAX_STEPS):
        if not math.isfinite(energy):
            break
        step, trusted = function.newton_step(x)
        if trusted and np.abs(step).max() <= tolerance:
            return x + step
        x, energy = _descend(function, x, step, energy)
    raise SolverError("Newton's method did not converge")


def _descend(
    function: Convex, x: np.ndarray, step: np.ndarray, energy: float
) -> tuple[np.ndarray, float]:
    for _ in range(MAX_HALVINGS):
        trial = x + step
        trial_energy = function.energy(trial)
        if trial_energy <= energy + ROUNDING * abs(energy):
            return trial, trial_energy
        step = step / 2
    return x, math.inf
