"""From a model's name to its solver."""

from collections.abc import Callable
from functools import partial
from typing import Protocol

import numpy as np

from inpaintcodec.model import Model
from inpaintcodec.models.linear import TOLERANCE, LinearInpainter, shifts_of
from inpaintcodec.solvers.green import Green


class Inpainter(Protocol):
    """One model on one mask. Values are float64 on a 0-255 scale, in raster order of the mask."""

    def fill(self, values: np.ndarray) -> np.ndarray:
        """Return the (H, W) plane through ``values``, or raise ``SolverError``."""


def inpainter_maker(
    model: Model, shape: tuple[int, int], tolerance: float = TOLERANCE
) -> Callable[[np.ndarray], Inpainter]:
    """Return a function from a mask's points to a solver. The solvers share their tables."""
    if model.name == "tv":
        from inpaintcodec.models.tv import TvInpainter  # Most files never need its kernels.

        return partial(TvInpainter, model.parameter, shape)
    green = Green(shape, shifts_of(model))
    _ = green.table  # Made now, as a decoder calls this while it waits for the masks.
    return partial(LinearInpainter, model, shape, tolerance=tolerance, green=green)
