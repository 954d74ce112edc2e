import gc
import logging
import threading

import numpy as np
import pytest
from PIL import Image

import inpaintcodec
from inpaintcodec.encoder.job import Job
from inpaintcodec.encoder.points.draft import PointDraft
from inpaintcodec.encoder.tiles import layout, sample
from inpaintcodec.errors import FormatError, OptionError
from inpaintcodec.format.tiled import unpack_any
from inpaintcodec.metrics.fidelity import psnr
from inpaintcodec.metrics.ssimulacra2 import ssimulacra2
from inpaintcodec.optimize.gvo import GreyValues
from inpaintcodec.options import EncodeOptions
from inpaintcodec.picture import Picture
from tests.encoder.round_trips import AWKWARD


def round_trip(pixels, tile=96, **options):
    data = inpaintcodec.encode(pixels, tile=tile, **{"effort": 2, **options})
    about = inpaintcodec.info(data)
    assert about.tiles > 1 and sum(about.sections.values()) == len(data)
    return data, inpaintcodec.decode(data)


@pytest.fixture(params=["tiles", "squares"])
def either_sample(request, monkeypatch):
    if request.param == "squares":
        monkeypatch.setattr(sample, "_MOST_PIXELS_KEPT", 0)
        monkeypatch.setattr(sample, "_SIDE", 64)


@pytest.mark.usefixtures("either_sample")
def test_each_bound_holds_for_the_whole_picture(cat):
    assert 0.97 * 3000 <= len(round_trip(cat, size=3000)[0]) <= 3000
    assert 31 <= psnr(cat, round_trip(cat, psnr=31)[1]) <= 31.15
    assert 60 <= ssimulacra2(cat, round_trip(cat, ssimulacra2=60)[1]) <= 61


def test_a_quality_keeps_its_score(cat):
    assert ssimulacra2(cat, round_trip(cat)[1]) == pytest.approx(68, abs=3)


@pytest.mark.parametrize("bound", [0, 3])
def test_exact_tiles_keep_their_bound_and_say_so(cat, bound):
    data, decoded = round_trip(cat, max_error=bound)
    assert np.abs(decoded - cat.astype(int)).max() == inpaintcodec.info(data).bound == bound
    assert unpack_any(data, None).grid.overlap == 0


@pytest.mark.parametrize(
    "options",
    [{"density": 5}, {"model": "edges"}, {"model": "laplacian", "plain": True, "lambda_": 0.01}],
)
def test_other_routes_are_tiled_when_asked(small_photograph, options):
    assert psnr(small_photograph, round_trip(small_photograph, 32, **options)[1]) > 20


def test_alpha_depth_and_no_data_survive_the_overlaps(cat):
    grey = cat[:, :, 1].astype(np.uint16) * 3
    grey[grey == 300], grey[90:110, 80:120] = 301, 300
    alpha = np.where(np.tri(*grey.shape, 150), 65535, np.arange(256) + 1).astype(np.uint16)
    decoded = round_trip(np.dstack([grey, alpha]), no_data=300)[1]
    np.testing.assert_array_equal(decoded[..., 1], alpha)
    np.testing.assert_array_equal(decoded[..., 0] == 300, grey == 300)


def test_a_focus_that_covers_whole_tiles_still_counts(cat):
    focus = np.zeros(cat.shape[:2])
    focus[:, :130] = 1
    plain, focused = (round_trip(cat, size=3000, focus=one)[1] for one in (None, focus))
    assert psnr(cat[:, :90], focused[:, :90]) > psnr(cat[:, :90], plain[:, :90]) + 1


@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_pictures_take_any_tile(name):
    data = inpaintcodec.encode(AWKWARD[name], tile=32, effort=1, psnr=30)
    assert psnr(AWKWARD[name], inpaintcodec.decode(data)) >= 30


def test_a_size_that_tiles_cannot_meet_is_met_without(cat):
    data = inpaintcodec.encode(cat, tile=32, size=120, effort=1)
    assert len(data) <= 120 and inpaintcodec.info(data).tiles == 1


