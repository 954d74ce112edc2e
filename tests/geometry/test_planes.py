import numpy as np
import pytest
from scipy import ndimage

from inpaintcodec.geometry.blur import blurred, laplacian
from inpaintcodec.geometry.resampling import moved, resampled

SHAPES = [(1, 1), (1, 9), (3, 2), (40, 37)]


def noise(shape):
    return np.random.default_rng(0).normal(0, 50, shape).astype(np.float32)


@pytest.mark.parametrize("shape", SHAPES)
def test_the_filters_equal_scipys(shape):
    plane = noise(shape)
    np.testing.assert_allclose(blurred(plane, 3), ndimage.gaussian_filter(plane, 3), atol=1e-4)
    np.testing.assert_allclose(laplacian(plane), ndimage.laplace(plane), atol=1e-4)


def lanczos_matrix(many, few):
    gaps = ((np.arange(many) + 0.5) * few / many - 0.5)[:, None] - np.arange(few)
    weights = np.sinc(gaps) * np.sinc(gaps / 3) * (abs(gaps) < 3)
    return weights / weights.sum(axis=1, keepdims=True)


@pytest.mark.parametrize("shape", SHAPES)
def test_enlargement_is_the_one_that_the_format_gives(shape):
    plane, (height, width) = noise(shape), (shape[0] * 7 // 2, shape[1] * 5 // 4)
    expected = lanczos_matrix(height, shape[0]) @ plane @ lanczos_matrix(width, shape[1]).T
    np.testing.assert_allclose(resampled(plane, (height, width)), expected, atol=1e-3)


def test_points_move_to_the_middle_of_what_they_become():
    assert moved(np.int32([[0, 0], [9, 19]]), (10, 20), (30, 59)).tolist() == [[1, 1], [28, 57]]
