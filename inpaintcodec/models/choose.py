"""From a model's name to its solver."""

from collections.abc import Callable
from functools import partial

import numpy as np

from inpaintcodec.models.linear import TOLERANCE, LinearInpainter, shifts_of
from inpaintcodec.models.model import Inpainter, Model
from inpaintcodec.solvers.green import Green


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
