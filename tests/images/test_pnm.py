import numpy as np
import pytest

from inpaintcodec.errors import ImageError
from inpaintcodec.images.read import read_picture
from inpaintcodec.options import ReadOptions
from tests.images.samples import largest_difference, noise


@pytest.mark.parametrize("maximum", [1, 15, 100, 255, 256, 1000, 4095, 65535])
@pytest.mark.parametrize(("magic", "channels"), [("P2", 1), ("P3", 3), ("P5", 1), ("P6", 3)])
def test_any_maximum_fills_the_depth(magic, channels, maximum):
    samples = noise(channels, maximum)
    header = f"{magic}\n# a comment\n13 9 #another\n{maximum}\n".encode()
    text = " ".join(map(str, samples.ravel())).encode()
    binary = samples.astype(samples.dtype.newbyteorder(">")).tobytes()
    pixels = read_picture(header + (text if magic < "P4" else binary)).pixels
    assert pixels.dtype == samples.dtype
    assert largest_difference(pixels, samples * (np.iinfo(pixels.dtype).max / maximum)) <= 0.501


@pytest.mark.parametrize("data", [b"P1 3 2\n101\n0 1 1", b"P4 3 2\n\xa0\x60"])
def test_a_bitmaps_ones_are_black(data):
    assert read_picture(data).pixels.tolist() == [[0, 255, 0], [255, 0, 0]]


def test_pam_with_alpha():
    header = b"P7\nWIDTH 13\nHEIGHT 9\nDEPTH 4\nMAXVAL 255\nTUPLTYPE RGB_ALPHA\nENDHDR\n"
    np.testing.assert_array_equal(read_picture(header + noise(4).tobytes()).pixels, noise(4))


def test_samples_that_look_like_blanks_or_comments():
    assert read_picture(b"P5 3 1 255\n\n# ").pixels.tolist() == [[10, 35, 32]]


def test_pictures_in_a_row_are_frames():
    data = b"P5 1 1 255\nA" + b"P5 2 1 255\nBC"
    assert read_picture(data, ReadOptions(frame=1)).pixels.tolist() == [[66, 67]]
    with pytest.raises(ImageError, match="--frame"):
        read_picture(data)


@pytest.mark.parametrize(
    "data",
    [
        b"P5 1 1 9\nA",
        b"P5 1 1 0\n\0",
        b"P5 1 1 65536\n\0\0",
        b"P5 1 x 255\n\0",
        b"P5 1 1 # no end",
        b"P2 2 1 9\n1",
        b"P2 1 1 9\n \n",
        b"P2 2 1 9\n1 -1",
        b"P2 2 1 9\n1 x",
        b"P1 2 1\n12",
    ],
)
def test_broken_files(data):
    with pytest.raises(ImageError, match="PNM file is damaged"):
        read_picture(data)
