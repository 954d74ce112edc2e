"""The distortion: the error that every stage of a search lowers."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from inpaintcodec.format.prior.filter import Box
from inpaintcodec.format.steps import base_step, code_of
from inpaintcodec.model import Model
from inpaintcodec.optimize.gvo import Kernels
from inpaintcodec.solvers.krylov import inner

if TYPE_CHECKING:
    from inpaintcodec.encoder.candidate import Candidate


class SquaredError:
    """The squared distance from ``planes``, over the ``visible`` pixels or, if None, over all."""

    # The base step over √multiplier. Larger saves bits on every value, and adds error to each.
    _step_per_root = 3.4

    def __init__(self, planes: Sequence[np.ndarray], visible: np.ndarray | None) -> None:
        self.planes, self.visible = planes, visible

    def step_code_for(self, multiplier: float) -> int:
        """Return the step that suits a mask that was chosen at ``multiplier``."""
        return code_of(self._step_per_root * multiplier**0.5)

    def multiplier_for(self, step_code: int) -> float:
        """Undo ``step_code_for``."""
        return (base_step(step_code) / self._step_per_root) ** 2

    def kernels(self, model: Model) -> Kernels:
        """Return the kernels under which GVO and the exchange lower this distortion."""
        return Kernels(model, self.planes[0].shape)

    def descent(self, box: Box, planes: np.ndarray, counted: Box) -> float:
        """Replace the colour ``planes`` of a box by minus the gradient of half their distortion.

        Returns the distortion of the box's ``counted`` part.
        """
        for plane, goal in zip(planes, self.planes, strict=False):
            np.subtract(goal[box], plane, out=plane)
        if self.visible is not None:
            planes *= self.visible[box]
        return sum(inner(plane[counted], plane[counted]) for plane in planes)

    def strengths(self, planes: Sequence[np.ndarray], changes: Sequence[np.ndarray]) -> np.ndarray:
        """Return the multiples of luma's and of chroma's ``changes`` that best mend ``planes``."""
        sums = np.zeros((2, 2))
        for index, change in enumerate(changes):
            seen = change if self.visible is None else change * self.visible
            miss = self.planes[index] - planes[index]
            sums[min(index, 1)] += inner(seen, miss), inner(seen, seen)
        return sums[:, 0] / np.maximum(sums[:, 1], 1e-30)

    def of_file(self, file: Candidate) -> float:
        """Return a figure by which whole files rank. The least is the best."""
        return -file.psnr
