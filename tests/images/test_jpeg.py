"""JPEG's damage, and what phones put beside the picture."""

import struct
from xml.etree import ElementTree

import imagecodecs
import numpy as np
import pytest
from PIL import Image, ImageFile

from inpaintcodec.errors import ImageError
from inpaintcodec.images.read import picture_from_pil, read_picture
from inpaintcodec.images.readers import jpeg
from inpaintcodec.images.write import picture_bytes
from inpaintcodec.options import ReadOptions
from inpaintcodec.picture import Metadata, Picture
from tests.images.samples import (
    WIDE_PROFILE,
    box,
    largest_difference,
    noise,
    only,
    opened,
    packet,
    ramps,
    saved,
)

CODINGS = [{}, {"progressive": True}, {"restart_marker_blocks": 1, "optimize": True}]
VIDEO = box(b"ftyp", b"mp42", bytes(4)) + box(b"mdat", bytes(range(99)))
GAIN_MAP = packet(
    'xmlns:hdrgm="http://ns.adobe.com/hdr-gain-map/1.0/" hdrgm:Version="1.0" '
    'xmlns:C="http://ns.google.com/photos/1.0/container/" xmlns:a="urn:a" a:Stays="1"',
    '<C:Directory><rdf:Seq><rdf:li><C:Item Semantic="GainMap"/></rdf:li></rdf:Seq></C:Directory>',
)
MOTION = packet(
    "xmlns:G='http://ns.google.com/photos/1.0/camera/' G:MicroVideo='1' G:Stays='1'",
    "<G:MicroVideoOffset>123</G:MicroVideoOffset>",
)


def with_second_picture(second=None, **options):
    second = second or Image.fromarray(ramps(1, size=(8, 8)))
    return saved(ramps(), "MPO", save_all=True, append_images=[second], **options)


@pytest.mark.parametrize("coding", CODINGS)
@pytest.mark.parametrize("cut", [1, 2])
def test_a_missing_end_marker_is_a_warning(coding, cut):
    data = saved(noise(size=(30, 40)), "JPEG", **coding)
    picture = read_picture(data[:-cut])
    np.testing.assert_array_equal(picture.pixels, opened(data))
    assert "the picture is whole" in only(picture.flaws)


@pytest.mark.parametrize("coding", CODINGS)
def test_no_cut_that_costs_a_pixel_is_read(coding, monkeypatch):
    monkeypatch.setattr(ImageFile, "LOAD_TRUNCATED_IMAGES", True)
    data = saved(noise(size=(16, 40)), "JPEG", **coding)
    for length in range(data.index(b"\xff\xda"), len(data) - 3):
        with pytest.raises(ImageError):
            read_picture(data[:length])


def test_missing_pixels_are_refused_though_the_end_marker_is_there():
    plain, restarting = (saved(noise(size=(32, 48)), "JPEG", **CODINGS[at]) for at in (0, 2))
    gap = restarting[: restarting.index(b"\xff\xd1")] + restarting[restarting.index(b"\xff\xd2") :]
    for data in (plain[:-200] + b"\xff\xd9", gap):
        with pytest.raises(ImageError, match="damaged or truncated"):
            read_picture(data)


@pytest.mark.parametrize("channels", [1, 3])
@pytest.mark.parametrize("size", [(48, 48), (33, 33)])
def test_a_closed_file_that_lacks_its_last_blocks_is_refused(channels, size):
    data = saved(noise(channels, size=size), "JPEG", quality=95)
    start = data.index(b"\xff\xda") + 20
    for length in range(start, start + (len(data) - start) * 2 // 3, 23):
        with pytest.raises(ImageError, match="damaged or truncated"):
            read_picture(data[:length] + b"\xff\xd9")


def test_an_ordinary_file_is_decoded_once(monkeypatch):
    calls, decode = [], jpeg._decode
    monkeypatch.setattr(jpeg, "_decode", lambda *given: calls.append(given) or decode(*given))
    read_picture(saved(ramps() // 4, "JPEG"))
    assert len(calls) == 1


def test_a_picture_that_ends_in_mid_grey_is_whole():
    grey = np.full((24, 24, 3), 128, np.uint8)
    np.testing.assert_array_equal(read_picture(saved(grey, "JPEG")).pixels, grey)


def test_endless_scans_are_refused():
    data = saved(ramps(), "JPEG", progressive=True)
    last = data[data.rindex(b"\xff\xda") : -2]
    with pytest.raises(ImageError, match="610 scans"):
        read_picture(data[:-2] + last * 600 + data[-2:])


def test_stray_bytes_and_half_a_profile_are_warnings():
    data = saved(ramps(), "JPEG", icc_profile=WIDE_PROFILE)
    stray = read_picture(data.replace(b"\xff\xdb", b"junk\xff\xdb", 1))
    halved = read_picture(data.replace(b"PROFILE\0\1\1", b"PROFILE\0\1\2"))
    assert "stray bytes" in only(stray.flaws)
    assert "profile is incomplete" in only(halved.flaws)
    np.testing.assert_array_equal(stray.pixels, opened(data))


def test_twelve_bits_fill_sixteen():
    data = imagecodecs.jpeg_encode(ramps(1, 4095), 100, bitspersample=12)
    assert largest_difference(read_picture(bytes(data)).pixels, ramps(1, 65535)) <= 48


@pytest.mark.parametrize(
    ("data", "dropped"),
    [
        (with_second_picture(xmp=GAIN_MAP), "gain map"),
        (saved(ramps(), "JPEG", xmp=GAIN_MAP) + saved(ramps(1), "JPEG"), "gain map"),
        (saved(ramps(), "JPEG", xmp=MOTION) + b"a video of some kind", "video"),
        (saved(ramps(), "JPEG") + VIDEO, "video"),
        (saved(ramps(), "JPEG") + bytes(range(250)) * 8, "2,000 bytes"),
        (with_second_picture(), "--frame 1"),
        (saved(ramps(), "PNG") + VIDEO, "video"),
        (saved(ramps(), "WEBP") + VIDEO, "video"),
        (saved(ramps(), "AVIF") + box(b"mpvd", VIDEO), "video"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_lies_beside_the_picture_is_named(data, dropped):
    assert dropped in only(read_picture(data).warnings)
    assert dropped in only(picture_from_pil(opened(data)).warnings)


def test_padding_and_a_preview_are_no_loss():
    plain = with_second_picture()
    size = opened(plain).mpinfo[0xB002][1]["Size"]
    preview = plain.replace(struct.pack("<II", 0, size), struct.pack("<II", 0x010001, size))
    for data in (saved(ramps(), "JPEG") + bytes(5000), preview):
        assert read_picture(data).warnings == []


@pytest.mark.parametrize("name", ["png", "jpeg", "tiff", "webp", "avif"])
@pytest.mark.parametrize("xmp", [GAIN_MAP, MOTION], ids=["gain map", "video"])
def test_no_tag_announces_what_was_dropped(name, xmp):
    kept = read_picture(saved(ramps(), "JPEG", xmp=xmp), ReadOptions(keep_metadata=True))
    # The first release stored the packet as it was.
    for picture in (kept, Picture(ramps(), Metadata(xmp=xmp))):
        written = opened(picture_bytes(picture, name)[0]).info["xmp"]
        assert written == kept.metadata.xmp
    description = ElementTree.fromstring(written)[0][0]
    assert [key.partition("}")[2] for key in description.attrib] == ["about", "Stays"]
    assert not len(description)
    assert b"gain" not in written.lower()
