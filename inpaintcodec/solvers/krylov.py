"""Krylov solvers on float32 grids. With SciPy's, their commands take over a fifth longer."""

import math
from collections.abc import Callable

import numpy as np

from inpaintcodec.runtime.jit import fast_kernel

Operator = Callable[[np.ndarray], np.ndarray]

_BLOCK = 1024  # Products summed in single precision before they join the total.


def conjugate_gradients(
    apply: Operator, precondition: Operator, load: np.ndarray, reduction: float, limit: int
) -> tuple[np.ndarray, bool]:
    """Solve a positive definite system from zero, and say whether that took under ``limit`` steps.

    The error falls by about ``reduction`` in the energy norm.
    """
    solution, residual = np.zeros_like(load), load.copy()
    direction = precondition(residual)
    energy = inner(residual, direction)
    goal = reduction**2 * energy
    for _ in range(limit):
        response = apply(direction)
        curvature = inner(direction, response)
        if not (curvature > 0 and energy > 0):
            break
        add_scaled(solution, energy / curvature, direction)
        add_scaled(residual, -energy / curvature, response)
        preconditioned = precondition(residual)
        energy, previous = inner(residual, preconditioned), energy
        if energy <= goal:
            break
        add_scaled(preconditioned, energy / previous, direction)
        direction = preconditioned
    return solution, energy <= goal


def gmres(apply: Operator, load: np.ndarray, goal: float, limit: int) -> tuple[np.ndarray, float]:
    """Shrink ‖load − apply(x)‖ to ``goal`` in at most ``limit`` steps. Return x and that norm."""
    size = math.sqrt(inner(load, load))
    if not 0 < size < math.inf:
        return np.zeros_like(load), size
    basis = [load / np.float32(size)]
    triangle = np.zeros((limit + 1, limit))
    rotated = np.eye(limit + 1)  # Givens rotations, which keep ``triangle`` upper triangular.
    for step in range(limit):
        vector, column = apply(basis[step]), np.zeros(limit + 1)
        for row, earlier in enumerate(basis):
            column[row] = inner(vector, earlier)
            add_scaled(vector, -column[row], earlier)
        length = column[step + 1] = math.sqrt(inner(vector, vector))
        column = (rotated * column).sum(axis=1)
        radius = math.hypot(column[step], length)
        if not 0 < radius < math.inf:
            return np.zeros_like(load), math.inf
        cosine, sine = column[step] / radius, length / radius
        upper, lower = rotated[step : step + 2].copy()
        rotated[step : step + 2] = cosine * upper + sine * lower, cosine * lower - sine * upper
        triangle[:step, step], triangle[step, step] = column[:step], radius
        if size * abs(rotated[step + 1, 0]) <= goal:
            break
        basis.append(vector / np.float32(length))
    solution, target = np.zeros_like(load), size * rotated[:, 0]
    for row in range(step, -1, -1):
        weight = target[row] / triangle[row, row]
        target -= weight * triangle[:, row]
        add_scaled(solution, weight, basis[row])
    return solution, size * abs(rotated[step + 1, 0])


@fast_kernel
def inner(left: np.ndarray, right: np.ndarray) -> float:
    """Return the sum of the products of two arrays, the same for any number of threads."""
    one, other, total = left.ravel(), right.ravel(), 0.0
    for start in range(0, len(one), _BLOCK):
        part = left.dtype.type(0)
        for index in range(np.uint64(start), np.uint64(min(start + _BLOCK, len(one)))):
            part += one[index] * other[index]
        total += part
    return total


@fast_kernel
def add_scaled(target: np.ndarray, factor: float, addend: np.ndarray) -> None:
    """Add ``factor`` times ``addend`` to a contiguous array."""
    one, other, scale = target.ravel(), addend.ravel(), target.dtype.type(factor)
    for index in range(len(one)):
        one[index] += scale * other[index]
