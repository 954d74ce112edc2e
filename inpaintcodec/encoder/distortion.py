"""The distortion: the error that every stage of a search lowers."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from inpaintcodec.format.steps import base_step, code_of
from inpaintcodec.geometry.blur import blurred, laplacian
from inpaintcodec.geometry.resampling import reduced_weights
from inpaintcodec.model import Model
from inpaintcodec.optimize.gvo import Kernels
from inpaintcodec.solvers.krylov import inner

Eigenvalues = TypeVar("Eigenvalues", float, np.ndarray)

TYPICAL_EIGENVALUE = 0.5
"""Of L, at the frequency of a typical point's influence."""
# What a white pixel of a focus mask counts, where a black one counts 1.
_FOCUS = 10.0


def focus_weights(focus: np.ndarray | None) -> np.ndarray | None:
    """Turn a mask from 0 to 1 into each pixel's importance."""
    if focus is None:
        return None
    # A point's error spreads, so an importance that leaps would misjudge those near the leap.
    return blurred(_FOCUS ** focus.astype(np.float32), 1.5)


class SquaredError:
    """The squared distance from ``planes``, over the ``visible`` pixels or, if None, over all.

    ``importance`` weighs each pixel. It is kept divided by ``scale``, so that it is about 1 where
    the points will be, and the base step means the same with it as without.
    """

    for_the_eye = False
    area_power = 1.0
    """An error in reduced planes counts the pixels for each site, to this power."""
    chroma_price = 1.0
    """A point in a chroma plane must save so many times what one in luma must."""
    weights = 0
    """The set of trained weights that suits files of this distortion."""
    # The base step over √multiplier. Larger saves bits on every value, and adds error to each.
    _step_per_root = 3.55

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

    def frequency_weight(self, eigenvalue: Eigenvalues) -> Eigenvalues | float:
        """Return what an error counts at the frequency where L has this eigenvalue."""
        return 1.0

    def step_code_for(self, multiplier: float) -> int:
        """Return the step that suits a mask that was chosen at ``multiplier``."""
        return code_of(self._step_per_root * multiplier**0.5)

    def multiplier_for(self, step_code: int) -> float:
        return (base_step(step_code) / self._step_per_root) ** 2

    def kernels(self, model: Model) -> Kernels:
        """Return the kernels under which GVO and the exchange lower this distortion."""
        return Kernels(model, self.planes[0].shape, self.importance)

    def of(self, miss: np.ndarray) -> float:
        """Return the distortion of one plane that is off by ``miss``."""
        seen = miss if self.visible is None else miss * self.visible
        weighted = seen if self.importance is None else seen * self.importance
        return inner(weighted, self._by_frequency(seen))

    def strengths(self, planes: Sequence[np.ndarray], changes: Sequence[np.ndarray]) -> np.ndarray:
        """Return the multiples of luma's and of chroma's ``changes`` that best mend ``planes``."""
        sums = np.zeros((2, 2))
        for index, change in enumerate(changes):
            seen = change if self.visible is None else change * self.visible
            seen = seen if self.importance is None else seen * self.importance
            miss = self.planes[index] - planes[index]
            sums[min(index, 1)] += inner(seen, miss), inner(seen, change)
        return sums[:, 0] / np.maximum(sums[:, 1], 1e-30)

    def _by_frequency(self, miss: np.ndarray) -> np.ndarray:
        return miss
