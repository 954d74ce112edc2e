import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from inpaintcodec.encoder.near_lossless import within
from inpaintcodec.format.exact import encode_samples
from tests.format.exact.pictures import depth, disc, glyphs, photograph


def size(samples):
    return len(encode_samples(samples))


@settings(max_examples=60)
@given(
    shape=st.tuples(st.integers(1, 20), st.integers(1, 30), st.integers(1, 4)),
    dtype=st.sampled_from([np.uint8, np.uint16]),
    reach=st.sampled_from([1, 4, 100, 20000]),
    bound=st.sampled_from([0, 1, 2, 7, 200, 10**6]),
    no_data=st.sampled_from([None, 0, 3, 255]),
    seed=st.integers(0, 2**32),
)
def test_the_bound_alpha_and_no_data_hold(shape, dtype, reach, bound, no_data, seed):
    steps = np.random.default_rng(seed).integers(-reach, reach + 1, shape)
    samples = steps.cumsum(axis=1).astype(dtype)
    original, colours = samples.copy(), 3 if shape[2] > 2 else 1
    chosen = within(samples, bound, no_data)
    assert (chosen.shape, chosen.dtype) == (shape, dtype)
    assert np.abs(chosen.astype(int) - original).max() <= bound
    np.testing.assert_array_equal(samples, original)
    np.testing.assert_array_equal(chosen[..., colours:], original[..., colours:])
    np.testing.assert_array_equal(chosen == no_data, original == no_data)
    assert size(chosen) <= size(original)


def test_the_bound_holds_beyond_the_trial():
    samples = depth(200, 160)
    chosen = within(samples, 12, no_data=0)
    assert 0 < np.abs(chosen.astype(int) - samples).max() <= 12
    np.testing.assert_array_equal(chosen == 0, samples == 0)


def test_a_picture_of_no_data_alone_stays():
    assert not within(np.zeros((5, 5), np.uint16), 3, no_data=0).any()


@pytest.mark.parametrize(
    ("samples", "bound", "share"),
    [(depth(96, 128), 20, 0.7), (photograph(64, 64), 1, 1.02), (photograph(64, 64), 8, 1.02)],
)
def test_it_is_no_worse_than_plain_quantising(samples, bound, share):
    quantised = ((samples.astype(int) + bound) // (2 * bound + 1)).astype(samples.dtype)
    assert size(within(samples, bound)) < share * size(quantised)


def test_a_background_keeps_its_colour_and_grey_stays_grey():
    grey = np.where(disc(64), photograph(64, 64)[..., 0] | 192, 255).astype(np.uint8)
    chosen = within(np.dstack([grey] * 3), 4)
    assert (chosen[grey == 255] == 255).all()
    assert (chosen == chosen[..., :1]).all()
    assert (chosen[..., 0] != grey).any()


def test_colours_that_cannot_merge_stay():
    samples = glyphs() // 64 * 64
    np.testing.assert_array_equal(within(samples, 10), samples)


@pytest.mark.parametrize("no_data", [None, 0])
def test_the_quick_choice_holds_the_bound_in_fewer_bytes(no_data):
    samples = np.random.default_rng(0).integers(0, 200, (40, 50, 3), np.uint8)
    chosen = within(samples, 4, no_data, quick=True)
    assert np.abs(chosen.astype(int) - samples).max() <= 4
    assert no_data is None or np.array_equal(chosen == 0, samples == 0)
    assert size(chosen) < 0.7 * size(samples)
