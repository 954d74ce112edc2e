import math

import numpy as np
import pytest

from inpaintcodec.errors import SolverError
from inpaintcodec.model import Model
from inpaintcodec.optimize.bilevel import Bilevel
from inpaintcodec.optimize.sppd import GAMMA, Settings, primal_dual, sppd
from tests.pixel_oracles import blobs


def plain_primal_dual(problem, c_hat, settings):
    """Algorithm 1 as the paper prints it, for u − g and with dense matrices."""
    bands, by_mask = problem.jacobians()
    size, c_hat, u_hat = c_hat.size, c_hat.ravel(), problem.error.ravel()
    by_image = sum(band[:, None] * np.eye(size, k=offset) for offset, band in bands.items())
    matrix = np.hstack([by_image, np.diag(by_mask)])
    tau = 1 / (np.abs(matrix) ** (2 - GAMMA)).sum(axis=0)
    sigma = 1 / (np.abs(matrix) ** GAMMA).sum(axis=1)
    x, p = np.concatenate([u_hat, c_hat]), np.zeros(size)
    q, (tau_u, tau_c) = -matrix @ x, np.split(tau, 2)
    for _ in range(settings.inner_iterations):
        p, previous = p + sigma * (matrix @ x + q), p
        u, c = np.split(x - tau * (matrix.T @ (2 * p - previous)), 2)
        u = (u + settings.mu_image * tau_u * u_hat) / (1 + tau_u + settings.mu_image * tau_u)
        c = (c + tau_c * (settings.mu_mask * c_hat - problem.weight)) / (
            1 + tau_c * settings.mu_mask
        )
        x = np.concatenate([u, np.clip(c, 0, problem.ceiling)])
    return x[size:] - c_hat, p


@pytest.mark.parametrize("shape", [(17, 19), (4, 70), (1, 30), (30, 1)])
@pytest.mark.parametrize("model", [Model("laplacian"), Model("biharmonic"), Model("tv", 0.05)])
def test_the_fused_kernel_matches_the_printed_algorithm(model, shape):
    problem = Bilevel(model, blobs(shape).astype(np.float64) / 255, 0.01)
    c = np.random.default_rng(0).uniform(0.02, 0.98, shape)
    problem.value(c)
    settings, dual = Settings(0.05, 0.1, 43), np.zeros(c.size, np.float32)
    step = primal_dual(problem, c, dual, settings)
    expected_step, expected_dual = plain_primal_dual(problem, c, settings)
    assert step.ravel() == pytest.approx(expected_step, abs=1e-4)
    assert dual == pytest.approx(expected_dual, abs=1e-4)


def test_a_step_that_nothing_can_save_is_an_error():
    problem, start = Bilevel(Model("laplacian"), blobs((8, 8)) / 255.0, 0.01), np.ones((8, 8))
    value = problem.value
    problem.value = lambda c: value(c) if c is start else math.inf
    with pytest.raises(SolverError, match="diverged"):
        sppd(problem, start, Settings(0.05, 0.0, 10), lambda *_: True)
