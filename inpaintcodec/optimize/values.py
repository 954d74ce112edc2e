"""Grey value optimisation for any model."""

import numpy as np

from inpaintcodec.model import Model
from inpaintcodec.optimize.gvo import optimal_values
from inpaintcodec.optimize.gvo_tv import optimal_tv_values


def best_values(model: Model, plane: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Return the grey values at ``points`` whose inpainting is nearest to ``plane``."""
    if len(points) == plane.size:
        return plane.reshape(-1).astype(np.float64)
    if model.name == "tv":
        return optimal_tv_values(model.parameter, plane, points)
    return optimal_values(model, plane, points)
