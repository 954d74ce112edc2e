import numpy as np
import pytest
from scipy import ndimage

from inpaintcodec.format.prior.convolution import Convolution, Maps, Resampling


def random_maps(random, shape, channels):
    (maps,) = Maps.several((*shape, channels))
    maps.inner[:] = random.standard_normal(maps.inner.shape)
    return maps


def has_a_clear_border(maps):
    return np.count_nonzero(maps.padded) == np.count_nonzero(maps.inner)


@pytest.mark.parametrize("shape", [(1, 1), (7, 29), (20, 24)])
def test_a_layer_equals_a_plain_correlation(shape):
    random, rows = np.random.default_rng(0), range(shape[0])
    weights, bias = random.standard_normal((64, 32, 3, 3)) / 10, random.standard_normal(64)
    layer, source = Convolution(weights, bias), random_maps(random, shape, 32)
    linear = np.dstack(
        [
            sum(ndimage.correlate(source.inner[..., i], w[i], mode="constant") for i in range(32))
            for w in weights
        ]
    )
    layer(source, rectified := random_maps(random, shape, 64), rows, rectify=True)
    np.testing.assert_allclose(rectified.inner, np.maximum(linear + bias, 0), atol=2e-4)
    assert has_a_clear_border(rectified)

    other = random_maps(random, shape, 64)
    expected = other.inner + linear + bias
    layer(source, other, rows, add=True)
    np.testing.assert_allclose(other.inner, expected, atol=2e-4)


@pytest.mark.parametrize("shape", [(1, 1), (7, 13), (4, 24)])
def test_resampling_equals_a_matrix_on_folded_cells(shape):
    random, (height, width) = np.random.default_rng(0), shape
    weights, bias = random.standard_normal((64, 128)) / 10, random.standard_normal(128)
    fine, coarse = random_maps(random, (2 * height, 2 * width), 32), random_maps(random, shape, 64)

    def folded():
        return fine.inner.reshape(height, 2, width, 64).swapaxes(1, 2).reshape(*shape, 128).copy()

    Resampling(weights, bias[:64])(fine, coarse, range(height))
    np.testing.assert_allclose(coarse.inner, folded() @ weights.T + bias[:64], atol=1e-4)
    expected = folded() + coarse.inner @ weights + bias
    Resampling(weights.T, bias)(coarse, fine, range(height))
    np.testing.assert_allclose(folded(), expected, atol=1e-4)
    assert has_a_clear_border(fine)
    assert has_a_clear_border(coarse)
