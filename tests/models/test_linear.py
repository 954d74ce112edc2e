import numpy as np
import pytest

from inpaintcodec.errors import SolverError
from inpaintcodec.models.linear import TOLERANCE, LinearInpainter
from tests.point_oracles import LINEAR_MODELS, influences, operator, random_points

CASES = [((1, 1), 1), ((1, 50), 6), ((50, 1), 6), ((9, 9), 1), ((31, 37), 60), ((12, 14), 160)]


@pytest.mark.parametrize(("shape", "count"), CASES)
@pytest.mark.parametrize("model", LINEAR_MODELS)
def test_fill_equals_a_sparse_direct_solve(model, shape, count):
    random, points = np.random.default_rng(1), random_points(shape, count)
    matrix, values = influences(model, shape, points), random.uniform(0, 255, count)
    inpainter = LinearInpainter(model, shape, points)
    np.testing.assert_allclose(inpainter.fill(values).ravel(), matrix @ values, atol=5 * TOLERANCE)


@pytest.mark.parametrize("model", LINEAR_MODELS)
def test_the_equation_holds_on_a_picture_too_large_to_factor(model):
    shape = (401, 509)
    points = random_points(shape, 3000)
    values = np.random.default_rng(2).uniform(0, 255, len(points))
    plane = LinearInpainter(model, shape, points, tolerance=1e-4).fill(values)
    residual = (operator(model, shape) @ plane.ravel()).reshape(shape)
    residual[points[:, 0], points[:, 1]] = 0
    assert np.abs(residual).max() < 0.01


def test_a_solve_that_stops_short_is_an_error(monkeypatch):
    monkeypatch.setattr("inpaintcodec.models.linear._MOST_ITERATIONS", 2)
    inpainter = LinearInpainter(LINEAR_MODELS[1], (20, 20), random_points((20, 20), 50), 1e-9)
    with pytest.raises(SolverError, match="did not converge"):
        inpainter.fill(np.random.default_rng(3).uniform(0, 255, 50))
