import numpy as np
import pytest
from scipy import optimize

from inpaintcodec.geometry.neighbours import points_of
from inpaintcodec.models.tv import TvInpainter
from inpaintcodec.optimize.lbfgs import lbfgs
from inpaintcodec.optimize.values import optimal_tv_values
from tests.pixel_oracles import blobs


def test_lbfgs_solves_rosenbrocks_problem():
    def function(x):
        return optimize.rosen(x), optimize.rosen_der(x)

    assert lbfgs(function, np.zeros(5), np.full(5, 0.01), 0, 200) == pytest.approx(1, abs=1e-4)


def test_recovers_the_values_of_a_picture_that_tv_can_draw():
    mask = np.random.default_rng(0).random((24, 24)) < 0.08
    points, values = points_of(mask), blobs(mask.shape)[mask].astype(np.float64)
    inpainter = TvInpainter(0.05, mask.shape, points)
    drawn = inpainter.fill(values)
    plane = drawn + 20 * mask  # The start is now off at every point.

    def error(values):
        return np.sum((inpainter.fill(values) - plane) ** 2)

    assert error(optimal_tv_values(0.05, plane, points)) < error(values) < 0.5 * error(plane[mask])
