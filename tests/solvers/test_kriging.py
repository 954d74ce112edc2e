import numpy as np
import pytest

from inpaintcodec.solvers.green import Green
from inpaintcodec.solvers.kriging import Vecchia, _regress
from tests.point_oracles import random_points

SHAPE = (24, 30)


def kernel_between(green, points):
    columns = [green.spread(point[None], np.ones(1)) for point in points]
    return np.array([column[points[:, 0], points[:, 1]] for column in columns])


@pytest.mark.parametrize("shifts", [(0.0,), (0.0, 0.0, 1.0, 1.0)])
def test_weights_and_variance_equal_the_bordered_system(shifts):
    green, points = Green(SHAPE, shifts), random_points(SHAPE, 16)
    kernel = kernel_between(green, points)
    system = np.block([[kernel[1:, 1:], np.ones((15, 1))], [np.ones(15), 0]])
    right = np.append(kernel[1:, 0], 1)
    expected = np.linalg.solve(system, right)
    neighbours = np.arange(1, 16, dtype=np.int32)[None]
    weights, precisions = np.zeros(neighbours.shape), np.zeros(1)
    _regress(0, 1, green.table, points, (neighbours, weights, precisions))
    np.testing.assert_allclose(weights[0], expected[:-1], atol=1e-8)
    assert 1 / precisions[0] == pytest.approx(kernel[0, 0] - expected @ right)


@pytest.mark.parametrize(("shape", "count"), [((24, 30), 150), ((200, 260), 120)])
def test_vecchia_nearly_inverts_the_kernel_on_weights_that_sum_to_zero(shape, count):
    green, points = Green(shape, (0.0, 1.0)), random_points(shape, count)
    precondition = Vecchia(green.table, points, 20)
    product = np.array([precondition(row) for row in kernel_between(green, points)])
    eigenvalues = np.sort(np.linalg.eigvals(product).real)
    assert eigenvalues[0] == pytest.approx(0, abs=1e-8)
    assert 0.7 < eigenvalues[1] <= eigenvalues[-1] < 1.4
