import numba
import numpy as np
import pytest

from inpaintcodec.runtime.simd import (
    as_floats,
    exceeds,
    fused,
    larger,
    load,
    nonzero_bits,
    packed,
    repeated,
    smaller,
    store,
)


def every_operation(source, target):
    left, right = load(source, 1, 24), load(source, 30, 24)
    store(target, 0, (left + right) * left - 2.0 / right)
    store(target, 24, larger(left, 0.25) * source[0] + right)
    store(target, 48, fused(left, source[0], right))
    store(target, 8, repeated(packed((source[2], source[9])), 4))


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_compiled_lanes_equal_numpy(dtype):
    source = np.random.default_rng(0).standard_normal(60).astype(dtype)
    plain, compiled = np.zeros(72, dtype), np.zeros(72, dtype)
    every_operation(source, plain)
    numba.njit(every_operation)(source, compiled)
    np.testing.assert_array_equal(compiled[:48], plain[:48])
    np.testing.assert_allclose(compiled[48:], plain[48:], atol=1e-6)


def integer_operations(numbers, floats):
    store(numbers, 0, exceeds(load(numbers, 0, 8), numbers[3]) + load(numbers, 8, 8) + 5)
    return nonzero_bits(load(floats, 1, 8))


@pytest.mark.parametrize("run", [integer_operations, numba.njit(integer_operations)])
def test_integer_lanes_and_bits(run):
    numbers = np.array([9, -9, 3, 2, 1, 2, 1 << 60, 0] + [10] * 8)
    assert run(numbers, np.array([1, 2, 0, -0.0, -1, 0, 0, 0, 1e-30], np.float32)) == 0b10001001
    assert numbers[:8].tolist() == [16, 15, 16, 15, 15, 15, 16, 15]


def clamped_squares(numbers, counts, floats):
    lanes = load(numbers, 0, 8) - 2
    store(numbers, 0, larger(smaller(lanes * lanes, 1 << 40), 1))
    store(floats, 0, smaller(as_floats(load(counts, 1, 8)), 200.0))


@pytest.mark.parametrize("run", [clamped_squares, numba.njit(clamped_squares)])
def test_integer_products_and_conversion(run):
    numbers, floats = np.array([2, -3, 5, 1 << 25, 0, 1, 3, 4]), np.zeros(8, np.float32)
    run(numbers, np.array([9, 0, 1, 255, 128, 4, 5, 6, 7], np.uint8), floats)
    assert numbers.tolist() == [1, 25, 9, 1 << 40, 4, 1, 1, 4]
    assert floats.tolist() == [0, 1, 200, 128, 4, 5, 6, 7]


def test_numbas_bounds_checks_cover_the_last_lane(monkeypatch):
    monkeypatch.setattr(numba.config, "BOUNDSCHECK", 1)
    checked = numba.njit(lambda array: store(array, 0, load(array, 1, 6)))
    checked(np.ones(7))
    with pytest.raises(IndexError):
        checked(np.ones(6))
