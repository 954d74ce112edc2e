"""Grey value optimisation for any model."""

import math

import numpy as np

from inpaintcodec.errors import SolverError
from inpaintcodec.model import Model
from inpaintcodec.models.tv import TvInpainter
from inpaintcodec.optimize.gvo import optimal_values
from inpaintcodec.optimize.lbfgs import lbfgs
from inpaintcodec.solvers.krylov import inner

TV_TOLERANCE = 2e-4  # A step that lowers the error by less than this share is not worth its time.
MAX_TV_STEPS = 100


def best_values(model: Model, plane: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Return the grey values at ``points`` whose inpainting is nearest to ``plane``."""
    if len(points) == plane.size:
        return plane.reshape(-1).astype(np.float64)
    if model.name == "tv":
        return optimal_tv_values(model.parameter, plane, points)
    return optimal_values(model, plane, points)


def optimal_tv_values(epsilon: float, plane: np.ndarray, points: np.ndarray) -> np.ndarray:
    """GVO for smoothed TV: L-BFGS on ½‖u(x) − g‖², with the implicit gradient."""
    inpainter = TvInpainter(epsilon, plane.shape, points)
    start = plane[points[:, 0], points[:, 1]].astype(np.float64)

    def error_and_gradient(values: np.ndarray) -> tuple[float, np.ndarray]:
        try:
            error = inpainter.fill(values) - plane
        except SolverError:
            return math.inf, values  # The line search then tries a shorter step.
        return inner(error, error) / 2, inpainter.pull_back(error)

    inpainter.fill(start)
    # The error's curvature in a value is about the area that follows it.
    areas = np.maximum(inpainter.pull_back(np.ones(plane.shape)), 1)
    return lbfgs(error_and_gradient, start, 1 / areas, TV_TOLERANCE, MAX_TV_STEPS)
