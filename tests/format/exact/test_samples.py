import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

from inpaintcodec.errors import FormatError
from inpaintcodec.format import exact
from inpaintcodec.format.alpha import encode_alpha
from inpaintcodec.format.exact import decode_samples, encode_samples
from tests.format.exact.pictures import PICTURES, depth, disc, glyphs, noise, photograph


def size(samples):
    """Return the coded size, of samples that must come back."""
    data = encode_samples(samples)
    decoded = decode_samples(data, samples.shape, samples.dtype)
    np.testing.assert_array_equal(decoded, samples, strict=True)
    return len(data)


@pytest.mark.parametrize("name", PICTURES)
def test_samples_come_back_in_no_more_than_their_own_bytes(name):
    samples = PICTURES[name]()
    assert size(samples) <= samples.nbytes


@settings(max_examples=100)
@given(
    shape=st.tuples(st.integers(1, 24), st.integers(1, 40), st.integers(1, 4)),
    dtype=st.sampled_from([np.uint8, np.uint16]),
    reach=st.sampled_from([1, 5, 300, 70000]),
    changes=st.sampled_from([0.003, 0.1, 1]),
    seed=st.integers(0, 2**32),
)
def test_random_walks_come_back(shape, dtype, reach, changes, seed):
    random = np.random.default_rng(seed)
    steps = random.integers(-reach, reach + 1, shape) * (random.random((*shape[:2], 1)) < changes)
    samples = steps.cumsum(axis=seed % 2).astype(dtype)
    assert size(samples) <= samples.nbytes


def test_a_picture_so_wide_that_its_blocks_wrap_around_comes_back():
    assert size(np.tile(photograph(2, 100)[..., 0], 85)) < 2000


def test_bands_do_not_change_the_stream(monkeypatch):
    whole = encode_samples(glyphs())
    monkeypatch.setattr(exact, "_BAND_PIXELS", 1)
    assert encode_samples(glyphs()) == whole


def test_views_are_coded_as_their_copies():
    view = photograph(30, 30)[::-1, ::2, ::-1]
    assert encode_samples(view) == encode_samples(view.copy())


def test_a_solid_colour_takes_about_its_own_bytes():
    assert size(np.full((300, 200, 3), (131, 69, 79), np.uint8)) <= 5
    assert size(np.full((300, 200), 40000, np.uint16)) <= 3


def test_what_adds_no_information_is_nearly_free():
    grey = photograph(40, 40)[..., 1]
    plain = size(grey)
    assert size(grey * np.uint16(257)) <= plain + 6
    assert size(np.dstack([grey, grey, grey, np.full_like(grey, 255)])) <= plain + 3


def test_sparse_values_cost_little_more_than_their_ranks():
    samples = depth(60, 80)
    values, ranks = np.unique(samples, return_inverse=True)
    assert size(samples) <= size(ranks.astype(np.uint8)) + len(values)


def test_a_repeated_patch_is_nearly_free():
    patch = noise((24, 24, 3), levels=64)
    assert size(np.tile(patch, (3, 3, 1))) < 1.8 * size(patch)


@pytest.mark.parametrize(
    ("samples", "share"),
    [(photograph(96, 96), 0.75), (glyphs(120, 200), 0.45), (depth(96, 128), 0.5)],
)
def test_it_is_well_ahead_of_png(samples, share):
    Image.fromarray(samples).save(png := io.BytesIO(), "PNG", optimize=True)
    assert size(samples) < share * png.tell()


@pytest.mark.parametrize("soft", [False, True])
def test_it_is_ahead_of_the_first_alpha_coder(soft):
    alpha = disc(200, soft) * np.uint8(1 if soft else 255)
    assert size(alpha) < len(encode_alpha(alpha))


@pytest.mark.parametrize("name", ["photograph", "noise", "solid", "one pixel"])
def test_most_bytes_is_met_to_the_byte(name):
    samples = PICTURES[name]()
    data = encode_samples(samples)
    assert encode_samples(samples, most_bytes=len(data)) == data
    assert encode_samples(samples, most_bytes=len(data) - 1) is None
    assert encode_samples(samples, most_bytes=-1) is None


def test_it_gives_up_early():
    shares = []
    assert encode_samples(noise((400, 400)), most_bytes=1000, progress=shares.append) is None
    assert max(shares) < 0.2


def test_progress_rises_to_one():
    encoding = []
    encode_samples(disc(300), progress=encoding.append)
    assert encoding == sorted(set(encoding))
    assert len(encoding) > 2
    assert encoding[-1] == 1


@pytest.mark.parametrize("name", ["glyphs", "solid"])
def test_a_stream_with_a_byte_to_spare_is_refused(name):
    samples = PICTURES[name]()
    with pytest.raises(FormatError, match="wrong length"):
        decode_samples(encode_samples(samples) + b"\0", samples.shape, samples.dtype)


def test_a_stream_that_runs_out_is_refused_at_once(monkeypatch):
    bands = []
    monkeypatch.setattr(exact.levels, "fill_samples", lambda band, *_: bands.append(len(band)))
    with pytest.raises(FormatError, match="wrong length"):
        decode_samples(encode_samples(photograph()), (2000, 2000, 3), np.uint8)
    assert 0 < sum(bands) < 200
