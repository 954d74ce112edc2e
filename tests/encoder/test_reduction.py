import numpy as np
import pytest
from PIL import Image, ImageDraw

import inpaintcodec
from inpaintcodec.decoder.pipeline import decode_picture
from inpaintcodec.encoder import reduction
from inpaintcodec.encoder.choose_target import target_of
from inpaintcodec.encoder.job import Job
from inpaintcodec.encoder.pipeline import encode_picture
from inpaintcodec.format.container import unpack
from inpaintcodec.metrics.fidelity import psnr
from inpaintcodec.metrics.ssimulacra2 import ssimulacra2
from inpaintcodec.options import EncodeOptions
from inpaintcodec.picture import Picture


@pytest.fixture(scope="module")
def soft(small_photograph):
    return np.asarray(Image.fromarray(small_photograph).resize((331, 257), Image.BICUBIC))


def encoded(pixels, **options):
    return encode_picture(Picture(pixels), EncodeOptions(effort=2, threads=1, **options))


def is_reduced(pixels, **options):
    job = Job.of(Picture(pixels), EncodeOptions(**options), None)
    return reduction.reduced_job(job, target_of(job, job.forecast).multiplier) is not job


def test_a_tight_budget_is_coded_smaller_and_looks_better_for_it(soft):
    small, whole = encoded(soft, size=400), encoded(soft, size=400, reduce=False)
    about = inpaintcodec.info(small.data)
    assert (about.width, about.height) == (331, 257) and about.reduction >= 2
    assert inpaintcodec.info(whole.data).reduction == 1
    assert 388 <= len(small.data) <= 400
    assert small.score > whole.score


@pytest.mark.parametrize("target", [{"psnr": 29}, {"ssimulacra2": 20}, {"quality": 5}])
def test_targets_reports_and_masks_are_of_the_whole_picture(soft, target):
    result = encoded(soft, **target)
    assert inpaintcodec.info(result.data).reduction > 1
    picture, mask = decode_picture(result.data)
    assert result.psnr == psnr(soft, picture.pixels) >= target.get("psnr", 0)
    assert ssimulacra2(soft, picture.pixels) >= target.get("ssimulacra2", -np.inf)
    assert mask.shape == soft.shape[:2]
    assert result.density == pytest.approx(100 * mask.mean())
    assert 0 < result.mse_gvo < result.mse_mask


def test_alpha_and_no_data_keep_every_pixel(soft):
    holes = np.zeros(soft.shape[:2], bool)
    holes[101:140, 33] = True
    alpha = np.where(np.tri(*holes.shape, 150), 255, 0).astype(np.uint8)
    pixels = np.dstack([np.maximum(soft[..., 1], 1) * ~holes, alpha])
    data = encoded(pixels, size=400, no_data=0).data
    assert inpaintcodec.info(data).reduction > 1
    back = inpaintcodec.decode(data)
    np.testing.assert_array_equal(back[..., 1], alpha)
    np.testing.assert_array_equal(back[..., 0] == 0, holes)


@pytest.mark.parametrize(
    "options",
    [
        {"size": 400, "reduce": False},
        {"size": 400, "model": "tension"},
        {"size": 400, "iterations": 3},
        {"density": 0.1},
    ],
)
def test_some_options_never_reduce(soft, options):
    assert is_reduced(soft, size=400)
    assert not is_reduced(soft, **options)


def test_thin_lines_that_the_budget_can_afford_are_not_reduced_away():
    image = Image.new("L", (400, 300), 230)
    ImageDraw.Draw(image).text((20, 20), "Lot 4711", fill=0)
    assert not is_reduced(np.asarray(image), size=300)


@pytest.mark.parametrize("axis", [0, 1])
def test_each_axis_is_reduced_as_far_as_its_detail_allows(cat, axis):
    streaks = np.asarray(Image.fromarray(cat[:, :48]).resize((256, 192), Image.BICUBIC))
    streaks = np.ascontiguousarray(streaks if axis else streaks.transpose(1, 0, 2))
    small, whole = encoded(streaks, size=1200), encoded(streaks, size=1200, reduce=False)
    factors = np.divide(streaks.shape[:2], unpack(small.data, None).header.plane_shape)
    assert factors[axis] >= 2 * factors[1 - axis]
    assert small.score > whole.score + 3


def test_a_target_that_small_planes_cannot_reach_is_still_met(soft):
    noisy = soft[:192, :192, 1] + np.random.default_rng(0).integers(0, 9, (192, 192), np.uint8)
    assert is_reduced(noisy, psnr=36) and not is_reduced(noisy, psnr=46)
    for decibels in (38, 40, 42):
        assert psnr(noisy, inpaintcodec.decode(encoded(noisy, psnr=decibels).data)) >= decibels
