import numpy as np
import pytest

from inpaintcodec.format.exact import decode_samples, encode_samples


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
@pytest.mark.parametrize("shape", [(1, 1), (40, 50), (1, 90, 2), (30, 20, 3), (33, 17, 4)])
def test_samples_come_back(shape, dtype):
    steps = np.random.default_rng(0).integers(-1, 2, shape)
    samples = (steps.cumsum(axis=1) // 2).astype(dtype)
    decoded = decode_samples(encode_samples(samples), shape, dtype)
    np.testing.assert_array_equal(decoded, samples, strict=True)
