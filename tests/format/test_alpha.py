import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from inpaintcodec.errors import FormatError
from inpaintcodec.format.alpha import decode_alpha, encode_alpha
from tests.images.samples import noise, saved


def soft_disc(size=160):
    distance = np.hypot(*(np.indices((size, size)) - 0.47 * size))
    return np.rint(255 * np.clip((0.4 * size - distance) / 2, 0, 1)).astype(np.uint8)


@settings(derandomize=True, deadline=None)
@given(arrays(st.sampled_from([np.uint8, np.uint16]), array_shapes(min_dims=2, max_dims=2)))
def test_any_alpha_returns_exactly(alpha):
    decoded = decode_alpha(encode_alpha(alpha), alpha.shape, alpha.dtype)
    np.testing.assert_array_equal(decoded, alpha, strict=True)


@pytest.mark.parametrize("maximum", [255, 65535])
def test_noise_returns_and_barely_grows(maximum):
    alpha = noise(1, maximum, (100, 100))
    data = encode_alpha(alpha)
    assert len(data) < 1.1 * alpha.nbytes
    np.testing.assert_array_equal(decode_alpha(data, alpha.shape, alpha.dtype), alpha)


@pytest.mark.parametrize("alpha", [soft_disc(), (soft_disc() > 127) * np.uint8(255)])
def test_a_shape_takes_less_than_half_of_png(alpha):
    data = encode_alpha(alpha)
    assert len(data) < len(saved(alpha, "PNG", optimize=True)) / 2
    np.testing.assert_array_equal(decode_alpha(data, alpha.shape, alpha.dtype), alpha)


def test_widening_to_sixteen_bits_costs_one_byte():
    assert len(encode_alpha(soft_disc() * np.uint16(257))) == len(encode_alpha(soft_disc())) + 1


def test_malformed_sections():
    data = encode_alpha(soft_disc())
    for section in (b"", data[:1], data[:-9], data + bytes(9), b"\0" + data[1:], b"\2" + data[1:]):
        with pytest.raises(FormatError, match="alpha"):
            decode_alpha(section, (160, 160), np.uint8)
