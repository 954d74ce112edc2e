"""Limited-memory BFGS. SciPy's sums through BLAS, so a file would depend on BLAS's threads."""

from collections import deque
from collections.abc import Callable

import numpy as np

from inpaintcodec.solvers.krylov import inner

MEMORY = 10  # Pairs of step and change of gradient that shape the next step.
MAX_BACKTRACKS = 8
ARMIJO = 1e-4  # The share of the promised fall that a step must deliver.
WINDOW = 3  # Steps over which progress is judged, as a single one may be short by chance.

Function = Callable[[np.ndarray], tuple[float, np.ndarray]]


def lbfgs(
    function: Function, x: np.ndarray, scales: np.ndarray, tolerance: float, limit: int
) -> np.ndarray:
    """Minimise a function that returns its value and gradient, starting from ``x``.

    ``scales`` is a guess at the inverse Hessian's diagonal. The run ends after ``limit`` steps, or
    when the value falls by less than the share ``tolerance`` a step. It never rises.
    """
    pairs: deque[tuple[np.ndarray, np.ndarray]] = deque(maxlen=MEMORY)
    value, gradient = function(x)
    values = [value]
    for _ in range(limit):
        step = -_inverse_hessian_times(gradient, pairs, scales)
        for _ in range(MAX_BACKTRACKS):
            trial_value, trial_gradient = function(x + step)
            if trial_value < value + ARMIJO * inner(step, gradient):
                break
            step /= 3
        else:
            break
        if inner(step, trial_gradient - gradient) > 0:
            pairs.append((step, trial_gradient - gradient))
        x, value, gradient = x + step, trial_value, trial_gradient
        values.append(value)
        if len(values) > WINDOW and values[-1 - WINDOW] - value <= WINDOW * tolerance * abs(value):
            break
    return x


def _inverse_hessian_times(
    vector: np.ndarray, pairs: deque[tuple[np.ndarray, np.ndarray]], scales: np.ndarray
) -> np.ndarray:
    """The two-loop recursion."""
    shares = []
    for step, change in reversed(pairs):
        shares.append(inner(step, vector) / inner(step, change))
        vector = vector - shares[-1] * change
    vector = scales * vector
    if pairs:
        step, change = pairs[-1]
        vector *= inner(step, change) / inner(change, scales * change)
    for (step, change), share in zip(pairs, reversed(shares), strict=True):
        vector += (share - inner(change, vector) / inner(step, change)) * step
    return vector
