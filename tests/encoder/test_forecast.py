import numpy as np
import pytest

from inpaintcodec.encoder.distortion import SquaredError
from inpaintcodec.encoder.forecast import _SAVINGS, _histogram


def haar_details(plane):
    while plane.size > 1:
        bands = [plane]
        for axis in np.flatnonzero(np.array(plane.shape) > 1):
            odd = np.arange(1, plane.shape[axis], 2)
            pairs = [(band.take(odd - 1, axis), band.take(odd, axis)) for band in bands]
            bands = [(one + sign * other) / 2**0.5 for one, other in pairs for sign in (1, -1)]
        plane = bands[0]
        yield from np.ravel(bands[1:])


@pytest.mark.parametrize("shape", [(1, 1), (1, 10), (7, 1), (9, 10), (2, 9)])
def test_the_histogram_counts_the_haar_coefficients(shape):
    plane = np.random.default_rng(0).normal(0, 30, shape).astype(np.float32)
    distortion = SquaredError([plane], None)
    edges = [*_SAVINGS, np.inf]
    expected = np.histogram(np.square(list(haar_details(plane.astype(float)))), edges)[0]
    np.testing.assert_array_equal(_histogram(plane, distortion, 1.0), expected)
