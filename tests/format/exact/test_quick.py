"""The exact coder's quick profile, and the files that use it."""

import io
import zlib
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

import inpaintcodec
from inpaintcodec.encoder.side_sections import SideSections
from inpaintcodec.errors import FormatError
from inpaintcodec.format import exact
from inpaintcodec.format.container import pack, unpack
from inpaintcodec.format.exact import decode_samples, encode_samples
from inpaintcodec.options import EncodeOptions
from tests.format.exact.pictures import PICTURES, depth, disc, glyphs, noise, photograph


def size(samples):
    """Return the coded size, of samples that must come back."""
    data = encode_samples(samples, quick=True)
    decoded = decode_samples(data, samples.shape, samples.dtype, quick=True)
    np.testing.assert_array_equal(decoded, samples, strict=True)
    return len(data)


@pytest.mark.parametrize("name", PICTURES)
def test_samples_come_back_in_no_more_than_their_own_bytes(name):
    samples = PICTURES[name]()
    assert size(samples) <= samples.nbytes


@pytest.mark.parametrize("seed", range(60))
def test_random_walks_come_back(seed):
    random = np.random.default_rng(seed)
    shape, reach = random.integers(1, (24, 70, 5)), random.choice([1, 5, 300, 70000])
    changes = random.random((*shape[:2], 1)) < random.choice([0.003, 0.1, 1])
    steps = random.integers(-reach, reach + 1, shape) * changes
    samples = steps.cumsum(axis=seed % 2).astype(np.uint16 if seed & 2 else np.uint8)
    assert size(samples) <= samples.nbytes


def test_the_stream_is_the_same_on_every_machine():
    rows, columns, channels = np.ogrid[:40, :50, :3]
    samples = (rows * columns * (channels + 5) + (rows * 7 + columns) ** 2 % 23) * (columns > 9)
    assert zlib.crc32(encode_samples(samples.astype(np.uint16), quick=True)) == 0x3DCBA84B


def test_bands_do_not_change_the_stream(monkeypatch):
    samples = np.vstack([glyphs(), photograph(10, 60)])
    whole = encode_samples(samples, quick=True)
    monkeypatch.setattr(exact, "_BAND_PIXELS", 1)
    assert encode_samples(samples, quick=True) == whole


@pytest.mark.parametrize("samples", [photograph(96, 96), depth(96, 128)])
def test_it_is_close_to_the_default_profile(samples):
    assert size(samples) < 1.25 * len(encode_samples(samples))


def test_drawings_take_less_than_png():
    rings = (np.hypot(*np.ogrid[:200, :300]) // 23).astype(int)
    samples = noise((20, 3))[rings]
    Image.fromarray(samples).save(png := io.BytesIO(), "PNG", optimize=True)
    assert size(samples) < 0.5 * png.tell()


def test_flat_ground_is_nearly_free():
    assert size(np.pad(disc(), 300)) < size(disc()) + 30


def test_a_stream_that_runs_out_is_refused():
    data = encode_samples(photograph(), quick=True)
    with pytest.raises(FormatError, match="wrong length"):
        decode_samples(data, (2000, 2000, 3), np.uint8, quick=True)


@pytest.mark.parametrize("effort", [1, 2, 3])
@pytest.mark.parametrize("bound", [0, 3])
def test_the_first_two_efforts_use_it(effort, bound):
    pixels = photograph(40, 40)
    data = inpaintcodec.encode(pixels, max_error=bound, effort=effort)
    assert unpack(data, None).header.is_quick == (effort < 3)
    errors = np.abs(inpaintcodec.decode(data).astype(int) - pixels)
    assert errors.max(axis=(0, 1)).tolist() == [bound] * 3


@pytest.mark.parametrize(
    ("alpha", "effort", "is_quick"),
    [
        (photograph(96, 96)[..., 0], 1, True),
        (photograph(96, 96)[..., 0], 3, False),
        (disc(96) * np.uint8(255), 1, False),
    ],
)
def test_only_costly_alpha_is_quick(alpha, effort, is_quick):
    pixels = np.dstack([photograph(96, 96)[..., 1], alpha])
    contents = unpack(inpaintcodec.encode(pixels, psnr=25, effort=effort), None)
    assert contents.header.is_quick == is_quick
    np.testing.assert_array_equal(inpaintcodec.decode(pack(contents))[..., 1], alpha)


def test_a_file_without_exact_samples_is_not_quick():
    contents = unpack(inpaintcodec.encode(photograph(64, 64), psnr=25, effort=1), None)
    marked = replace(contents, header=replace(contents.header, is_quick=True))
    assert not contents.header.is_quick
    assert (
        not SideSections(None, np.zeros((1, 1), np.uint8), None, EncodeOptions(effort=1))
        .added_to(marked)
        .header.is_quick
    )


def test_a_costly_mask_of_missing_pixels_is_quick():
    holes = noise((64, 64), levels=4) == 0
    pixels = np.where(holes, 0, photograph(64, 64)[..., 1] | 1)
    data = inpaintcodec.encode(pixels, psnr=25, effort=1, no_data=0)
    assert unpack(data, None).header.is_quick
    np.testing.assert_array_equal(inpaintcodec.decode(data) == 0, holes)
