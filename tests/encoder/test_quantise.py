import numpy as np
import pytest

from inpaintcodec.encoder.points.quantise import estimate_gram, improve_rounding
from inpaintcodec.format.steps import step_shares
from inpaintcodec.geometry.neighbours import cell_areas
from inpaintcodec.models.linear import shifts_of
from inpaintcodec.solvers.green import Green
from tests.point_oracles import LINEAR_MODELS, influences, random_points

SHAPE, COUNT = (48, 56), 220


@pytest.fixture(params=LINEAR_MODELS[::2])
def problem(request):
    points = random_points(SHAPE, COUNT)
    matrix = influences(request.param, SHAPE, points)
    gram = estimate_gram(Green(SHAPE, shifts_of(request.param)).table, points, SHAPE)
    ideal = np.random.default_rng(0).uniform(0, 255, COUNT)
    return matrix, gram, ideal, 20 * step_shares(cell_areas(points, SHAPE))


def test_the_local_gram_matrix_is_near_the_dense_one(problem):
    matrix, gram, _, _ = problem
    exact = np.take_along_axis(matrix.T @ matrix, gram.partners, axis=1)
    assert np.linalg.norm(gram.entries - exact) < 0.2 * np.linalg.norm(exact)


def test_interactions_lower_the_rounding_error(problem):
    matrix, gram, ideal, steps = problem
    careful = improve_rounding(gram, ideal, steps, np.zeros((COUNT, 3), np.float32), 1.0)
    errors = [
        np.square(matrix @ (q * steps - ideal)).sum() for q in (careful, np.rint(ideal / steps))
    ]
    assert errors[0] < 0.9 * errors[1]


def test_a_dear_bit_picks_the_cheap_symbol(problem):
    _, gram, ideal, steps = problem
    bits = np.tile(np.float32([5, 3, 1]), (COUNT, 1))
    symbols = improve_rounding(gram, ideal, steps, bits, 1e6)
    np.testing.assert_array_equal(symbols, np.rint(ideal / steps) + 1)
