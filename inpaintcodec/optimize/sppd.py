"""The successive preconditioned primal-dual algorithm (Algorithm 1 of the paper).

It minimises ½‖u − g‖² + λ‖c‖₁ subject to T(u, c) = 0. Each outer iteration linearises T at a
feasible point (û, ĉ) and solves the convex problem

    min ½‖u − g‖² + λ‖c‖₁ + ½ μ₁‖c − ĉ‖² + ½ μ₂‖u − û‖²    with D_u (u − û) + D_c (c − ĉ) = 0.
"""

import itertools
import math
from typing import NamedTuple, Protocol

import numpy as np

from inpaintcodec.errors import SolverError
from inpaintcodec.optimize.ipiano import Watcher
from inpaintcodec.runtime.aligned import aligned_zeros
from inpaintcodec.runtime.jit import inner_kernel, kernel
from inpaintcodec.runtime.simd import fused, larger, load, store

GAMMA = 1e-6  # The paper's γ, which shares the step size out between Γ and Σ.
MAX_HALVINGS = 8  # Of an outer step that raised the energy.
TOLERATED_RISE = 0.02  # The share by which an outer step may raise the energy.

_LANES = 64  # Pixels in one vector operation.
_LINE = 16  # Numbers in one cache line.
_WAVE = 8  # Inner iterations in one pass over memory. More would not fit the cache.
# The rows of the kernel's table: first what it iterates, then what it only reads.
_U, _C, _P, _P_BAR = range(4)  # u − û, c − ĉ, the dual p, and its extrapolation p̄.
_SIGMA, _GAIN_U, _GAIN_C = range(4, 7)  # Σ, 1 / (1/Γ + 1 + μ₂) and 1 / (1/Γ + μ₁).
_ERROR, _C_HAT, _D_C, _BANDS = range(7, 11)  # û − g, ĉ, D_c, and from there on D_u's bands.


class Problem(Protocol):
    """The constraint T by its solution and its derivatives."""

    weight: float
    """λ."""
    ceiling: float
    """The upper bound on c. The lower one is 0."""
    error: np.ndarray
    """û − g for the last ĉ given to ``value``."""

    def value(self, x: np.ndarray) -> float:
        """Solve T(û, ĉ) = 0 for û and return ½‖û − g‖², or infinity if there is no solution."""

    def jacobians(self) -> tuple[dict[int, np.ndarray], np.ndarray]:
        """Return D_u and D_c's diagonal at (û, ĉ). Band k of D_u lists its entries (i, i + k)."""


class Settings(NamedTuple):
    mu_mask: float
    mu_image: float
    inner_iterations: int


def sppd(
    problem: Problem, start: np.ndarray, settings: Settings, on_iteration: Watcher
) -> np.ndarray:
    """Iterate from c = ``start``.

    ``on_iteration(n, c, ½‖u − g‖²)`` hears of each outer iterate from n = 1, and ends the run by
    returning true. It may change λ and the ceiling.
    """
    c, value, dual = start, problem.value(start), np.zeros(start.size, np.float32)
    if not math.isfinite(value):
        raise SolverError("SPPD cannot start: the first mask has no inpainting")
    for iteration in itertools.count(1):
        step = primal_dual(problem, c, dual, settings)
        allowed = (1 + TOLERATED_RISE) * (value + problem.weight * c.sum())
        for _ in range(MAX_HALVINGS):
            trial = np.clip(c + step, 0, problem.ceiling)
            value = problem.value(trial)
            if value + problem.weight * trial.sum() <= allowed:
                break
            step /= 2
        else:
            raise SolverError("SPPD diverged: its step raises the energy")
        c = trial
        if on_iteration(iteration, c, value):
            break
    return c


