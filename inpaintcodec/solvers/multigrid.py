"""Cell-centred multigrid for (B + L) u = f, with B diagonal and L = -Δ under Neumann borders."""

from __future__ import annotations

import numpy as np

from inpaintcodec.jit import fast_kernel

Grid = np.ndarray

# Two Jacobi sweeps with Chebyshev's weights damp rough errors as much as one red-black sweep
# does, and they vectorise.
JACOBI_WEIGHTS = (0.56, 1.39)
# A resistance in series with B on the way to a coarser grid, so that a pinned pixel does not pin
# a whole coarse cell. Less corrects too little, and more overshoots.
CELL_RESISTANCE = 0.4


class Multigrid:
    """V-cycles in single precision on one shape. Write B into ``diagonal``, then ``coarsen``."""

    def __init__(self, shape: tuple[int, int], stiffness: float = 1.0) -> None:
        self.diagonal = np.zeros(shape, np.float32)
        self._stiffness = np.float32(stiffness)
        self._scratch = np.empty(shape, np.float32)
        self._coarse = None
        if shape != (1, 1):
            half = ((shape[0] + 1) // 2, (shape[1] + 1) // 2)
            # A single row or column gets longer cells, but no wider ones.
            self._coarse = Multigrid(half, stiffness / 2 if min(shape) == 1 else stiffness)
            self._correction = np.empty(half, np.float32)
            self._residual = np.empty(half, np.float32)

    def coarsen(self) -> None:
        """Carry ``diagonal`` down to every coarser grid."""
        if self._coarse:
            resistance = np.float32(CELL_RESISTANCE / self._stiffness)
            _in_series(self._scratch, self.diagonal, resistance)
            _restrict(self._coarse.diagonal, self._scratch)
            self._coarse.coarsen()

    def cycle(self, u: np.ndarray, f: np.ndarray) -> None:
        """Improve ``u`` in place."""
        if not self._coarse:
            u[:] = f / self.diagonal if self.diagonal[0, 0] > 0 else 0
            return
        self._smooth(u, f)
        # The residual, weighted as B is, has the form of a Jacobi step.
        self._step(self._scratch, u, f, 0.0, 1 / CELL_RESISTANCE, self._stiffness / CELL_RESISTANCE)
        _restrict(self._residual, self._scratch)
        self._correction.fill(0)
        self._coarse.cycle(self._correction, self._residual)
        _prolong(u, self._correction, self.diagonal, np.float32(CELL_RESISTANCE / self._stiffness))
        self._smooth(u, f)

    def _smooth(self, u: np.ndarray, f: np.ndarray) -> None:
        self._step(self._scratch, u, f, 1.0, 4 / JACOBI_WEIGHTS[0], 1.0)
        self._step(u, self._scratch, f, 1.0, 4 / JACOBI_WEIGHTS[1], 1.0)

    def _step(self, out: Grid, u: Grid, f: Grid, keep: float, shift: float, gain: float) -> None:
        factors = np.array([keep, shift * self._stiffness, gain, self._stiffness], np.float32)
        _jacobi(out, u, f, self.diagonal, factors)


@fast_kernel
def _jacobi(out: Grid, u: Grid, f: Grid, b: Grid, factors: np.ndarray) -> None:
    keep, shift, gain, stiffness = factors[0], factors[1], factors[2], factors[3]
    height, width = u.shape
    for y in range(height):
        above, row, below = u[max(y - 1, 0)], u[y], u[min(y + 1, height - 1)]
        target, load, tie = out[y], f[y], b[y]
        for x in range(width - 2):
            here = row[x + 1]
            pull = above[x + 1] + below[x + 1] + row[x] + row[x + 2] - np.float32(4) * here
            residual = load[x + 1] + stiffness * pull - tie[x + 1] * here
            target[x + 1] = keep * here + gain * residual / (tie[x + 1] + shift)
        for x in (0, width - 1):
            sides = row[max(x - 1, 0)] + row[min(x + 1, width - 1)]
            pull = above[x] + below[x] + sides - np.float32(4) * row[x]
            residual = load[x] + stiffness * pull - tie[x] * row[x]
            target[x] = keep * row[x] + gain * residual / (tie[x] + shift)


@fast_kernel
def _in_series(out: Grid, b: Grid, resistance: float) -> None:
    for y in range(b.shape[0]):
        for x in range(b.shape[1]):
            out[y, x] = b[y, x] / (np.float32(1) + resistance * b[y, x])


@fast_kernel
def _restrict(coarse: Grid, fine: Grid) -> None:
    """The transpose of bilinear interpolation."""
    height, width = fine.shape
    line = np.zeros(2 * coarse.shape[1] + 2, np.float32)
    near, far = np.float32(0.75), np.float32(0.25)
    for y in range(coarse.shape[0]):
        first, second = fine[max(2 * y - 1, 0)], fine[2 * y]
        third, fourth = fine[min(2 * y + 1, height - 1)], fine[min(2 * y + 2, height - 1)]
        inner = near if 2 * y + 1 < height else np.float32(0)
        outer = far if 2 * y + 1 < height else np.float32(0)
        for x in range(width):
            line[x + 1] = far * first[x] + near * second[x] + inner * third[x] + outer * fourth[x]
        line[0], line[-1] = line[1], line[-2]
        target = coarse[y]
        for x in range(len(target)):
            inside = line[2 * x + 1] + line[2 * x + 2]
            target[x] = near * inside + far * (line[2 * x] + line[2 * x + 3])


@fast_kernel
def _prolong(fine: Grid, coarse: Grid, b: Grid, resistance: float) -> None:
    """Add the bilinear interpolant of ``coarse``, less where B holds a pixel back."""
    height, width = coarse.shape
    line = np.empty(width + 2, np.float32)
    wide = np.empty(2 * width, np.float32)
    near, far = np.float32(0.75), np.float32(0.25)
    for y in range(fine.shape[0]):
        own, other = coarse[y // 2], coarse[min(max(y // 2 + 2 * (y % 2) - 1, 0), height - 1)]
        for x in range(width):
            line[x + 1] = near * own[x] + far * other[x]
        line[0], line[-1] = line[1], line[-2]
        for x in range(width):
            wide[2 * x] = near * line[x + 1] + far * line[x]
            wide[2 * x + 1] = near * line[x + 1] + far * line[x + 2]
        target, tie = fine[y], b[y]
        for x in range(len(target)):
            target[x] += wide[x] / (np.float32(1) + resistance * tie[x])
