"""Grey value optimisation for smoothed TV: L-BFGS on ½‖u(x) − g‖² with the implicit gradient."""

import math

import numpy as np

from inpaintcodec.errors import SolverError
from inpaintcodec.models.tv import TvInpainter
from inpaintcodec.optimize.lbfgs import lbfgs
from inpaintcodec.solvers.krylov import inner

TOLERANCE = 2e-4  # A step that lowers the error by less than this share is not worth its time.
MAX_STEPS = 100


def optimal_tv_values(epsilon: float, plane: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Return the grey values at ``points`` whose TV inpainting is nearest to ``plane``."""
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
    return lbfgs(error_and_gradient, start, 1 / areas, TOLERANCE, MAX_STEPS)
