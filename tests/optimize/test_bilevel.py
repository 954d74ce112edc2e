import math

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import spsolve

from inpaintcodec.model import Model
from inpaintcodec.optimize.bilevel import Bilevel
from tests.pixel_oracles import blobs, stiffness, tv_derivatives

LINEAR = {Model("laplacian"): (1, 0), Model("biharmonic"): (0, 1), Model("tension", 0.5): (1, 2)}
MODELS = [*LINEAR, Model("tv", 0.05)]
SHAPES = [(17, 21), (1, 30), (9, 2)]


def solved(model, shape):
    """A problem at a mask with zeros, fractions and, if the model allows it, a c above 1."""
    rng = np.random.default_rng(3)
    g = blobs(shape).astype(np.float64) / 255
    c = (rng.random(shape) < 0.3) * rng.uniform(0.1, 0.9, shape)
    c[0, 0] = 0.999 if model.name == "tv" else 1.05
    problem = Bilevel(model, g, 0.01, accuracy=1e-7)
    assert math.isfinite(problem.value(c))
    return problem, g, c


def direct_error(model, g, c):
    mask = sparse.diags_array(c.ravel())
    matrix = mask + (sparse.eye_array(c.size) - mask) @ stiffness(g.shape, *LINEAR[model])
    return spsolve(matrix.tocsc(), (c * g).ravel()) - g.ravel()


def derivatives(model, u):
    if model.name == "tv":
        return tv_derivatives(u, model.parameter)
    matrix = stiffness(u.shape, *LINEAR[model])
    return matrix @ u.ravel(), matrix


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("model", LINEAR)
def test_linear_solves_match_a_direct_one(model, shape):
    problem, g, c = solved(model, shape)
    assert np.abs(problem.error.ravel() - direct_error(model, g, c)).max() < 1e-6


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("model", MODELS)
def test_the_constraint_holds_and_its_jacobians_match_their_formulas(model, shape):
    problem, g, c = solved(model, shape)
    force, hessian = derivatives(model, g + problem.error)
    c, error = c.ravel(), problem.error.ravel()
    assert np.abs(c * error + (1 - c) * force).max() < 1e-5

    bands, by_mask = problem.jacobians()
    by_image = sum(band[:, None] * np.eye(c.size, k=offset) for offset, band in bands.items())
    assert by_image == pytest.approx(np.diag(c) + (1 - c)[:, None] * hessian.toarray(), abs=1e-3)
    assert by_mask[c > 0] == pytest.approx((error - force)[c > 0], abs=1e-4)


@pytest.mark.parametrize("model", MODELS)
def test_the_gradient_matches_finite_differences(model):
    problem, g, c = solved(model, SHAPES[0])
    gradient = problem.gradient()

    def value(c):
        return np.sum(direct_error(model, g, c) ** 2) / 2 if model in LINEAR else problem.value(c)

    everywhere = np.random.default_rng(4).random(c.shape)
    corner = np.zeros(c.shape)
    corner[0, 0] = 10
    for direction in (everywhere * (c > 0), everywhere * (c == 0), corner):
        near, far = (value(c + length * direction) for length in (1e-5, 2e-5))
        slope = (4 * near - far - 3 * value(c)) / 2e-5  # One-sided, as c ≥ 0.
        assert np.sum(gradient * direction) == pytest.approx(slope, rel=0.01)


@pytest.mark.parametrize("model", MODELS)
def test_an_empty_mask_is_outside_the_domain(model):
    problem, _, c = solved(model, SHAPES[0])
    assert problem.value(0 * c) == math.inf
