"""The visual tuning, and what a quality means under it."""

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import spsolve
from skimage import data

from inpaintcodec import decode
from inpaintcodec.encoder.job import Job
from inpaintcodec.format.container import unpack
from inpaintcodec.metrics.ssimulacra2 import ssimulacra2
from inpaintcodec.options import EncodeOptions
from inpaintcodec.picture import Picture
from tests.encoder.round_trips import round_trip
from tests.point_oracles import laplacian, smooth_plane


@pytest.fixture(scope="module")
def photographs(cat):
    """Eileen Collins by NASA and a coffee cup by Rachel Michetti, both free, and the cat."""
    return {
        "cat": cat[32:160, 32:192],
        "astronaut": data.astronaut()[40:168, 150:310],
        "coffee": data.coffee()[200:328, 300:460],
    }


def visual_error(pixels):
    return Job.of(Picture(pixels), EncodeOptions(), None).distortion


@pytest.mark.parametrize("name", ["cat", "coffee"])
def test_it_scores_higher_at_an_equal_size_and_gives_up_little_psnr(photographs, name):
    visual = round_trip(photographs[name], 3, size=1500)
    squared = round_trip(photographs[name], 3, size=1500, tune="psnr")
    assert visual.score > score_of(photographs[name], squared) + 2
    assert squared.psnr - 2 < visual.psnr < squared.psnr


def score_of(pixels, encoded):
    return ssimulacra2(pixels, decode(encoded.data))


@pytest.mark.parametrize(
    ("name", "quality", "score"),
    [("cat", 25, 45), ("cat", 50, 68), ("astronaut", 50, 68), ("coffee", 50, 68), ("cat", 75, 82)],
)
def test_a_quality_stands_for_a_score(photographs, name, quality, score):
    assert round_trip(photographs[name], quality=quality).score == pytest.approx(score, abs=4)


def test_the_best_quality_scores_over_90_and_reaches_45_decibels(photographs):
    best = round_trip(photographs["astronaut"][:113, :113], 1, quality=100)
    assert best.score > 90 and best.psnr >= 45


@pytest.mark.parametrize(
    ("channels", "factor", "options", "weights"),
    [
        (slice(3), 1, {}, 1),
        (1, 1, {}, 1),
        (slice(3), np.uint16(257), {}, 1),
        (1, np.uint16(257), {}, 0),
        (slice(3), 1, {"tune": "psnr"}, 0),
    ],
    ids=["colour", "grey", "deep colour", "deep grey", "tuned for PSNR"],
)
def test_only_a_file_for_the_eye_needs_format_2(
    small_photograph, channels, factor, options, weights
):
    file = round_trip(small_photograph[..., channels] * factor, 1, **options).data
    assert (file[3], unpack(file, None).header.weights) == (1 + weights, weights)


def test_the_distortion_is_what_its_formula_says(small_photograph):
    distortion = visual_error(small_photograph)
    misses = [(smooth_plane((36, 48), seed) - 120) / 9 for seed in range(3)]
    pole, operator = 1 / distortion.frequency_weight(0), laplacian((36, 48))
    one = sparse.identity(36 * 48, format="csc")
    weighted = [spsolve(operator + pole * one, (operator + one) @ r.ravel()) for r in misses]
    expected = (distortion.importance.ravel() * np.reshape(misses, (3, -1)) * weighted).sum()
    assert sum(map(distortion.of, misses)) == pytest.approx(expected, rel=1e-4)
