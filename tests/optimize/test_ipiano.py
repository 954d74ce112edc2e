import math

import numpy as np
import pytest

from inpaintcodec.errors import SolverError
from inpaintcodec.optimize.ipiano import LineSearch, ipiano


class Lasso:
    """½ Σ curvature · (x − centre)² + ‖x‖₁, defined where x > ``wall``."""

    curvature, centre = np.array([1.0, 4.0, 20.0]), np.array([0.5, -2.0, 3.0])
    minimum = np.array([0.0, -1.75, 2.95])

    def __init__(self, wall=-math.inf):
        self.wall = wall

    def value(self, x):
        self.x = x
        return self.curvature @ (x - self.centre) ** 2 / 2 if x.min() > self.wall else math.inf

    def gradient(self):
        return self.curvature * (self.x - self.centre)

    def prox(self, x, step):
        return np.sign(x) * np.maximum(np.abs(x) - step, 0)


@pytest.mark.parametrize("wall", [-math.inf, -1.76])
def test_finds_the_minimum_without_leaving_the_domain(wall):
    values = []

    def listen(iteration, x, value):
        values.append(value)
        return iteration == 300

    x = ipiano(Lasso(wall), np.full(3, 10.0), LineSearch(), listen)
    assert x == pytest.approx(Lasso.minimum, abs=1e-6)
    assert len(values) == 300
    assert np.isfinite(values).all()


def test_takes_the_papers_steps():
    problem, iterates = Lasso(), []
    problem.curvature = np.full(3, 1.5)  # So l rises from 1 to 1.2³, and then passes at once.
    start = np.full(3, 10.0)
    ipiano(problem, start, LineSearch(), lambda n, x, _: iterates.append(x) or n == 2)

    x = previous = start
    for lipschitz, found in zip((1.2**3, 1.2**3 / 1.02), iterates, strict=True):
        step = 1.99 * (1 - 0.75) / lipschitz
        forward = x - step * 1.5 * (x - problem.centre) + 0.75 * (x - previous)
        x, previous = problem.prox(forward, step), x
        assert found == pytest.approx(x)


def test_a_start_outside_the_domain_is_an_error():
    with pytest.raises(SolverError, match="diverged"):
        ipiano(Lasso(wall=0), np.full(3, -1.0), LineSearch(), lambda *_: True)
