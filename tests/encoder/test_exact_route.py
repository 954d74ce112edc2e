import io
import logging
import re

import numpy as np
import pytest
from PIL import Image, ImageDraw
from scipy import ndimage
from skimage import data as samples

import inpaintcodec
import inpaintcodec.pillow
from inpaintcodec.encoder import survey
from inpaintcodec.errors import ImageError, OptionError, TargetError
from inpaintcodec.format import exact
from inpaintcodec.metrics.fidelity import psnr
from inpaintcodec.metrics.ssimulacra2 import ssimulacra2
from tests.images.samples import noise, saved

PHOTOGRAPH = samples.astronaut()[60:124, 180:260]


def round_trip(pixels, **options):
    data = inpaintcodec.encode(pixels, **{"effort": 1, "threads": 1} | options)
    about = inpaintcodec.info(data)
    assert sum(about.sections.values()) == about.bytes == len(data)
    return about, inpaintcodec.decode(data)


def blobs(seed, shape=(60, 80)):
    field = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=shape), 5)
    return (field - field.min()) / np.ptp(field)


def text(ink, paper, mode):
    page = Image.new(mode, (160, 90), paper)
    for line in range(7):
        words = "the quick brown fox jumps over a lazy dog"[3 * line :]
        ImageDraw.Draw(page).text((3, 12 * line), words, ink)
    return np.asarray(page.convert("L") if mode == "1" else page)


def depth_with_holes():
    depth = 900 + 2000 * blobs(1) + np.random.default_rng(0).normal(0, 6, (60, 80))
    return np.where(blobs(2) < 0.3, 0, depth).astype(np.uint16)


