import re

import numpy as np
import pytest
from PIL import Image

from inpaintcodec.decoder.pipeline import decode_picture
from inpaintcodec.encoder.pipeline import encode_picture, encode_without_figures
from inpaintcodec.errors import TargetError
from inpaintcodec.format.container import unpack
from inpaintcodec.model import Model
from inpaintcodec.options import EncodeOptions
from inpaintcodec.picture import Picture
from tests.encoder.round_trips import AWKWARD, round_trip
from tests.point_oracles import influences, smooth_plane


@pytest.mark.parametrize("effort", [1, 4])
@pytest.mark.parametrize("size", [300, 2000])
def test_a_size_is_met_within_three_percent(photograph, size, effort):
    assert 0.97 * size <= len(round_trip(photograph, effort, size=size).data) <= size


@pytest.mark.parametrize("effort", [1, 4])
@pytest.mark.parametrize("decibels", [27, 36])
def test_a_psnr_is_met_within_a_fraction_of_a_decibel(photograph, decibels, effort):
    assert decibels <= round_trip(photograph, effort, psnr=decibels).psnr <= decibels + 0.15


@pytest.mark.parametrize("density", [2, 8, 100])
def test_a_density_is_met_within_one_percent(photograph, density):
    assert 0.99 * density <= round_trip(photograph, density=density).density <= density


@pytest.mark.parametrize("options", [{"size": 900}, {"quality": 40}, {"size": 900, "tune": "psnr"}])
@pytest.mark.parametrize("channels", [1, slice(None)])
def test_a_file_is_the_same_without_its_figures(photograph, channels, options):
    job = Picture(photograph[..., channels].copy()), EncodeOptions(effort=2, **options)
    assert encode_without_figures(*job) == (encode_picture(*job).data, ())


def test_with_a_density_rounding_adds_about_five_percent(photograph):
    encoded = round_trip(photograph[..., 1].copy(), density=5, prior=False)
    assert 1.02 < 255**2 / 10 ** (encoded.psnr / 10) / encoded.mse_gvo < 1.08
    assert encoded.mse_gvo < encoded.mse_mask


@pytest.mark.parametrize("tune", ["visual", "psnr"])
def test_quality_orders_size_and_psnr(photograph, tune):
    results = [round_trip(photograph, quality=one, tune=tune) for one in (0, 25, 50, 75, 100)]
    assert np.all(np.diff([(len(one.data), one.psnr) for one in results], axis=0) > 0)
    assert 29 < results[2].psnr < 35


@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_pictures_meet_every_target(name):
    pixels = AWKWARD[name]
    assert round_trip(pixels, quality=100).psnr >= 45
    assert round_trip(pixels, psnr=70).psnr >= 70
    assert len(round_trip(pixels, size=60).data) <= 60
    assert round_trip(pixels, density=100, model="biharmonic").psnr > 40


@pytest.mark.parametrize("name", ["prime", "flat", "noise"])
def test_the_smallest_size_that_is_named_works_and_no_smaller(name):
    with pytest.raises(TargetError) as refusal:
        round_trip(AWKWARD[name], size=5)
    least = int(re.search(r"smallest that works is (\d+)", str(refusal.value))[1])
    assert len(round_trip(AWKWARD[name], size=least).data) <= least <= 30
    with pytest.raises(TargetError):
        round_trip(AWKWARD[name], size=least - 1)


def test_a_density_that_holds_no_point_is_refused():
    with pytest.raises(TargetError, match="holds no point"):
        round_trip(AWKWARD["flat"], density=0.01)


def test_a_mask_grows_when_the_forecast_was_far_too_low():
    """One Haar coefficient describes this picture, and many points are needed."""
    assert round_trip(AWKWARD["halves"], 1, quality=80, model="laplacian").psnr > 38


@pytest.mark.parametrize(
    "options", [{"model": "laplacian"}, {"model": "biharmonic"}, {"tension": 0.37}]
)
def test_the_decoded_picture_solves_the_named_equation(photograph, options):
    deep = (photograph[..., 1].astype(np.uint16) + 100) * 128
    deep[0, 0], deep[-1, -1] = 0, 65535
    data = round_trip(deep, density=4, prior=False, **options).data
    model, decoded = unpack(data, None).header.model, decode_picture(data)
    assert (model.name, model.parameter) == (
        options.get("model", "tension"),
        options.get("tension", 0),
    )
    pixels, points = decoded.picture.pixels.ravel() / 257, np.argwhere(decoded.mask)

    def miss(equation):
        solved = influences(equation, deep.shape, points) @ pixels[decoded.mask.ravel()]
        return np.abs(solved - pixels).reshape(deep.shape)[8:-8, 8:-8].max()

    assert miss(model) < 0.5 < 2 < miss(Model("tension", 2.0))


def test_auto_picks_a_stiff_operator_for_a_smooth_picture_and_a_slack_one_for_noise():
    smooth = smooth_plane((64, 64)).clip(0, 255).astype(np.uint8)
    stiff, slack = (
        unpack(round_trip(pixels, 5, density=8).data, None).header.model
        for pixels in (smooth, AWKWARD["noise"])
    )
    assert stiff.name == "biharmonic" or 0 < stiff.parameter < 1
    assert slack.name == "laplacian" or slack.parameter > 1


@pytest.mark.parametrize("tune", ["visual", "psnr"])
def test_the_bytes_do_not_depend_on_the_threads(cat, tune):
    pixels = np.asarray(Image.fromarray(cat).resize((480, 300)))
    one, three = (round_trip(pixels, 3, size=5000, tune=tune, threads=count) for count in (1, 3))
    assert one.data == three.data


def test_the_prior_and_effort_each_pay(photograph):
    bare, quick, careful = (
        round_trip(photograph, effort, size=700, tune="psnr", prior=prior)
        for effort, prior in ((1, False), (1, True), (5, True))
    )
    assert unpack(bare.data, None).header.prior == (0, 0)
    assert bare.psnr + 0.1 < quick.psnr < careful.psnr - 0.1


def test_progress_rises_to_one(photograph):
    shares = []
    encode_picture(Picture(photograph), EncodeOptions(effort=2), lambda _, at: shares.append(at))
    assert shares == sorted(shares)
    assert (shares[0], shares[-1]) == (0, 1)


def test_leaving_out_the_mses_skips_them_and_changes_no_byte():
    picture = Picture(np.rint(smooth_plane((48, 64))).clip(0, 255).astype(np.uint8))
    options = EncodeOptions(model="tension", quality=60)
    measured, quick = (encode_picture(picture, options, mse=mse) for mse in (True, False))
    assert quick.data == measured.data
    assert 0 < measured.mse_gvo < measured.mse_mask
    assert np.isnan([quick.mse_gvo, quick.mse_mask]).all()
