import numpy as np
import pytest
from scipy import fft

from inpaintcodec.solvers.cosine import Cosine, even_transform

LENGTHS = [1, 2, 3, 12, 31, 37, 62, 97, 128, 750, 769]


@pytest.mark.parametrize("length", LENGTHS)
def test_the_transform_equals_scipys_and_inverts(length):
    lines = np.random.default_rng(length).standard_normal((19, length))
    cosine, work = Cosine(length), lines.copy()
    cosine.forward(work)
    np.testing.assert_allclose(work, fft.dct(lines) / 2, atol=1e-11)
    cosine.inverse(work)
    np.testing.assert_allclose(work, lines, atol=1e-12)


@pytest.mark.parametrize("length", LENGTHS[1:])
def test_the_even_transform_equals_scipys(length):
    lines = np.random.default_rng(length).standard_normal((17, length))
    expected = fft.dct(lines, type=1)
    even_transform(lines)
    np.testing.assert_allclose(lines, expected, atol=1e-11)
