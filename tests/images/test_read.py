"""What holds for every format: detection, orientation, metadata, frames, limits and damage."""

import io
import os
import random
import sys
import threading

import imagecodecs
import numpy as np
import pytest
from PIL import Image, ImageCms, ImageOps

from inpaintcodec.errors import ImageError, InpaintCodecError, LimitError
from inpaintcodec.images.read import picture_from_array, picture_from_pil, read_picture
from inpaintcodec.images.write import picture_bytes
from inpaintcodec.options import ReadOptions
from inpaintcodec.picture import Metadata
from inpaintcodec.runtime import limits
from tests.images.samples import (
    WIDE_PROFILE,
    XMP,
    cmyk_profile,
    exif_block,
    heic_file,
    largest_difference,
    noise,
    ramps,
    saved,
    tiff_file,
)

FORMATS = ["PNG", "JPEG", "TIFF", "WEBP", "AVIF", "BMP", "GIF", "PPM", "JPEG2000", "QOI", "TGA"]
TAGGED_FORMATS = ["PNG", "JPEG", "TIFF", "WEBP", "AVIF"]


def as_pillow_shows(data, mode="RGB"):
    return np.asarray(ImageOps.exif_transpose(Image.open(io.BytesIO(data))).convert(mode))


@pytest.mark.parametrize("name", FORMATS)
def test_a_format_is_told_by_its_content(name, tmp_path):
    path = tmp_path / "misnamed.txt"
    path.write_bytes(data := saved(ramps(), name))
    np.testing.assert_array_equal(read_picture(path).pixels, as_pillow_shows(data))


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_pipe_is_read(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    writer = threading.Thread(target=pipe.write_bytes, args=[saved(noise(), "PNG")])
    writer.start()
    np.testing.assert_array_equal(read_picture(pipe).pixels, noise())
    writer.join()


@pytest.mark.parametrize("name", TAGGED_FORMATS)
@pytest.mark.parametrize("orientation", range(1, 9))
def test_orientation_is_applied_once(name, orientation):
    data = saved(ramps(), name, exif=exif_block(orientation))
    picture = read_picture(data, ReadOptions(keep_metadata=True))
    assert picture.pixels.shape[:2] == ((48, 32) if orientation > 4 else (32, 48))
    np.testing.assert_array_equal(picture.pixels, as_pillow_shows(data))
    written = picture_bytes(picture, "png")[0]
    np.testing.assert_array_equal(as_pillow_shows(written), picture.pixels)
    assert Image.open(io.BytesIO(written)).getexif()[271] == "A maker"


def test_a_palette_picture_is_turned_too():
    data = saved(Image.fromarray(noise()).quantize(16), "PNG", exif=exif_block(6))
    np.testing.assert_array_equal(read_picture(data).pixels, as_pillow_shows(data))


def test_orientation_in_xmp_is_applied_once():
    picture = read_picture(
        saved(noise(), "WEBP", lossless=True, xmp=XMP), ReadOptions(keep_metadata=True)
    )
    np.testing.assert_array_equal(picture.pixels, np.rot90(noise(), -1))
    assert picture.metadata.xmp == XMP.replace(b'"6"', b'"1"')


@pytest.mark.parametrize("exif", [b"Exif\0\0junk", exif_block(6)[:20], exif_block(77)])
def test_broken_exif_leaves_the_picture_as_it_is(exif):
    data = saved(noise(), "PNG", exif=exif)
    np.testing.assert_array_equal(
        read_picture(data, ReadOptions(keep_metadata=True)).pixels, noise()
    )


@pytest.mark.parametrize("name", TAGGED_FORMATS)
def test_the_profile_is_kept_and_tags_are_dropped(name):
    data = saved(ramps(), name, icc_profile=WIDE_PROFILE, exif=exif_block(1), xmp=XMP)
    assert read_picture(data).metadata == Metadata(icc=WIDE_PROFILE)


def test_an_srgb_profile_becomes_a_flag():
    profile = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    assert read_picture(saved(noise(), "PNG", icc_profile=profile)).metadata == Metadata(srgb=True)


@pytest.mark.parametrize(("progressive", "channels"), [(True, 3), (False, 1)])
def test_progressive_and_grey_jpeg(progressive, channels):
    data = saved(ramps(channels), "JPEG", progressive=progressive, quality=98, subsampling=0)
    assert largest_difference(read_picture(data).pixels, ramps(channels)) <= 4


@pytest.mark.parametrize("name", ["JPEG", "TIFF"])
@pytest.mark.parametrize("profile", [None, cmyk_profile()], ids=["plain", "profile"])
def test_cmyk_becomes_rgb(name, profile):
    data = saved(Image.frombytes("CMYK", (48, 32), ramps(4).tobytes()), name, icc_profile=profile)
    inks = Image.open(io.BytesIO(data))
    expected = inks.convert("RGB")
    if profile:
        srgb = ImageCms.createProfile("sRGB")
        expected = ImageCms.profileToProfile(inks, io.BytesIO(profile), srgb, outputMode="RGB")
    picture = read_picture(data)
    assert largest_difference(picture.pixels, np.asarray(expected)) <= 1
    assert picture.metadata == Metadata(srgb=bool(profile))


def test_a_phones_multi_picture_jpeg_gives_its_first_picture():
    preview = Image.fromarray(ramps(size=(8, 8)))
    data = saved(ramps(), "MPO", save_all=True, append_images=[preview])
    assert read_picture(data).pixels.shape == (32, 48, 3)
    assert read_picture(data, ReadOptions(frame=1)).pixels.shape == (8, 8, 3)


@pytest.mark.parametrize("name", ["PNG", "GIF", "TIFF", "WEBP", "AVIF"])
def test_several_frames_need_a_choice(name):
    first, *others = (Image.new("RGB", (16, 16), (level,) * 3) for level in (20, 120, 220))
    data = saved(first, name, save_all=True, append_images=others)
    with pytest.raises(ImageError, match=r"holds 3 .*--frame N, from 0 to 2"):
        read_picture(data)
    with pytest.raises(ImageError, match="no frame 3"):
        read_picture(data, ReadOptions(frame=3))
    levels = [read_picture(data, ReadOptions(frame=index)).pixels[8, 8, 0] for index in range(3)]
    np.testing.assert_allclose(levels, [20, 120, 220], atol=3)


def test_a_still_gif_keeps_its_transparency_and_has_no_frame_axis():
    image = Image.fromarray(noise()).quantize(4)
    pixels = read_picture(saved(image, "GIF", transparency=2)).pixels
    np.testing.assert_array_equal(pixels[..., 3] == 0, np.asarray(image) == 2)


@pytest.mark.parametrize("name", ["WEBP", "AVIF"])
def test_alpha_in_webp_and_avif(name):
    pixels = read_picture(saved(ramps(4), name, quality=100)).pixels
    assert largest_difference(pixels[..., 3], ramps(4)[..., 3]) <= 1


@pytest.mark.parametrize("bits", [10, 12])
@pytest.mark.parametrize("channels", [1, 3, 4])
def test_deep_avif_fills_sixteen_bits(bits, channels):
    maximum = 2**bits - 1
    samples = ramps(channels, maximum)
    data = imagecodecs.avif_encode(samples, 100, bitspersample=bits, speed=10, numthreads=1)
    pixels = read_picture(bytes(data)).pixels
    assert pixels.dtype == np.uint16
    assert largest_difference(pixels, samples * (65535 / maximum)) <= 65535 / maximum + 1


def test_avif_code_points_become_a_colour_chunk():
    data = imagecodecs.avif_encode(ramps(), 90, primaries=12, transfer=13, speed=10, numthreads=1)
    assert read_picture(bytes(data)).metadata.png_chunks == ((b"cICP", bytes([12, 13, 0, 1])),)


def test_heic_is_upright_and_keeps_its_profile():
    data = heic_file(ramps(), exif=exif_block(6), icc_profile=WIDE_PROFILE)
    picture = read_picture(data, ReadOptions(keep_metadata=True))
    assert largest_difference(picture.pixels, np.rot90(ramps(), -1)) <= 3
    assert picture.metadata.icc == WIDE_PROFILE
    assert as_pillow_shows(picture_bytes(picture, "png")[0]).shape == (48, 32, 3)


def test_deep_heic_fills_sixteen_bits():
    pixels = read_picture(heic_file(ramps(3, 65535), "RGB;16")).pixels
    assert largest_difference(pixels, ramps(3, 65535)) <= 3 * 64


def test_heic_without_the_extra_names_it(monkeypatch):
    data = heic_file(ramps())
    monkeypatch.setitem(sys.modules, "pillow_heif", None)
    with pytest.raises(ImageError, match=r"inpaintcodec\[heic\]"):
        read_picture(data)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "empty"),
        (b"just some text", "unknown format"),
        (b"IPC\1 and more", "ipc file already"),
        (b"Pf\n1 1\n-1.0\n\0\0\0\0", "floating-point"),
        (tiff_file(np.zeros((4, 4), np.float32)), "floating-point"),
        (tiff_file(np.zeros((4, 4), np.int16)), "signed"),
        (tiff_file(np.zeros((4, 4), np.uint32)), "32 bits"),
        (b"P5 0 4 255\n", "no pixels"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_refusal_gives_the_cause(data, cause):
    with pytest.raises(ImageError, match=cause):
        read_picture(data)


def test_a_missing_file_or_a_folder_is_refused(tmp_path):
    for path in (tmp_path / "missing.png", tmp_path):
        with pytest.raises(ImageError, match="cannot be read"):
            read_picture(path)


@pytest.mark.parametrize("name", FORMATS)
def test_a_truncated_file_never_gives_a_different_picture(name, capfd):
    data = saved(noise(size=(16, 16)), name)
    whole, refused = read_picture(data).pixels, 0
    lengths = range(0, len(data), 7)
    for length in lengths:
        try:
            np.testing.assert_array_equal(read_picture(data[:length]).pixels, whole)
        except ImageError as error:
            assert "\n" not in str(error)
            refused += 1
    assert refused >= len(lengths) - 4  # TGA ends with 26 bytes that hold no pixel.
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize("name", FORMATS)
def test_a_damaged_file_raises_only_our_errors(name, capfd):
    data = saved(noise(), name, exif=exif_block(6), icc_profile=WIDE_PROFILE)
    generator, refused = random.Random(1), 0
    for _ in range(150):
        damaged = bytearray(data)
        for _ in range(3):
            damaged[int(len(data) * generator.random() ** 3)] = generator.randrange(256)
        try:
            read_picture(bytes(damaged), ReadOptions(strip=True, max_pixels=10_000))
        except InpaintCodecError:
            refused += 1
    assert refused
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize("name", FORMATS)
@pytest.mark.parametrize("limit", [10, 32 * 48 - 1])
def test_too_many_pixels_are_refused(name, limit):
    data = saved(ramps(), name)
    with pytest.raises(LimitError, match="--max-pixels"):
        read_picture(data, ReadOptions(max_pixels=limit))
    assert read_picture(data, ReadOptions(max_pixels=32 * 48)).pixels.shape == (32, 48, 3)


def test_pillows_own_limit_neither_applies_nor_changes(monkeypatch):
    monkeypatch.setattr(Image, "MAX_IMAGE_PIXELS", 10)
    assert read_picture(saved(ramps(), "JPEG")).pixels.shape == (32, 48, 3)
    assert Image.MAX_IMAGE_PIXELS == 10


def test_a_header_beyond_memory_is_refused_before_its_samples_are_read(monkeypatch):
    monkeypatch.setattr(limits, "memory_bytes", lambda: 10**9)
    with pytest.raises(LimitError, match="GB of memory"):
        read_picture(b"P6 10000 10000 255\n")


@pytest.mark.parametrize(
    ("mode", "shape"),
    [("1", ()), ("L", ()), ("LA", (2,)), ("P", (3,)), ("CMYK", (3,)), ("YCbCr", (3,)), ("I", ())],
)
def test_pillow_images_of_every_mode(mode, shape):
    image = Image.fromarray(noise()).convert(mode)
    expected = np.asarray(image.convert({(): "L", (2,): "LA", (3,): "RGB"}[shape]))
    assert largest_difference(picture_from_pil(image).pixels, expected) <= 1


@pytest.mark.parametrize("name", TAGGED_FORMATS)
def test_a_pillow_image_is_taken_as_its_file_is(name):
    data = saved(ramps(), name, exif=exif_block(8), icc_profile=WIDE_PROFILE)
    opened, read = picture_from_pil(Image.open(io.BytesIO(data))), read_picture(data)
    np.testing.assert_array_equal(opened.pixels, read.pixels)
    assert opened.metadata == read.metadata


@pytest.mark.parametrize(
    "array",
    [np.zeros((2, 2)), np.zeros((2, 2), int), *(np.zeros(s, "u1") for s in [4, (2, 2, 5), (0, 3)])],
)
def test_arrays_that_are_not_pictures(array):
    with pytest.raises(ImageError):
        picture_from_array(array)


def test_an_array_is_made_native_and_loses_a_single_channel_axis():
    pixels = picture_from_array(noise(1, 65535).astype(">u2")[..., None]).pixels
    assert pixels.dtype == np.uint16
    np.testing.assert_array_equal(pixels, noise(1, 65535))