def primal_dual(
    problem: Problem, c: np.ndarray, dual: np.ndarray, settings: Settings
) -> np.ndarray:
    """Solve the linearised problem at ĉ = ``c``. Return c − ĉ, and leave p in ``dual``."""
    bands, by_mask = problem.jacobians()
    offsets = np.array(list(bands), np.int64)
    block = _LANES * (int(np.abs(offsets).max(initial=0)) // _LANES + 1)
    # A block of zeros on each side spares the kernel all border cases. One more cache line keeps
    # the rows from sharing cache sets.
    table = aligned_zeros((_BANDS + len(bands), block * (c.size // block + 3) + _LINE))
    rows = table[:, block : block + c.size]
    rows[_P], rows[_D_C] = dual, by_mask
    rows[_ERROR], rows[_C_HAT] = problem.error.ravel(), c.ravel()

    # Step 1: the preconditioners. The proximal map needs τ only as 1 / (1/τ + its curvature).
    row_sums, column_sums = np.abs(rows[_D_C]) ** GAMMA, np.zeros(c.size, np.float32)
    for index, (offset, band) in enumerate(bands.items(), _BANDS):
        rows[index] = band
        row_sums += np.abs(rows[index]) ** GAMMA
        column_sums += np.abs(table[index, block - offset :][: c.size]) ** (2 - GAMMA)
    rows[_SIGMA] = 1 / np.maximum(row_sums, 1)
    rows[_GAIN_U] = 1 / (column_sums + 1 + settings.mu_image)
    rows[_GAIN_C] = 1 / (np.abs(rows[_D_C]) ** (2 - GAMMA) + settings.mu_mask)

    # Steps 2 and 3, from (û, ĉ).
    terms = problem.weight, min(problem.ceiling, 1e30), settings.mu_mask, settings.mu_image
    for done in range(0, settings.inner_iterations, _WAVE):
        _iterate(table, offsets, block, terms, min(_WAVE, settings.inner_iterations - done))
    if not np.isfinite(rows[:_P_BAR]).all():
        raise SolverError("SPPD diverged in its inner iterations")
    dual[:] = rows[_P]
    return rows[_C].reshape(c.shape).astype(np.float64)


@kernel
def _iterate(table: np.ndarray, offsets: np.ndarray, block: int, terms: tuple, count: int) -> None:
    """Run ``count`` inner iterations as a wave, each two blocks behind the one before."""
    blocks = table.shape[1] // block - 2
    for front in range(1, blocks + 2 * count):
        for behind in range(count):
            position = front - 2 * behind
            if 1 <= position <= blocks:
                _dual_step(table, offsets, position * block, block)
            if 2 <= position <= blocks + 1:
                _primal_step(table, offsets, (position - 1) * block, block, terms)


@inner_kernel
def _dual_step(table: np.ndarray, offsets: np.ndarray, start: int, block: int) -> None:
    """p ← p + Σ (D_u (u − û) + D_c (c − ĉ)), and p̄ = 2 p − the p before."""
    row = table.shape[1]
    for at in range(start, start + block, _LANES):
        total = load(table, _D_C * row + at, _LANES) * load(table, _C * row + at, _LANES)
        for band in range(len(offsets)):
            entries = load(table, (_BANDS + band) * row + at, _LANES)
            total = fused(entries, load(table, _U * row + at + offsets[band], _LANES), total)
        change = total * load(table, _SIGMA * row + at, _LANES)
        dual = load(table, _P * row + at, _LANES) + change
        store(table, _P * row + at, dual)
        store(table, _P_BAR * row + at, dual + change)


@inner_kernel
def _primal_step(
    table: np.ndarray, offsets: np.ndarray, start: int, block: int, terms: tuple
) -> None:
    """(u, c) ← (I + Γ ∂G)⁻¹ ((u, c) − Γ Kᵀ p̄)."""
    row, (weight, ceiling, mu_mask, mu_image) = table.shape[1], terms
    for at in range(start, start + block, _LANES):
        # u falls by its gain times u − g + μ₂ (u − û) + D_uᵀ p̄.
        u = load(table, _U * row + at, _LANES)
        slope = fused(u, 1 + mu_image, load(table, _ERROR * row + at, _LANES))
        for band in range(len(offsets)):
            source = at - offsets[band]
            entries = load(table, (_BANDS + band) * row + source, _LANES)
            slope = fused(entries, load(table, _P_BAR * row + source, _LANES), slope)
        store(table, _U * row + at, u - slope * load(table, _GAIN_U * row + at, _LANES))

        # c falls by its gain times λ + μ₁ (c − ĉ) + D_c p̄, and is held from 0 to the ceiling.
        c, c_hat = load(table, _C * row + at, _LANES), load(table, _C_HAT * row + at, _LANES)
        slope = load(table, _D_C * row + at, _LANES) * load(table, _P_BAR * row + at, _LANES)
        slope = fused(c, mu_mask, slope) + weight
        fall = larger(slope * load(table, _GAIN_C * row + at, _LANES) - c, c_hat - ceiling)
        store(table, _C * row + at, larger(0.0 - fall, 0.0 - c_hat))
