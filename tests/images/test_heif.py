"""AVIF and HEIC: deep sequences, and what their container says."""

import struct

import imagecodecs
import numpy as np
import pytest

from inpaintcodec.errors import ImageError
from inpaintcodec.images.read import picture_from_pil, read_picture
from inpaintcodec.options import ReadOptions
from tests.images.samples import (
    box,
    exif_block,
    heic_file,
    largest_difference,
    only,
    opened,
    ramps,
    saved,
)


def with_property(file, name, body):
    """Give the first item of a still file one more property, marked as essential."""
    data, added = bytearray(file), box(name, body)

    def grow(name, by):
        at = data.index(name) - 4
        data[at : at + 4] = (int.from_bytes(data[at : at + 4]) + by).to_bytes(4)

    count, end = 0, data.index(b"ipco") + 4
    while end < data.index(b"ipma") - 4:
        count, end = count + 1, end + int.from_bytes(data[end : end + 4])
    listed = data.index(b"ipma") + 14
    data.insert(listed + 1 + data[listed], 0x80 | count + 1)
    data[listed] += 1
    data[end:end] = added
    grow(b"ipco", len(added))
    grow(b"ipma", 1)
    for parent in (b"iprp", b"meta"):
        grow(parent, len(added) + 1)
    # The samples have moved, and with them the offset that iloc gives.
    start = file.index(b"mdat") + 4
    at = data.index(start.to_bytes(4), data.index(b"iloc"))
    data[at : at + 4] = (start + len(added) + 1).to_bytes(4)
    return bytes(data)


def aperture(width, height, right, down):
    return struct.pack(">4IiIiI", width, 1, height, 1, right, 1, down, 1)


STILL = saved(ramps(), "AVIF", subsampling="4:4:4", speed=10)
FILES = {"AVIF": STILL, "HEIC": heic_file(ramps(size=(64, 64)))}


@pytest.mark.parametrize("bits", [8, 10, 12])
@pytest.mark.parametrize("channels", [1, 2, 3, 4])
def test_frames_of_every_depth_and_channel_count(channels, bits):
    maximum = 2**bits - 1
    first = np.atleast_3d(ramps(channels, maximum, (16, 24)))
    frames = np.stack([first, first[::-1], maximum - first])
    data = bytes(imagecodecs.avif_encode(frames, 100, bitspersample=bits, speed=10, numthreads=1))
    with pytest.raises(ImageError, match="holds 3 frames"):
        read_picture(data)
    for index, frame in enumerate(frames):
        pixels = np.atleast_3d(read_picture(data, ReadOptions(frame=index)).pixels)
        assert pixels.dtype == frame.dtype
        # Pillow may give grey as RGB.
        ends = [0, -1] if channels < 3 else slice(None)
        step = np.iinfo(frame.dtype).max / maximum
        assert largest_difference(pixels[..., ends], frame[..., ends] * step) <= step + 1


def test_deep_heic_pictures_with_alpha():
    first, second = ramps(4, 65535), 65535 - ramps(4, 65535)
    data = heic_file(first, "RGBA;16", second)
    with pytest.raises(ImageError, match="holds 2 pictures"):
        read_picture(data)
    picture = read_picture(data, ReadOptions(frame=1))
    assert largest_difference(picture.pixels, second) <= 3 * 64
    assert picture.warnings == []


def test_the_clean_aperture_is_cut_out_and_then_turned():
    cropped = with_property(STILL, b"clap", aperture(20, 10, -10, 3))
    expected = np.asarray(opened(STILL))[14:24, 4:24]
    np.testing.assert_array_equal(read_picture(cropped).pixels, expected)
    turned = with_property(cropped, b"irot", b"\1")
    for picture in (read_picture(turned), picture_from_pil(opened(turned))):
        np.testing.assert_array_equal(picture.pixels, np.rot90(expected))
        assert picture.warnings == []


def test_an_aperture_outside_the_picture_is_named():
    picture = read_picture(with_property(STILL, b"clap", aperture(20, 10, 30, 0)))
    assert picture.pixels.shape == (32, 48, 3)
    assert "crop" in only(picture.warnings)


@pytest.mark.parametrize("name", FILES)
def test_pixel_shape_and_light_levels(name):
    data = with_property(FILES[name], b"pasp", struct.pack(">II", 2, 1))
    picture = read_picture(with_property(data, b"clli", struct.pack(">HH", 1000, 400)))
    assert "1 by 2" in only(picture.warnings)
    assert picture.metadata.png_chunks == ((b"cLLI", struct.pack(">II", 10**7, 4 * 10**6)),)


@pytest.mark.parametrize(
    ("purpose", "dropped"),
    [
        (b"urn:com:apple:photo:2020:aux:hdrgainmap", "gain map"),
        (b"urn:mpeg:hevc:2015:auxid:2", "depth"),
    ],
)
@pytest.mark.parametrize("name", FILES)
def test_auxiliary_pictures_are_named(name, purpose, dropped):
    data = with_property(FILES[name], b"auxC", bytes(4) + purpose + b"\0")
    assert dropped in only(read_picture(data).warnings)


def test_a_tone_mapping_item_is_a_gain_map():
    data = saved(ramps(), "AVIF", exif=exif_block(1), speed=10).replace(b"Exif", b"tmap", 1)
    assert "gain map" in only(read_picture(data).warnings)


def test_damaged_exif_costs_no_pixel():
    data = saved(ramps(), "AVIF", exif=exif_block(6), speed=10)
    picture = read_picture(data.replace(b"MM\0*", b"junk"), ReadOptions(keep_metadata=True))
    np.testing.assert_array_equal(picture.pixels, read_picture(data).pixels)
    assert "EXIF" in only(picture.flaws)
