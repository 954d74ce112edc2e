import numpy as np
import pytest

from inpaintcodec.errors import SolverError
from inpaintcodec.solvers.newton import newton


class Hyperbola:
    """√(1 + x²), on which full Newton steps diverge from beyond 1."""

    def __init__(self, trusted=True):
        self.trusted = trusted

    def energy(self, x):
        return float(np.sqrt(1 + x**2).sum())

    def newton_step(self, x):
        return -x * (1 + x**2), self.trusted


def test_backtracking_tames_overshooting_steps():
    assert np.abs(newton(Hyperbola(), np.array([5.0, -0.5]), 1e-6)).max() < 1e-9


@pytest.mark.parametrize(("function", "start"), [(Hyperbola(False), 0.5), (Hyperbola(), np.nan)])
def test_fails_rather_than_guess(function, start):
    with pytest.raises(SolverError):
        newton(function, np.array([start]), 1e-6)
