import numpy as np
import pytest
from scipy import ndimage

from inpaintcodec.prior.convolution import Convolution, Maps


def random_maps(random, shape, channels):
    maps = Maps(*shape, channels)
    maps.inner[:] = random.standard_normal(maps.inner.shape)
    return maps


@pytest.mark.parametrize("taps", [1, 3])
@pytest.mark.parametrize("shape", [(1, 1), (7, 29), (20, 24)])
def test_a_layer_equals_a_plain_correlation_and_has_its_adjoint(shape, taps):
    random = np.random.default_rng(0)
    weights, bias = random.standard_normal((64, 32, taps, taps)) / 10, random.standard_normal(64)
    layer, source = Convolution.of(weights, bias), random_maps(random, shape, 32)
    linear = np.dstack(
        [
            sum(ndimage.correlate(source.inner[..., i], w[i], mode="constant") for i in range(32))
            for w in weights
        ]
    )
    rectified = layer(source, rectify=True)
    np.testing.assert_allclose(rectified.inner, np.maximum(linear + bias, 0), atol=2e-4)
    assert rectified.padded.sum() == pytest.approx(rectified.inner.sum())

    other = random_maps(random, shape, 64)
    back = layer.transposed()(other).inner
    assert (back * source.inner).sum() == pytest.approx((linear * other.inner).sum(), abs=0.02)
    expected = other.inner + linear + bias
    np.testing.assert_allclose(layer(source, other, add=True).inner, expected, atol=2e-4)
