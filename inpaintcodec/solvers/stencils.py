"""The stiffness matrices P of the models, as multigrid needs them. Borders are Neumann's.

A stencil's ``smoothing`` is an even number of sweeps that remove the errors which the ``coarser``
grid cannot see. Its ``grip`` is the force with which P ties a pixel to the coarse cell around it.
"""

from __future__ import annotations

import math

import numpy as np

from inpaintcodec.runtime.jit import fast_kernel

# The grip for L and for L². More makes the coarse grids correct too little, and less
# makes them overshoot.
GRIP, BENDING_GRIP = 2.5, 7.0

Grid = np.ndarray
Sweep = tuple[float, float, float]
"""(keep, tie, damping): one pass writes keep · u + (f − B u − P u) / (tie · B + damping)."""


def chebyshev_sweeps(low: float, high: float, count: int) -> list[Sweep]:
    """Jacobi sweeps that together damp the eigenvalues between ``low`` and ``high`` the most."""
    nodes = (math.cos(math.pi * (index + 0.5) / count) for index in range(count))
    return [(1.0, 1.0, (high + low) / 2 + (high - low) / 2 * node) for node in nodes]


class Uniform:
    """P = first · L + second · L², where L = −Δ."""

    def __init__(self, shape: tuple[int, ...], first: float, second: float = 0.0) -> None:
        self.shape, self.first, self.second = shape, first, second
        # L's eigenvalues from 2 to 8 belong to waves too short for the coarser grid.
        low, high = 2 * first + 4 * second, 8 * first + 64 * second
        self.smoothing = chebyshev_sweeps(low, high, 4 if second else 2)
        self.grip = GRIP * first + BENDING_GRIP * second

    def coarser(self) -> Uniform:
        # A single row or column gets longer cells, but no wider ones.
        width = 0.5 if min(self.shape) == 1 else 1.0
        return Uniform(halved(self.shape), width * self.first, width * self.second / 4)

    def apply(self, u: Grid) -> Grid:
        """Return P u, in the precision of ``u``."""
        v, gain = self._factored(u)
        return _laplacian(v, 0.0, gain)

    def sweep(self, out: Grid, u: Grid, f: Grid, b: Grid, sweep: Sweep) -> None:
        v, gain = self._factored(u)
        _sweep_uniform(out, (u, v, f, b), gain, sweep)

    def _factored(self, u: Grid) -> tuple[Grid, float]:
        """Return v and a gain with P u = gain · L v."""
        return (_laplacian(u, self.first, self.second), 1.0) if self.second else (u, self.first)


class Weighted:
    """P = ∇ᵀ diag(across, down) ∇, with a weight from each pixel to its right and lower one."""

    # In units of each pixel's own sum of weights, which ``sweep`` multiplies in.
    smoothing = chebyshev_sweeps(0.5, 2.0, 2)

    def __init__(self, across: Grid, down: Grid) -> None:
        """The last column of ``across`` and the last row of ``down`` must be zero."""
        self.shape, self._across, self._down = across.shape, across, down
        self._degree = across + down + np.float32(1e-20)
        self._degree[:, 1:] += across[:, :-1]
        self._degree[1:] += down[:-1]
        self.grip = self._degree * np.float32(GRIP / 4)

    def coarser(self) -> Weighted:
        return Weighted(_crossing(self._across), np.ascontiguousarray(_crossing(self._down.T).T))

    def sweep(self, out: Grid, u: Grid, f: Grid, b: Grid, sweep: Sweep) -> None:
        _sweep_weighted(out, (u, f, b), (self._across, self._down, self._degree), sweep)


def halved(shape: tuple[int, ...]) -> tuple[int, ...]:
    return tuple((size + 1) // 2 for size in shape)


def _crossing(across: Grid) -> Grid:
    """Join the two links between neighbouring coarse cells, which are twice as long."""
    height, width = across.shape
    coarse = np.zeros(halved(across.shape), np.float32)
    coarse[:, : width // 2] = across[::2, 1::2]
    coarse[: height // 2, : width // 2] += across[1::2, 1::2]
    return coarse / 2


@fast_kernel
def _laplacian(u: Grid, shift: float, gain: float) -> Grid:
    """Return (shift + gain · L) u."""
    height, width = u.shape
    out = np.empty_like(u)
    centre, side = u.dtype.type(shift + 4 * gain), u.dtype.type(gain)
    for y in range(height):
        above, row, below = u[max(y - 1, 0)], u[y], u[min(y + 1, height - 1)]
        line = out[y]
        for x in range(width - 2):
            around = above[x + 1] + below[x + 1] + row[x] + row[x + 2]
            line[x + 1] = centre * row[x + 1] - side * around
        for x in (0, width - 1):
            around = above[x] + below[x] + row[max(x - 1, 0)] + row[min(x + 1, width - 1)]
            line[x] = centre * row[x] - side * around
    return out


@fast_kernel
def _sweep_uniform(out: Grid, grids: tuple[Grid, ...], gain: float, sweep: Sweep) -> None:
    """A sweep in which P u is gain · L v."""
    u, v, f, b = grids
    keep, tie, damping = np.float32(sweep[0]), np.float32(sweep[1]), np.float32(sweep[2])
    side, four = np.float32(gain), np.float32(4)
    height, width = u.shape
    for y in range(height):
        above, row, below = v[max(y - 1, 0)], v[y], v[min(y + 1, height - 1)]
        line, old, load, held = out[y], u[y], f[y], b[y]
        for x in range(1, width - 1):
            pull = above[x] + below[x] + row[np.uint64(x - 1)] + row[x + 1] - four * row[x]
            residual = load[x] + side * pull - held[x] * old[x]
            line[x] = keep * old[x] + residual / (tie * held[x] + damping)
        for x in (0, width - 1):
            pull = above[x] + below[x] + row[max(x - 1, 0)] + row[min(x + 1, width - 1)]
            residual = load[x] + side * (pull - four * row[x]) - held[x] * old[x]
            line[x] = keep * old[x] + residual / (tie * held[x] + damping)


@fast_kernel
def _sweep_weighted(
    out: Grid, grids: tuple[Grid, ...], weights: tuple[Grid, ...], sweep: Sweep
) -> None:
    u, f, b = grids
    across, down, degree = weights
    keep, tie, damping = np.float32(sweep[0]), np.float32(sweep[1]), np.float32(sweep[2])
    height, width = u.shape
    for y in range(height):
        above, row, below = u[max(y - 1, 0)], u[y], u[min(y + 1, height - 1)]
        line, load, held, total = out[y], f[y], b[y], degree[y]
        side, upper, lower = across[y], down[y - 1], down[y]  # Row −1 of ``down`` is zero.
        for x in range(width):
            line[x] = load[x] + upper[x] * (above[x] - row[x]) + lower[x] * (below[x] - row[x])
        for x in range(width - 1):
            line[x] += side[x] * (row[x + 1] - row[x])
        for x in range(width - 1):
            line[x + 1] += side[x] * (row[x] - row[x + 1])
        for x in range(width):
            scale = tie * (held[x] + damping * total[x]) + (np.float32(1) - tie)
            line[x] = keep * row[x] + (line[x] - held[x] * row[x]) / scale
