import numpy as np
import pytest

from inpaintcodec.errors import SolverError
from inpaintcodec.solvers.newton import newton


def minimise_hyperbola(start, trusted=True):
    """√(1 + x²), on which full Newton steps diverge from beyond 1."""
    return newton(
        lambda x: np.sqrt(1 + x**2).sum(),
        lambda x: (-x * (1 + x**2), trusted),
        np.array(start),
        1e-6,
    )


def test_backtracking_tames_overshooting_steps():
    assert np.abs(minimise_hyperbola([5.0, -0.5])).max() < 1e-9


@pytest.mark.parametrize(("start", "trusted"), [(0.5, False), (np.nan, True)])
def test_fails_rather_than_guess(start, trusted):
    with pytest.raises(SolverError):
        minimise_hyperbola([start], trusted)
