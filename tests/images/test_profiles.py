import io

import imagecodecs
import numpy as np
import pytest
from PIL import Image, ImageCms

from inpaintcodec.errors import ImageError
from inpaintcodec.images.profiles import (
    as_displayed,
    displayed_curve,
    is_srgb,
    srgb_profile,
    srgb_to_linear,
    to_srgb,
)
from inpaintcodec.images.read import read_picture
from inpaintcodec.images.write_png import png_bytes
from inpaintcodec.options import ReadOptions
from inpaintcodec.picture import Metadata, Picture
from tests.images.samples import WIDE_PROFILE, exif_block, largest_difference, noise, saved

LINEAR = (b"gAMA", (100_000).to_bytes(4))


def srgb_curve(linear):
    return np.where(linear <= 0.0031308, 12.92 * linear, 1.055 * linear ** (1 / 2.4) - 0.055)


def test_srgb_is_told_by_what_it_does():
    plain_gamma = imagecodecs.cms_profile(
        "rgb",
        whitepoint=[0.3127, 0.329, 1],
        primaries=[0.64, 0.33, 1, 0.3, 0.6, 1, 0.15, 0.06, 1],
        gamma=2.2,
    )
    assert is_srgb(srgb_profile())
    assert not any(map(is_srgb, [WIDE_PROFILE, plain_gamma, srgb_profile()[:200], b"sRGB"]))


def test_strip_converts_and_keeps_nothing():
    data = saved(noise(4), "PNG", icc_profile=WIDE_PROFILE, exif=exif_block(1))
    picture = read_picture(data, ReadOptions(strip=True))
    profiles = io.BytesIO(WIDE_PROFILE), ImageCms.createProfile("sRGB")
    expected = np.asarray(ImageCms.profileToProfile(Image.fromarray(noise(4)), *profiles))
    assert largest_difference(picture.pixels, expected) <= 1
    assert largest_difference(picture.pixels, noise(4)) > 20
    assert picture.metadata == Metadata()


@pytest.mark.parametrize("chunk", [LINEAR, (b"cICP", bytes([1, 8, 0, 1]))])
@pytest.mark.parametrize("channels", [1, 3])
@pytest.mark.parametrize(("peak", "tolerance"), [(255, 1), (65535, 40)])
def test_linear_light_is_converted_at_full_depth(chunk, channels, peak, tolerance):
    samples = noise(channels, peak)
    converted = to_srgb(samples, Metadata(png_chunks=(chunk,)))
    assert converted.dtype == samples.dtype
    assert largest_difference(converted, peak * srgb_curve(samples / peak)) <= tolerance


def test_a_grey_profile_is_used_and_alpha_is_untouched():
    samples = noise(2)
    converted = to_srgb(samples, Metadata(icc=imagecodecs.cms_profile("gray", gamma=1.0)))
    bright = samples[..., 0] > 16
    expected = 255 * srgb_curve(samples[..., 0] / 255)
    assert largest_difference(converted[..., 0][bright], expected[bright]) <= 1
    np.testing.assert_array_equal(converted[..., 1], samples[..., 1])


def test_display_p3_is_converted():
    pixels = np.array([[[234, 51, 35]]], np.uint8)  # sRGB's red, in Display P3
    converted = to_srgb(pixels, Metadata(png_chunks=((b"cICP", bytes([12, 13, 0, 1])),)))
    np.testing.assert_allclose(converted[0, 0], [255, 0, 0], atol=2)


@pytest.mark.parametrize(
    "metadata",
    [
        Metadata(icc=b"broken"),
        Metadata(png_chunks=((b"gAMA", (45455).to_bytes(4)),)),
        Metadata(png_chunks=(LINEAR, (b"sRGB", b"\0"))),
        Metadata(png_chunks=((b"gAMA", bytes(4)), (b"cHRM", bytes(32)))),
    ],
)
def test_srgb_and_unusable_descriptions_change_nothing(metadata):
    np.testing.assert_array_equal(to_srgb(noise(), metadata), noise())


def test_hdr_is_not_passed_off_as_srgb():
    hdr = Picture(noise(), Metadata(png_chunks=((b"cICP", bytes([9, 16, 0, 1])),)))
    with pytest.raises(ImageError, match="--strip"):
        read_picture(png_bytes(hdr), ReadOptions(strip=True))


def test_the_displayed_curve_is_given_only_where_it_is_not_srgbs():
    def with_gamma(encoding):
        return Metadata(png_chunks=((b"gAMA", encoding.to_bytes(4)),))

    linear = displayed_curve(with_gamma(100_000)) / 0xFFFF
    np.testing.assert_allclose(srgb_to_linear(linear), np.linspace(0, 1, 1 << 16), atol=2e-3)
    pixels = np.uint8([[[0, 55, 255, 55]]])
    shown = as_displayed(pixels, displayed_curve(with_gamma(100_000)))
    assert shown.tolist() == [[[0, 128, 255, 55]]]
    assert displayed_curve(with_gamma(45_455)) is None
    assert displayed_curve(Metadata()) is None
    assert displayed_curve(Metadata(b"not a profile")) is None
    assert displayed_curve(Metadata(png_chunks=((b"cICP", bytes([9, 16, 0, 1])),))) is None
