"""WebP, GIF, BMP and QOI: their frames, their profiles, and damage at their ends."""

import struct

import imagecodecs
import numpy as np
import pytest
from PIL import Image, ImageFile

from inpaintcodec.errors import ImageError
from inpaintcodec.images.read import picture_from_pil, read_picture
from inpaintcodec.options import ReadOptions
from tests.images.samples import WIDE_PROFILE, exif_block, noise, only, opened, saved


def gif_with_profile():
    pieces = (WIDE_PROFILE[at : at + 255] for at in range(0, len(WIDE_PROFILE), 255))
    blocks = b"".join(bytes([len(piece)]) + piece for piece in pieces)
    return saved(noise(), "GIF")[:-1] + b"!\xff\x0bICCRGBG1012" + blocks + b"\0;"


def bmp_with_profile(space=b"DEBM"):
    rows = np.pad(noise()[::-1, :, ::-1].reshape(9, -1), [(0, 0), (0, 1)]).tobytes()
    header = struct.pack(
        "<3I2H40x4s52x2I4x", 124, 13, 9, 1, 24, space, 124 + len(rows), len(WIDE_PROFILE)
    )
    return b"BM" + struct.pack("<8xI", 138) + header + rows + WIDE_PROFILE


@pytest.mark.parametrize("data", [gif_with_profile(), bmp_with_profile()], ids=["GIF", "BMP"])
def test_a_profile_that_pillow_passes_over_is_kept(data):
    for picture in (read_picture(data), picture_from_pil(opened(data))):
        np.testing.assert_array_equal(picture.pixels, noise())
        assert (picture.metadata.icc, picture.warnings) == (WIDE_PROFILE, [])


def test_a_linked_profile_is_named():
    assert "colour space" in only(read_picture(bmp_with_profile(b"KNIL")).warnings)


@pytest.mark.parametrize("name", ["WEBP", "GIF", "PNG"])
def test_frames_with_alpha(name):
    frames = [noise(4, 1, seed=seed) * 255 for seed in range(3)]
    first, *others = map(Image.fromarray, frames)
    options = {"GIF": {"disposal": 2}, "WEBP": {"lossless": True}}.get(name, {})
    data = saved(first, name, save_all=True, append_images=others, **options)
    for index, frame in enumerate(frames):
        pixels, visible = read_picture(data, ReadOptions(frame=index)).pixels, frame[..., 3] > 0
        np.testing.assert_array_equal(pixels[..., 3], frame[..., 3])
        np.testing.assert_array_equal(pixels[visible], frame[visible])


@pytest.mark.parametrize("channels", [3, 4])
def test_qoi(channels):
    picture = read_picture(bytes(imagecodecs.qoi_encode(noise(channels))))
    np.testing.assert_array_equal(picture.pixels, noise(channels))
    assert picture.warnings == []


@pytest.mark.parametrize(
    "data",
    [
        saved(noise(), "GIF")[:-1],
        saved(noise(), "QOI")[:-8],
        saved(noise(), "WEBP", lossless=True, exif=exif_block(1))[:-5],
    ],
    ids=["GIF", "QOI", "WEBP"],
)
def test_a_missing_end_is_a_warning(data):
    picture = read_picture(data)
    np.testing.assert_array_equal(picture.pixels, noise())
    assert "the picture is whole" in only(picture.flaws)


@pytest.mark.parametrize("name", ["GIF", "BMP", "QOI", "WEBP"])
def test_missing_pixels_are_refused_whatever_the_host_told_pillow(name, monkeypatch):
    monkeypatch.setattr(ImageFile, "LOAD_TRUNCATED_IMAGES", True)
    data = saved(noise(), name)
    with pytest.raises(ImageError, match="truncated"):
        read_picture(data[:-60] + data[-8:])
