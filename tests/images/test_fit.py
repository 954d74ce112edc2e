import numpy as np
import pytest
from PIL import Image

import inpaintcodec
from inpaintcodec.images.fit import fitted
from inpaintcodec.images.read import picture_from_pil
from inpaintcodec.images.resolution import resolution_in
from inpaintcodec.options import Box, ReadOptions
from inpaintcodec.picture import Metadata, Picture

CHEQUERS = (np.indices((40, 60)).sum(axis=0) % 2).astype(np.uint8)


def fit(pixels, width=30, height=30, no_data=None, **metadata):
    return fitted(Picture(pixels, Metadata(**metadata)), Box(width, height), no_data).pixels


@pytest.mark.parametrize(
    ("box", "shape"), [((30, 30), (20, 30)), ((99, 10), (10, 15)), ((1, 1), (1, 1))]
)
def test_the_aspect_is_kept(box, shape):
    assert fit(CHEQUERS, *box).shape == shape


def test_a_picture_never_grows():
    assert fit(CHEQUERS, 60, 500) is CHEQUERS


def test_light_is_averaged_and_not_samples():
    assert set(fit(CHEQUERS * 255)[4:-4, 4:-4].flat) <= {187, 188}
    linear = ((b"gAMA", (100_000).to_bytes(4)),)
    assert set(fit(CHEQUERS * 255, png_chunks=linear)[4:-4, 4:-4].flat) <= {127, 128}


def test_an_srgb_profile_counts_before_a_gamma_chunk():
    linear = ((b"gAMA", (100_000).to_bytes(4)),)
    assert set(fit(CHEQUERS * 255, srgb=True, png_chunks=linear)[4:-4, 4:-4].flat) <= {187, 188}


@pytest.mark.parametrize("encoding", [20_000, 35_714, 100_000, 250_000])
@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_an_even_grey_stays_exact_under_any_gamma(encoding, dtype):
    chunks, peak = ((b"gAMA", encoding.to_bytes(4)),), np.iinfo(dtype).max
    for level in (0, 1, 2, 7, peak // 3, peak - 1, peak):
        assert (fit(np.full((9, 50, 3), level, dtype), png_chunks=chunks) == level).all()


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_an_even_colour_stays_exact(dtype):
    for colour in np.random.default_rng(0).integers(0, np.iinfo(dtype).max, (20, 3), dtype):
        assert (fit(np.full((9, 50, 3), colour)) == colour).all()


def test_hidden_colours_tint_nothing():
    pixels = np.where(CHEQUERS[..., None], [200, 30, 10, 255], [0, 255, 255, 0]).astype(np.uint8)
    small = fit(pixels)[4:-4, 4:-4]
    assert (small[..., :3] == [200, 30, 10]).all() and (abs(small[..., 3] - 127.5) < 1).all()


def test_measurements_get_no_overshoot_and_no_pull_from_holes():
    depth = np.where(np.arange(60) < 31, 1000, 3000).astype(np.uint16) * np.ones((40, 1), np.uint16)
    depth[10:20, 11:20] = 0
    back = inpaintcodec.decode(inpaintcodec.encode(depth, fit=(30, 30), lossless=True))
    assert set(back.flat) == {0, 1000, 2000, 3000}
    assert (back[5:10, 6:10] == 0).all()


def test_a_picture_prints_as_large_as_before():
    image = Image.fromarray(CHEQUERS)
    image.info["dpi"] = (300, 300)
    small = fitted(picture_from_pil(image, ReadOptions(keep_metadata=True)), Box(30, 30))
    assert resolution_in(small.metadata.exif)[:2] == (150, 150)


@pytest.mark.parametrize("box", ["30", "0x5", "3x-1", "3.5x2", "٣x٣", (3,), (3, 0), (2.0, 2), 7])
def test_a_bad_box_is_refused(box):
    with pytest.raises(inpaintcodec.OptionError, match="width and a height"):
        inpaintcodec.encode(CHEQUERS, fit=box)
