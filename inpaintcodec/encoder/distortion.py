"""The distortion: the error that every stage of a search lowers."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from inpaintcodec.format.prior.filter import Box
from inpaintcodec.format.steps import base_step, code_of
from inpaintcodec.geometry.blur import blurred, laplacian
from inpaintcodec.geometry.resampling import resampled
from inpaintcodec.metrics.fidelity import psnr
from inpaintcodec.model import Model
from inpaintcodec.optimize.gvo import Kernels
from inpaintcodec.solvers.krylov import inner

TYPICAL_EIGENVALUE = 0.5
"""Of L, at the frequency of a typical point's influence."""
# What a white pixel of a focus mask counts, where a black one counts 1.
_FOCUS = 10.0


def focus_weights(focus: np.ndarray | None, shape: tuple[int, int]) -> np.ndarray | None:
    """Turn a mask from 0 to 1 into each pixel's importance. An even mask says nothing."""
    if focus is None or np.ptp(focus) == 0:
        return None
    # A point's error spreads, so an importance that leaps would misjudge those near the leap.
    return blurred(_FOCUS ** focus.astype(np.float32), 1.5)


def reduced_weights(weights: np.ndarray | None, shape: tuple[int, int]) -> np.ndarray | None:
    """Average in logarithms, which keeps the weights positive."""
    return None if weights is None else np.exp(resampled(np.log(weights), shape))


class SquaredError:
    """The squared distance from ``planes``, over the ``visible`` pixels or, if None, over all.

    ``importance`` weighs each pixel. It is kept divided by ``scale``, so that it is about 1 where
    the points will be, and the base step means the same with it as without.
    """

    for_the_eye = False
    at_unit_score_error, score_power = 3.7, 1.45
    """A sample's distortion is usually the first times SSIMULACRA2's error to the second."""
    sensitivity = 1.0
    """How much more an error shows in this picture than in most."""
    inertia = 0.0
    """The share of its last goal that a plane keeps when it is aimed anew."""
    weights = 0
    """The set of trained weights that suits files of this distortion."""
    # The base step over √multiplier. Larger saves bits on every value, and adds error to each.
    _step_per_root = 3.4

    def __init__(
        self,
        planes: Sequence[np.ndarray],
        visible: np.ndarray | None,
        importance: np.ndarray | None = None,
    ) -> None:
        self.planes, self.visible, self.importance, self.scale = planes, visible, importance, 1.0
        if importance is not None:
            busy = np.abs(laplacian(planes[0])) * np.sqrt(importance) + 1e-6
            self.scale = math.exp(inner(busy, np.log(importance)) / busy.sum(dtype=np.float64))
            self.importance = (importance / self.scale).astype(np.float32)

    def reduced(self, planes: Sequence[np.ndarray], visible: np.ndarray | None) -> SquaredError:
        """Return this distortion for smaller ``planes`` of the same picture."""
        return SquaredError(planes, visible, reduced_weights(self.importance, planes[0].shape))

    def frequency_weight(self, eigenvalue: float) -> float:
        """Return what an error counts at the frequency where L has this eigenvalue."""
        return 1.0

    def step_code_for(self, multiplier: float) -> int:
        """Return the step that suits a mask that was chosen at ``multiplier``."""
        return code_of(self._step_per_root * multiplier**0.5)

    def multiplier_for(self, step_code: int) -> float:
        """Undo ``step_code_for``."""
        return (base_step(step_code) / self._step_per_root) ** 2

    def kernels(self, model: Model) -> Kernels:
        """Return the kernels under which GVO and the exchange lower this distortion."""
        return Kernels(model, self.planes[0].shape, self.importance)

    def descent(self, box: Box, planes: np.ndarray, counted: Box) -> float:
        """Replace the colour ``planes`` of a box by the way that they should move.

        That is minus the gradient of half the distortion, over the importance. Returns the
        distortion of the box's ``counted`` part.
        """
        for plane, goal in zip(planes, self.planes, strict=False):
            np.subtract(goal[box], plane, out=plane)
        if self.visible is not None:
            planes *= self.visible[box]
        weighted = planes if self.importance is None else planes * self.importance[box]
        return sum(
            inner(one[counted], other[counted]) for one, other in zip(planes, weighted, strict=True)
        )

    def unweighted(self, direction: np.ndarray) -> np.ndarray:
        """Return the change of a plane that a ``direction`` from ``descent`` asks for."""
        return direction

    def strengths(self, planes: Sequence[np.ndarray], changes: Sequence[np.ndarray]) -> np.ndarray:
        """Return the multiples of luma's and of chroma's ``changes`` that best mend ``planes``."""
        sums = np.zeros((2, 2))
        for index, change in enumerate(changes):
            seen = change if self.visible is None else change * self.visible
            seen = seen if self.importance is None else seen * self.importance
            miss = self.planes[index] - planes[index]
            sums[min(index, 1)] += inner(seen, miss), inner(seen, change)
        return sums[:, 0] / np.maximum(sums[:, 1], 1e-30)

    def judge(self, original: np.ndarray, decoded: np.ndarray) -> float:
        """Return a figure by which finished pictures rank. The greatest is the best."""
        return psnr(original, decoded)
