import numba
import numpy as np
import pytest

from inpaintcodec.simd import fused, larger, load, store


def every_operation(source, target):
    left, right = load(source, 1, 24), load(source, 30, 24)
    store(target, 0, (left + right) * left - 2.0 / right)
    store(target, 24, larger(left, 0.25) * source[0] + right)
    store(target, 48, fused(left, source[0], right))


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_compiled_lanes_equal_numpy(dtype):
    source = np.random.default_rng(0).standard_normal(60).astype(dtype)
    plain, compiled = np.zeros(72, dtype), np.zeros(72, dtype)
    every_operation(source, plain)
    numba.njit(every_operation)(source, compiled)
    np.testing.assert_array_equal(compiled[:48], plain[:48])
    np.testing.assert_allclose(compiled[48:], plain[48:], atol=1e-6)


def test_numbas_bounds_checks_cover_the_last_lane(monkeypatch):
    monkeypatch.setattr(numba.config, "BOUNDSCHECK", 1)
    checked = numba.njit(lambda array: store(array, 0, load(array, 1, 6)))
    checked(np.ones(7))
    with pytest.raises(IndexError):
        checked(np.ones(6))