def test_bytes_do_not_depend_on_threads_and_progress_stays_on_the_callers(cat):
    heard = []

    def progress(stage, share):
        heard.append((threading.get_ident(), share))

    assert round_trip(cat, threads=1)[0] == round_trip(cat, threads=3, progress=progress)[0]
    threads, shares = zip(*heard, strict=True)
    assert set(threads) == {threading.get_ident()} and list(shares) == sorted(shares)


def test_no_seam_shows_in_a_sky():
    y, x = np.mgrid[:160, :224]
    sky = 150 + 0.3 * y + 12 * np.sin(x / 40) + np.random.default_rng(0).normal(0, 1.5, y.shape)
    decoded = round_trip(np.rint(sky).astype(np.uint8), 64, quality=25)[1].astype(int)
    assert max(np.abs(np.diff(decoded, axis=axis)).max() for axis in (0, 1)) <= 2


@pytest.fixture(scope="module")
def large(cat):
    pixels = np.vstack([np.hstack([cat, cat[:, ::-1]]), np.hstack([cat[::-1], cat])])
    return pixels, *round_trip(pixels, 128, size=21_000, effort=1)


def test_the_preview_is_small_cheap_and_like_the_picture(large):
    pixels, data, _ = large
    preview = inpaintcodec.decode(data, preview=True)
    assert 0 < inpaintcodec.info(data).sections["preview"] <= 0.015 * len(data)
    assert psnr(np.asarray(Image.fromarray(pixels).reduce(2)), preview) > 19


def test_a_file_without_a_preview_is_scaled_down(cat):
    data = inpaintcodec.encode(np.hstack([cat, cat]), size=400, effort=1)
    assert inpaintcodec.decode(data, preview=True).shape == (96, 256, 3)


def test_a_region_is_that_crop_and_stays_inside(large):
    _, data, decoded = large
    region = inpaintcodec.decode(data, region=(125, 130, 140, 9))
    np.testing.assert_array_equal(region, decoded[130:139, 125:265])
    with pytest.raises(OptionError, match="leaves the picture"):
        inpaintcodec.decode(data, region=(500, 0, 13, 1))


def test_a_cut_file_shows_its_good_tiles_and_the_preview_for_the_rest(large, caplog):
    pixels, data, decoded = large
    with pytest.raises(FormatError, match="of 12 tiles"):
        inpaintcodec.decode(cut := data[: len(data) // 2])
    with caplog.at_level(logging.WARNING):
        left = inpaintcodec.decode(cut, partial=True)
    np.testing.assert_array_equal(left[:128], decoded[:128])
    assert psnr(pixels, left) > 20 and "of 12 tiles were lost" in caplog.text


def job_of(pixels, **options):
    return Job.of(Picture(pixels), EncodeOptions(**options), None)


def test_only_large_photographs_are_tiled_unasked(cat):
    photograph = np.tile(cat, (6, 5, 1))
    drawing = np.kron(cat[::2, ::2], np.ones((12, 10, 1), np.uint8))
    assert layout.lossy_grid(job_of(photograph)) and layout.exact_grid(job_of(photograph))
    assert not layout.lossy_grid(job_of(drawing)) and not layout.exact_grid(job_of(drawing))
    assert layout.lossy_grid(job_of(photograph), expected_bytes=3000)
    assert not layout.lossy_grid(job_of(photograph[:800]))
    for options in ({"tile": 0}, {"density": 4}, {"model": "tension"}, {"plain": True}):
        assert not layout.lossy_grid(job_of(photograph, **options))


def test_a_finished_tiles_work_is_freed_without_a_collection(cat):
    inpaintcodec.encode(cat, tile=64, effort=1)  # Compiling leaves cycles of its own.
    gc.collect()
    gc.disable()
    try:
        inpaintcodec.encode(cat, tile=64, effort=1)
        left = [one for one in gc.get_objects() if type(one) in (PointDraft, GreyValues)]
    finally:
        gc.enable()
    assert not left