def with_hidden_noise(seed):
    pixels = np.dstack([PHOTOGRAPH // 128 * 200, 255 * (blobs(3, (64, 80)) > 0.5)]).astype(np.uint8)
    return np.where(pixels[..., 3:] == 0, noise(4, 255, (64, 80), seed=seed) * [1, 1, 1, 0], pixels)


FEW_COLOURS = {
    "pixel art": np.asarray(Image.fromarray(PHOTOGRAPH).quantize(16).convert("RGB")),
    "qr code": (255 * noise(1, 1, (29, 29))).repeat(3, 0).repeat(3, 1),
    "bilevel scan": text(0, 1, "1"),
    "label mask": (6.9 * blobs(0)).astype(np.uint8),
    "solid colour": np.full((40, 50, 3), (131, 69, 79), np.uint8),
}


@pytest.mark.parametrize("peak", [255, 65535])
@pytest.mark.parametrize("channels", [1, 2, 3, 4])
def test_lossless_keeps_every_sample(channels, peak):
    pixels = noise(channels, peak, (9, 13)) * (noise(channels, 1, (9, 13), seed=1) > 0)
    about, decoded = round_trip(pixels, lossless=True)
    np.testing.assert_array_equal(decoded, pixels, strict=True)
    assert (about.model, about.channels, about.version) == ("exact", channels, 3)


@pytest.mark.parametrize("pixels", [PHOTOGRAPH, depth_with_holes()], ids=["colour", "depth"])
def test_a_wider_bound_is_kept_in_fewer_bytes(pixels):
    sizes = []
    for bound in (0, 2, 30, 65535):
        about, decoded = round_trip(pixels, max_error=bound)
        assert np.abs(decoded.astype(int) - pixels).max() <= bound
        assert about.no_data is None or np.array_equal(decoded == 0, pixels == 0)
        sizes.append(about.bytes)
    assert sizes == sorted(set(sizes), reverse=True)


@pytest.mark.parametrize("name", FEW_COLOURS)
def test_few_colours_are_exact_and_smaller_than_png(name):
    pixels = FEW_COLOURS[name]
    about, decoded = round_trip(pixels)
    np.testing.assert_array_equal(decoded, pixels, strict=True)
    assert about.bytes < len(saved(pixels, "PNG", optimize=True))


def test_few_colours_may_be_lossy_below_quality_50():
    assert round_trip(FEW_COLOURS["pixel art"], quality=10)[0].model != "exact"


def test_thin_red_text_keeps_its_colour():
    pixels = text((200, 10, 20), (20, 40, 200), "RGB")
    strokes = pixels[..., 0] > 150
    assert not survey.has_few_colours(pixels, 32)
    change = round_trip(pixels)[1][strokes].mean(axis=0) - pixels[strokes].mean(axis=0)
    assert np.abs(change).max() <= 8


@pytest.mark.parametrize(
    "options", [{"density": 5}, {"model": "laplacian"}, {"model": "edges"}, {"iterations": 2}]
)
def test_research_gets_nothing_unasked(options):
    about, _ = round_trip(np.where(blobs(2) < 0.3, 0, 3000).astype(np.uint16), **options)
    assert about.model != "exact" and about.no_data is None


def test_the_exact_file_is_taken_when_it_fits_and_only_then():
    size = round_trip(PHOTOGRAPH, lossless=True)[0].bytes
    assert round_trip(PHOTOGRAPH, size=size)[0].model == "exact"
    assert round_trip(PHOTOGRAPH, size=size - 1)[0].bytes < size


def test_the_exact_file_is_taken_when_it_is_smaller():
    tiles = np.tile(noise(3, 255, (8, 8)), (8, 10, 1))
    np.testing.assert_array_equal(round_trip(tiles, psnr=30, effort=3)[1], tiles)


def test_the_smallest_size_that_is_named_may_be_an_exact_file():
    with pytest.raises(TargetError) as refusal:
        round_trip(FEW_COLOURS["solid colour"], size=5)
    least = int(re.findall(r"\d+", str(refusal.value))[-1])
    assert round_trip(FEW_COLOURS["solid colour"], size=least)[0].bytes == least
    with pytest.raises(TargetError):
        round_trip(FEW_COLOURS["solid colour"], size=least - 1)


def test_a_photograph_is_not_coded_exactly_to_find_that_it_is_larger(monkeypatch):
    monkeypatch.delattr(exact, "encode_samples")
    assert round_trip(PHOTOGRAPH)[0].model != "exact"


@pytest.mark.parametrize(
    "pixels", [PHOTOGRAPH, depth_with_holes(), PHOTOGRAPH * np.uint16(257), *FEW_COLOURS.values()]
)
def test_the_guess_at_the_exact_size_is_low(pixels):
    assert survey.fewest_exact_bytes(pixels) <= len(exact.encode_samples(pixels))


@pytest.mark.parametrize("options", [{}, {"max_error": 3}, {"quality": 10, "model": "edges"}])
def test_only_lossless_keeps_hidden_colours(options):
    one, other = (with_hidden_noise(seed).astype(np.uint8) for seed in (0, 1))
    assert inpaintcodec.encode(one, **options) == inpaintcodec.encode(other, **options)


@pytest.mark.parametrize(
    "options",
    [{}, {"size": 400}, {"psnr": 62}, {"lossless": True}, {"model": "edges", "no_data": 0}],
)
def test_a_depth_frame_keeps_its_holes(options):
    pixels = depth_with_holes()
    about, decoded = round_trip(pixels, **options)
    np.testing.assert_array_equal(decoded == 0, pixels == 0)
    assert about.no_data == 0 and about.bytes <= options.get("size", about.bytes)
    assert psnr(pixels, decoded) >= options.get("psnr", 0)
    assert np.abs(decoded.astype(int) - pixels).max() < 300  # A hole would pull by over 900.


@pytest.mark.parametrize("value", [0, 128, 255])
@pytest.mark.parametrize("options", [{"ssimulacra2": 60}, {"max_error": 9}, {"density": 4}])
def test_no_other_sample_becomes_the_no_data_value(value, options):
    pixels = np.clip(400 * blobs(4) - 70, 0, 255).astype(np.uint8)
    pixels[(pixels == value) & (blobs(5) > 0.4)] = value ^ 1
    about, decoded = round_trip(pixels, no_data=value, **options)
    np.testing.assert_array_equal(decoded == value, pixels == value)
    assert about.no_data == value
    assert "ssimulacra2" not in options or ssimulacra2(pixels, decoded) >= 60


def test_a_picture_may_be_all_or_nowhere_without_data():
    for pixels in (np.full((8, 9), 7, np.uint8), np.full((8, 9), 8, np.uint8)):
        decoded = round_trip(pixels, no_data=7, model="laplacian")[1]
        np.testing.assert_array_equal(decoded == 7, pixels == 7)


@pytest.mark.parametrize("scale", [1, 257])
def test_a_zero_among_the_other_values_is_data(scale):
    pixels = np.rint(255 * blobs(1)).astype(np.uint16) * np.uint16(scale)
    assert round_trip(pixels, lossless=True)[0].no_data is None


def test_a_size_too_small_for_the_holes_drops_them_unless_they_were_asked_for(caplog):
    with caplog.at_level(logging.WARNING):
        assert round_trip(depth_with_holes(), size=40)[0].no_data is None
    assert "no room" in caplog.text
    with pytest.raises(TargetError):
        round_trip(depth_with_holes(), size=40, no_data=0)


@pytest.mark.parametrize(("pixels", "value"), [(PHOTOGRAPH, 0), (PHOTOGRAPH[..., 0], 256)])
def test_no_data_must_be_one_of_the_greys(pixels, value):
    with pytest.raises(ImageError, match="no-data"):
        round_trip(pixels, no_data=value)


@pytest.mark.parametrize(
    "options",
    [
        {"lossless": True, "quality": 90},
        {"lossless": True, "max_error": 0},
        {"lossless": True, "lossy_alpha": True},
        {"lossless": True, "tension": 1},
        {"max_error": 2, "plain": True},
        {"max_error": 2, "model": "edges"},
        {"max_error": -1},
        {"model": "edges", "density": 5},
        {"model": "exact"},
    ],
)
def test_conflicts_are_misuse(options):
    with pytest.raises(OptionError):
        round_trip(PHOTOGRAPH, **options)


def test_pillow_saves_exactly():
    Image.fromarray(depth_with_holes()).save(file := io.BytesIO(), "IPC", lossless=True)
    np.testing.assert_array_equal(np.asarray(Image.open(file)), depth_with_holes())


@pytest.mark.parametrize("options", [{"tune": "visual"}, {"tune": "psnr"}])
def test_alpha_is_exact_in_either_version(options):
    pixels = np.dstack([PHOTOGRAPH, (255 * blobs(6, (64, 80))).astype(np.uint8)])
    about, decoded = round_trip(pixels, tension=1, **options)
    np.testing.assert_array_equal(decoded[..., 3], pixels[..., 3])
