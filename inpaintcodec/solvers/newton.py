"""Newton's method with a backtracking line search, for smooth and strictly convex functions."""

import math
from collections.abc import Callable

import numpy as np

from inpaintcodec.errors import SolverError

MAX_STEPS = 100  # Bounds the time that an unsolvable problem can take.
MAX_HALVINGS = 30
ROUNDING = 1e-13  # A rise of the energy by this share is rounding noise.


def newton(
    energy_of: Callable[[np.ndarray], float],
    step_at: Callable[[np.ndarray], tuple[np.ndarray, bool]],
    x: np.ndarray,
    tolerance: float,
) -> np.ndarray:
    """Minimise from ``x`` until a full step moves no coordinate by more than ``tolerance``.

    ``step_at`` returns about −Hessian⁻¹ · gradient, and whether its linear solver converged.
    """
    energy = energy_of(x)
    for _ in range(MAX_STEPS if math.isfinite(energy) else 0):
        step, trusted = step_at(x)
        if trusted and np.abs(step).max() <= tolerance:
            return x + step
        allowed = energy + ROUNDING * abs(energy)
        for _ in range(MAX_HALVINGS):
            if (energy := energy_of(trial := x + step)) <= allowed:
                break
            step = step / 2
        else:
            break
        x = trial
    raise SolverError("Newton's method did not converge")
