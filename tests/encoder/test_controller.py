import math
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

import inpaintcodec
from inpaintcodec.encoder.controller import Search, meet_target, search_codes
from inpaintcodec.encoder.job import Job
from inpaintcodec.encoder.routes import exchange
from inpaintcodec.encoder.targets import Psnr, Size
from inpaintcodec.metrics.fidelity import psnr
from inpaintcodec.metrics.ssimulacra2 import ssimulacra2
from inpaintcodec.options import EncodeOptions
from inpaintcodec.picture import Picture


def codes_tried(slack_at, slope, reach):
    tried = []
    search_codes(lambda code: tried.append(code) or slack_at(code), 600, slope, reach, 0)
    return tried


@pytest.mark.parametrize("guess", [0.1, 1.0, 30.0])
@pytest.mark.parametrize("sign", [1, -1])
def test_the_last_passing_code_is_found_from_a_poor_slope(sign, guess):
    assert codes_tried(lambda at: sign * (at - 611), sign * guess, 1024)[-1] == 611


def test_no_code_is_tried_beyond_the_reach():
    assert max(codes_tried(lambda at: at - 620, 1.0, 16)) == 616


def test_a_target_far_beyond_the_reach_is_given_up_at_once():
    assert codes_tried(lambda at: at - 700, 1.0, 16) == [600]


class PowerLawSearch(Search):
    """A route whose slopes are not the ones guessed."""

    rounds, reach = 10, 0

    def __init__(self):
        self.sizes = []

    def draft(self, multiplier):
        size, decibels = round(9000 * multiplier**-0.2), 50 - math.log2(multiplier)
        file = SimpleNamespace(size=size, psnr=decibels, merit=decibels)
        file.size_slope = file.error_slope = 0
        self.sizes.append(size)
        return SimpleNamespace(step_code=500, natural=file, quantise=lambda code: file)


@pytest.mark.parametrize("size", [700, 9000, 40000])
def test_a_new_route_is_brought_to_a_size(size):
    file = meet_target(lambda _: PowerLawSearch(), Size(size=size, window=0.01))
    assert 0.99 * size <= file.size <= size


@pytest.mark.parametrize("decibels", [35, 58])
def test_a_new_route_is_brought_to_a_psnr(decibels):
    file = meet_target(lambda _: PowerLawSearch(), Psnr(decibels=decibels))
    assert decibels <= file.psnr <= decibels + 0.12


def test_a_search_ends_once_a_file_that_is_too_large_still_falls_short():
    search = PowerLawSearch()
    assert meet_target(lambda _: search, Psnr(decibels=58), most_bytes=8000) is None
    assert search.sizes == [9000]


@pytest.mark.parametrize("factor", [0.8, 1.25])
def test_a_settled_search_follows_a_small_move_of_its_multiplier(cat, factor):
    search = exchange.begin(Job.of(Picture(cat), EncodeOptions(effort=2), None), 3000)
    first, second = (search.draft(one).natural.size for one in (3000, 3000 * factor))
    assert math.log(second / first) / math.log(factor) == pytest.approx(-Size.slope, abs=0.12)


def encode(pixels, **options):
    return inpaintcodec.encode(np.ascontiguousarray(pixels), threads=1, **options)


@pytest.mark.parametrize(("quality", "score"), [(25, 45), (50, 68), (75, 82)])
@pytest.mark.parametrize("effort", [1, 5])
def test_a_quality_is_within_three_of_its_score(cat, quality, score, effort):
    decoded = inpaintcodec.decode(encode(cat, quality=quality, effort=effort))
    assert ssimulacra2(cat, decoded) == pytest.approx(score, abs=3)


# Each target, from an easy value to a hard one.
RANGES = {"quality": (0, 80), "psnr": (12, 40), "ssimulacra2": (0, 80), "max_error": (30, 0)}


@settings(max_examples=25)
@given(
    target=st.sampled_from(list(RANGES)),
    shares=st.lists(st.integers(0, 10), min_size=2, max_size=2, unique=True),
    box=st.tuples(st.integers(0, 60), st.integers(0, 120), *[st.integers(8, 130)] * 2),
)
def test_an_easier_target_costs_at_most_five_percent_more(cat, target, shares, box):
    top, left, height, width = box
    easy, hard = (
        len(encode(cat[top : top + height, left : left + width], effort=2, **{target: value}))
        for value in np.interp(sorted(shares), (0, 10), RANGES[target]).tolist()
    )
    assert easy <= 1.05 * hard + 8


def test_size_and_quality_change_smoothly_with_a_thumbnails_side(cat):
    """SSIMULACRA2 drops a scale below sides of 29, 57 and 113."""
    for side in (28, 56, 112):
        pair = [np.asarray(Image.fromarray(cat).resize((one, one))) for one in (side, side + 1)]
        files = [encode(one) for one in pair]
        assert len(files[0]) == pytest.approx(len(files[1]), rel=0.3)
        decibels = [psnr(one, inpaintcodec.decode(f)) for one, f in zip(pair, files, strict=True)]
        assert min(decibels) >= 28 and decibels[0] == pytest.approx(decibels[1], abs=1.5)


def test_a_tiny_picture_resembles_its_original_whatever_the_score_allows():
    pixels = np.full((15, 30, 3), 255, np.uint8)
    pixels[4:9, 3:20] = np.random.default_rng(0).integers(120, 255, (5, 17, 3))
    assert psnr(pixels, inpaintcodec.decode(encode(pixels, ssimulacra2=20))) > 18


def test_a_bound_is_never_larger_than_lossless():
    ramp = np.dstack(np.indices((96, 96)) * 2).sum(axis=2).astype(np.uint16) * 77
    assert len(encode(ramp, max_error=2)) <= len(encode(ramp, lossless=True))


def test_generations_do_not_shift_the_colours(cat):
    pixels = cat
    for _ in range(5):
        pixels = inpaintcodec.decode(encode(pixels, effort=2))
    assert np.abs((pixels - cat.astype(float)).mean(axis=(0, 1))).max() < 1
