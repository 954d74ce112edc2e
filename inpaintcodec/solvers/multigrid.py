"""Cell-centred multigrid for (B + P) u = f, with a diagonal B ≥ 0, in single precision."""

import numpy as np

from inpaintcodec.runtime.jit import fast_kernel
from inpaintcodec.solvers.stencils import Grid, Uniform, Weighted, halved

_RESIDUAL = (0.0, 0.0, 1.0)


class Multigrid:
    """V-cycles for one P. Write B into ``diagonal``, then call ``coarsen``."""

    def __init__(self, stencil: Uniform | Weighted) -> None:
        self._stencil = stencil
        self.diagonal, self._freedom, self._scratch = np.zeros((3, *stencil.shape), np.float32)
        self._coarse = Multigrid(stencil.coarser()) if self.diagonal.size > 1 else None
        self._correction, self._residual = np.empty((2, *halved(stencil.shape)), np.float32)

    def coarsen(self) -> None:
        """Carry ``diagonal`` down to every coarser grid.

        B acts in series with the stencil's grip, so a pinned pixel does not pin its whole coarse
        cell. It follows that cell only by the share ``_freedom``.
        """
        if self._coarse:
            np.add(self.diagonal, self._stencil.grip, out=self._freedom)
            np.divide(self._stencil.grip, self._freedom, out=self._freedom)
            np.multiply(self.diagonal, self._freedom, out=self._scratch)
            _restrict(self._coarse.diagonal, self._scratch)
            self._coarse.coarsen()

    def cycle(self, u: Grid, f: Grid) -> None:
        """Improve ``u`` in place."""
        if not self._coarse:
            u[:] = f / self.diagonal if self.diagonal[0, 0] > 0 else 0
            return
        self._smooth(u, f)
        self._stencil.sweep(self._scratch, u, f, self.diagonal, _RESIDUAL)
        self._scratch *= self._freedom
        _restrict(self._residual, self._scratch)
        self._correction.fill(0)
        self._coarse.cycle(self._correction, self._residual)
        _prolong(u, self._correction, self._freedom)
        self._smooth(u, f, reverse=True)

    def precondition(self, f: Grid) -> Grid:
        """Apply a symmetric approximation of (B + P)⁻¹."""
        u = np.zeros_like(f)
        self.cycle(u, f)
        return u

    def _smooth(self, u: Grid, f: Grid, reverse: bool = False) -> None:
        source, target = u, self._scratch
        for sweep in self._stencil.smoothing[:: -1 if reverse else 1]:
            self._stencil.sweep(target, source, f, self.diagonal, sweep)
            source, target = target, source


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
def _prolong(fine: Grid, coarse: Grid, freedom: Grid) -> None:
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
        target, share = fine[y], freedom[y]
        for x in range(len(target)):
            target[x] += wide[x] * share[x]
