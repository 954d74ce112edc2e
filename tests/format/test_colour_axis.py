import numpy as np
import pytest

from inpaintcodec.encoder.planes import by_luminance, split
from inpaintcodec.format.pixels import join, planes_matrix, samples_matrix
from inpaintcodec.picture import Layout
from tests.images.samples import noise

UNTURNED = planes_matrix(Layout(3, 3, colour_axis=(0, 0)))


def test_unturned_luma_is_luminance_and_grey_has_no_chroma():
    np.testing.assert_allclose(UNTURNED[0] / 3**0.5, [0.3, 0.6, 0.1])
    np.testing.assert_allclose(UNTURNED[1:].sum(axis=1), 0, atol=1e-12)


@pytest.mark.parametrize("axis", [(0, 0), (5, -9), (63, 0), (-64, -64), (-64, 63)])
def test_an_axis_is_a_rotation_that_the_decoder_undoes(axis):
    layout = Layout(3, 3, colour_axis=axis)
    turn = planes_matrix(layout) @ np.linalg.inv(UNTURNED)
    np.testing.assert_allclose(turn @ turn.T, np.eye(3), atol=1e-12)
    assert np.linalg.det(turn) == pytest.approx(1)
    np.testing.assert_allclose(samples_matrix(layout) @ planes_matrix(layout), np.eye(3), atol=1e-6)


@pytest.mark.parametrize("peak", [255, 65535])
def test_turned_planes_give_every_sample_back(peak):
    pixels = noise(3, peak)
    layout, planes, _ = split(pixels)
    np.testing.assert_array_equal(join(*by_luminance(layout, planes), None), pixels)


@pytest.mark.parametrize("tint", [(1, 0.7, 0.3), (0, 0, 1), (1, -0.5, 0)])
def test_a_picture_that_varies_in_one_colour_leaves_chroma_flat(small_photograph, tint):
    layout, planes, _ = split(np.uint8(128.5 + (small_photograph[..., 1:2] - 128.0) * tint))
    luma, *chromas = by_luminance(layout, planes)[1]
    assert max(chroma.std() for chroma in chromas) < 0.03 * luma.std()
