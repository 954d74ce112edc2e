import numpy as np
import pytest

from inpaintcodec.encoder.planes import split
from inpaintcodec.format.pixels import join
from inpaintcodec.images.channels import colour_and_alpha
from inpaintcodec.picture import Alpha, Layout
from tests.images.samples import noise, ramps


def cut_out(hidden_colours):
    pixels = ramps(4, np.iinfo(hidden_colours.dtype).max)
    pixels[5:20, 10:40, :3], pixels[5:20, 10:40, 3] = hidden_colours[5:20, 10:40], 0
    return pixels


@pytest.mark.parametrize("size", [(1, 1), (1, 7), (200, 201)])
@pytest.mark.parametrize("maximum", [255, 1000, 65535])
@pytest.mark.parametrize("channels", [1, 2, 3, 4])
@pytest.mark.parametrize("lossy", [False, True])
def test_join_undoes_split_wherever_a_pixel_shows(size, maximum, channels, lossy):
    pixels = noise(channels, maximum, size)
    layout, planes, visible = split(pixels, lossy)
    alpha = planes[-1] if layout.alpha is Alpha.LOSSY else colour_and_alpha(pixels)[1]
    assert all(plane.dtype == np.float32 and plane.flags.c_contiguous for plane in planes)
    back = join(layout, planes[: layout.colour_planes], alpha)
    assert (back.shape, back.dtype) == (pixels.shape, pixels.dtype)
    shown = ... if visible is None else visible
    np.testing.assert_array_equal(back[shown], pixels[shown])


def test_the_colour_transform_keeps_squared_error():
    first, second = noise(seed=1), noise(seed=2)
    in_planes = np.square(np.subtract(split(first)[1], split(second)[1])).sum()
    assert in_planes == pytest.approx(np.square(first.astype(int) - second).sum(), rel=1e-5)


def test_grey_in_rgb_with_opaque_alpha_is_the_clean_picture():
    grey = noise(1)
    pixels = np.dstack([grey, grey, grey, np.full_like(grey, 255)])
    layout, planes, _ = split(pixels, lossy_alpha=True)
    assert layout == Layout(1, 3, Alpha.OPAQUE)
    np.testing.assert_array_equal(planes, split(grey)[1])
    np.testing.assert_array_equal(join(layout, planes, pixels[..., 3]), pixels)


def test_a_narrow_range_gives_the_planes_of_a_full_one():
    levels = ramps(1).astype(np.uint16)
    np.testing.assert_allclose(split(levels + 3000)[1], split(levels * 257)[1], atol=1e-4)


@pytest.mark.parametrize("maximum", [255, 65535])
def test_hidden_colours_have_no_effect(maximum):
    first, second = (split(cut_out(noise(3, maximum, (32, 48), seed))) for seed in (1, 2))
    assert first[0] == second[0]
    np.testing.assert_array_equal(first[1], second[1])


def test_the_fill_has_no_edge_at_the_outline():
    luma = split(cut_out(np.zeros((32, 48, 3), np.uint8)))[1][0]
    steepest = np.abs(np.diff(split(ramps())[1][0], axis=0)).max()
    assert np.abs(np.diff(luma, axis=0)).max() < 2 * steepest


def test_a_wholly_transparent_picture_is_flat():
    pixels = noise(4, 65535) * np.array([1, 1, 1, 0], np.uint16)
    layout, planes, _ = split(pixels)
    assert not np.any(planes)
    assert not join(layout, planes, pixels[..., 3]).any()


def test_join_rounds_and_clips():
    plane = np.array([[-9, 0.49, 0.51, 300]], np.float32)
    assert join(Layout(), [plane], None).tolist() == [[0, 0, 1, 255]]
    assert join(Layout(depth=16, low=10, high=520), [plane], None).tolist() == [[10, 11, 11, 520]]
