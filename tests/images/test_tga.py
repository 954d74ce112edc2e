import gzip
import pickle
import random
import struct

import numpy as np
import pytest
from PIL import Image

from inpaintcodec.errors import ImageError
from inpaintcodec.images.read import read_picture
from inpaintcodec.images.texts import texts_in
from inpaintcodec.options import ReadOptions
from tests.images.samples import box, noise, only, saved


def tga(kind, width, height, bits, flags, body, extension=None):
    data = struct.pack("<2xB9xHHBB", kind, width, height, bits, flags) + body
    if extension is None:
        return data
    return data + extension + struct.pack("<II", len(data), 0) + b"TRUEVISION-XFILE.\0"


@pytest.mark.parametrize("orientation", [-1, 1])
@pytest.mark.parametrize(
    ("mode", "rle"),
    [
        ("1", False),
        *((mode, rle) for mode in ("L", "LA", "P", "RGB", "RGBA") for rle in (False, True)),
    ],
)
def test_what_pillow_writes(mode, rle, orientation):
    image = (
        Image.fromarray(noise(4).repeat(2, axis=1))
        .convert("RGB" if mode == "P" else "RGBA")
        .convert(mode)
    )
    picture = read_picture(saved(image, "TGA", rle=rle, orientation=orientation))
    np.testing.assert_array_equal(
        picture.pixels, image.convert({"1": "L", "P": "RGB"}.get(mode, mode))
    )


def test_a_run_across_rows_and_right_to_left():
    assert read_picture(tga(11, 2, 2, 8, 0x30, b"\x82\7\0\x09")).pixels.tolist() == [[7, 7], [9, 7]]


@pytest.mark.parametrize(("bits", "flags", "channels"), [(15, 0, 3), (16, 0, 3), (16, 1, 4)])
def test_five_bits_a_colour(bits, flags, channels):
    pixels = read_picture(tga(2, 2, 1, bits, flags, struct.pack("<2H", 0xFC00, 0x001F))).pixels
    assert pixels[0].tolist() == [[255, 0, 0, 255][:channels], [0, 0, 255, 0][:channels]]


@pytest.mark.parametrize(
    ("last", "meaning", "expected"),
    [
        (0, None, [50, 25, 0]),
        (51, 0, [50, 25, 0]),
        (51, 2, [50, 25, 0, 51]),
        (0, 2, [50, 25, 0]),
        (51, 3, [50, 25, 0, 51]),
        (51, 4, [250, 125, 0, 51]),
    ],
)
def test_the_fourth_channel_is_alpha_only_if_it_is_meant_to_be(last, meaning, expected):
    extension = None if meaning is None else bytes(494) + bytes([meaning])
    assert read_picture(
        tga(2, 1, 1, 32, 8, bytes([0, 25, 50, last]), extension)
    ).pixels.tolist() == [[expected]]


def test_the_extension_gives_an_author_and_a_gamma():
    extension = b"\xef\1A. Name".ljust(478, b"\0") + struct.pack("<2H13x", 18, 10)
    picture = read_picture(tga(3, 1, 1, 8, 0, b"\7", extension), ReadOptions(keep_metadata=True))
    assert texts_in(picture.metadata.xmp) == [("Author", "A. Name")]
    assert "gamma" in only(picture.warnings)


def test_other_files_are_not_taken_for_tga():
    icon = saved(noise(size=(16, 16)), "ICO")
    others = [
        icon,
        icon[:2] + b"\2" + icon[3:],
        bytes(999),
        gzip.compress(icon),
        pickle.dumps(icon),
    ]
    others += [
        box(b"ftyp", b"isom", bytes(99)),
        *(saved(noise(), name) for name in ("PCX", "SGI", "DDS")),
    ]
    others += [
        np.arange(start, 999).astype(kind).tobytes()
        for start in range(4)
        for kind in ("u1", "<u2", ">u2", "<f4")
    ]
    generator = random.Random(1)
    others += [bytes([0, 0, 2]) + generator.randbytes(500) for _ in range(500)]
    for data in others:
        with pytest.raises(ImageError, match="unknown format"):
            read_picture(data)
    with pytest.raises(ImageError, match="another format"):
        read_picture(tga(3, 1, 1, 8, 0, bytes(9999)))
