import numpy as np
import pytest

from inpaintcodec.api.inpainting import random_mask
from inpaintcodec.decoder.pipeline import decode_picture
from inpaintcodec.encoder.pipeline import encode_picture
from inpaintcodec.errors import SolverError, TargetError
from inpaintcodec.format.container import unpack
from inpaintcodec.metrics.fidelity import psnr
from inpaintcodec.model import Model
from inpaintcodec.options import EncodeOptions
from inpaintcodec.picture import Picture
from tests.pixel_oracles import blobs

GREY = blobs((40, 44)).astype(np.uint8)
MASK = random_mask(GREY.shape, 10, seed=0)
ROUTES = [{"plain": True}, {"model": "tv", "prior": False}]


def encode(pixels, progress=None, **options):
    """Encode, and check that the reported figures are those of the file."""
    encoded = encode_picture(Picture(pixels), EncodeOptions(**options), progress)
    decoded = decode_picture(encoded.data)
    assert psnr(pixels, decoded.picture.pixels) == pytest.approx(encoded.psnr)
    assert 100 * decoded.mask.mean() == pytest.approx(encoded.density)
    return encoded


@pytest.mark.parametrize("route", ROUTES)
def test_a_density_binarises_the_relaxed_mask_and_quantises_finely(route):
    encoded = encode(GREY, density=7, **route)
    assert 0.97 * 7 <= encoded.density <= 7
    assert (encoded.relaxed[decode_picture(encoded.data).mask] > 0.01).all()
    assert encoded.mse_gvo < encoded.mse_mask
    assert 255**2 / 10 ** (encoded.psnr / 10) < 1.12 * encoded.mse_gvo


@pytest.mark.slow
@pytest.mark.parametrize("route", ROUTES)
def test_sizes_and_psnrs_are_met(route):
    pixels = blobs((64, 64)).astype(np.uint8)  # With fewer points, one rounding moves the PSNR far.
    assert 0.97 * 500 <= len(encode(pixels, size=500, **route).data) <= 500
    assert 33 <= encode(pixels, psnr=33, **route).psnr <= 33.15


def test_the_best_quality_reaches_45_db_on_noise():
    noise = np.random.default_rng(0).integers(0, 256, (12, 12), np.uint8)
    assert encode(noise, model="tv", quality=100).psnr >= 45


def test_colour_tv_gives_the_same_bytes_on_any_number_of_threads(small_photograph):
    options = {"model": "tv", "density": 8, "iterations": 10}
    files = [encode(small_photograph, threads=count, **options).data for count in (1, 3)]
    assert files[0] == files[1]


def test_lambda_sets_the_density_with_and_without_the_exchange():
    sparse, dense = (encode(GREY, plain=True, lambda_=weight) for weight in (0.01, 0.002))
    assert sparse.density == pytest.approx(sparse.trace[-1].density)
    assert sparse.density < dense.density
    exchanged = encode(GREY, model="laplacian", lambda_=0.01)
    assert exchanged.density <= sparse.density
    assert exchanged.mse_gvo < sparse.mse_gvo


@pytest.mark.slow
def test_sppd_can_start_the_exchange_and_reports_rising_progress():
    shares = []
    encoded = encode(GREY, lambda _, share: shares.append(share), optimizer="sppd", size=250)
    assert 0.97 * 250 <= len(encoded.data) <= 250
    assert encoded.trace
    assert shares == sorted(shares)


@pytest.mark.parametrize("optimizer", ["ipiano", "sppd"])
@pytest.mark.parametrize("model", ["laplacian", "biharmonic", "tv"])
def test_a_lambda_that_empties_the_mask_is_an_error(model, optimizer):
    with pytest.raises(SolverError, match="mask is empty"):
        encode(GREY[:16, :16], plain=True, model=model, optimizer=optimizer, lambda_=1000)


@pytest.mark.parametrize("route", [*ROUTES, {"plain": True, "model": "biharmonic"}])
@pytest.mark.parametrize(
    "pixels",
    [GREY[:1, :1], GREY[:1, :23], GREY[:5, :2], np.full((9, 9, 3), (9, 80, 200), np.uint8)],
)
def test_tiny_and_flat_pictures(pixels, route):
    assert encode(pixels, psnr=35, iterations=60, **route).psnr >= 35


@pytest.mark.parametrize("model", ["auto", "laplacian", "tv"])
def test_a_given_mask_is_stored_as_it_is(model):
    encoded = encode(GREY, mask=MASK, model=model)
    assert np.array_equal(decode_picture(encoded.data).mask, MASK)
    assert encoded.mse_gvo < encoded.mse_mask
    size = len(encoded.data) - 20
    assert 0.97 * size <= len(encode(GREY, mask=MASK, model=model, size=size).data) <= size


@pytest.mark.parametrize(
    ("options", "error"),
    [
        ({"mask": MASK, "size": 60}, TargetError),
        ({"mask": MASK, "psnr": 60}, TargetError),
    ],
)
def test_a_mask_that_cannot_serve_is_refused(options, error):
    with pytest.raises(error, match="mask"):
        encode(GREY, **options)


@pytest.mark.parametrize(
    ("name", "model"), [("auto", Model("laplacian")), ("tension", Model("tension", 1.0))]
)
def test_plain_with_a_mask_is_gvo_alone(name, model):
    header = unpack(encode(GREY, mask=MASK, plain=True, model=name).data, None).header
    assert (header.model, header.prior) == (model, (0, 0))
    assert unpack(encode(GREY, mask=MASK, model=name).data, None).header.model != model


def test_the_trace_has_the_same_scale_in_colour_as_in_grey():
    colour = np.dstack([GREY // 2, GREY // 2 + 1, GREY // 2 + 2])
    one, other = (encode(pixels, density=7, iterations=4) for pixels in (GREY // 2, colour))
    assert other.trace[-1].mse == pytest.approx(one.trace[-1].mse, rel=0.1)
    assert one.lambda_ == one.trace[-1].lambda_ > 0
