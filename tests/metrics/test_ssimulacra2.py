import tracemalloc

import numpy as np
import pytest
from scipy.ndimage import convolve1d, gaussian_filter

from inpaintcodec.errors import ImageError
from inpaintcodec.metrics import ssimulacra2 as module
from inpaintcodec.metrics.ssimulacra2 import error_of, score_of, ssimulacra2, xyb
from inpaintcodec.runtime.parallel import use_threads
from scripts.train.score_gradient import Judge


def truncated_cosines(sigma=1.5, radius=5):
    """Charalampidis's three cosines, with the Gaussian's sum, variance and spectrum."""
    omega, sign = np.pi / (2 * radius) * np.array([1, 3, 5]), np.array([1, -1, 1])
    p = sign / np.tan(omega / 2)
    r = sign * p**2 / np.sin(omega)
    zeta, rho = np.cross(p, r), np.exp(-0.5 * (sigma * omega) ** 2) / radius
    beta = np.linalg.solve([p, r, zeta], [1, radius**2 - sigma**2, zeta @ rho])
    return np.cos(np.outer(np.arange(-radius, radius + 1), omega)) @ beta


def plain_blur(planes):
    for axis in (1, 2):
        planes = convolve1d(planes, truncated_cosines(), axis, mode="constant")
    return planes


def plain_light(picture):
    unit = np.clip(picture.astype(float), 0, 255) / 255
    return np.where(unit <= 0.04045, unit / 12.92, ((unit + 0.055) / 1.055) ** 2.4)


def plain_xyb(light):
    mix = [[0.3, 0.622, 0.078], [0.23, 0.692, 0.078], [0.243422689, 0.204767444, 0.551809867]]
    bias = 0.0037930732552754493
    long, medium, short = np.cbrt(np.tensordot(mix, light, 1) + bias) - np.cbrt(bias)
    return np.array([(long - medium) / 2, (long + medium) / 2, short])


def plain_error(original, picture):
    padding = [(0, 0), *((0, max(8 - side, 0)) for side in original.shape[1:])]
    lights = np.array([plain_light(np.pad(p, padding, "symmetric")) for p in (original, picture)])
    norms = []
    for scale in range(6):
        if min(lights.shape[2:]) < 8:
            break
        if scale:
            lights = np.pad(
                lights, [(0, 0), (0, 0), *((0, n % 2) for n in lights.shape[2:])], "edge"
            )
            lights = lights.reshape(2, 3, lights.shape[2] // 2, 2, -1, 2).mean((3, 5))
        p, q = (
            np.array([14 * x + 0.42, y + 0.01, b - y + 0.55]) for x, y, b in map(plain_xyb, lights)
        )
        mean_p, mean_q = plain_blur(p), plain_blur(q)
        covariance = plain_blur(p * q) - mean_p * mean_q
        variances = plain_blur(p * p + q * q) - mean_p**2 - mean_q**2
        similarity = (1 - (mean_p - mean_q) ** 2) * (2 * covariance + 9e-4) / (variances + 9e-4)
        edge = (1 + abs(q - mean_q)) / (1 + abs(p - mean_p)) - 1
        maps = np.maximum([1 - similarity, edge, -edge], 0)
        norms.append([np.mean(maps**n, (2, 3)) ** (1 / n) for n in (1, 4)])
    in_order = np.moveaxis(norms, 3, 0).ravel()
    return in_order @ module._WEIGHTS.ravel()[: in_order.size]


def pair(height, width, noise=6.0):
    rng = np.random.default_rng(height * width)
    shapes = gaussian_filter(rng.normal(0, 500, (3, height, width)), (0.6, 3, 3), mode="wrap")
    original = np.clip(110 + shapes + rng.normal(0, 4, shapes.shape), 3, 252)
    distorted = gaussian_filter(original, (0, 0.6, 0.6)) + rng.normal(0, noise, shapes.shape)
    return original.astype(np.float32), np.clip(distorted, 2, 253).astype(np.float32)


def pixels_of(picture):
    return np.moveaxis(picture, 0, 2).round().astype(np.uint8)


SHAPES = [(1, 1), (3, 40), (8, 8), (37, 21), (64, 64), (131, 259), (270, 140)]


@pytest.mark.parametrize("shape", SHAPES)
def test_the_score_is_the_plain_definitions(shape):
    original, picture = pair(*shape)
    expected = score_of(plain_error(original, picture))
    assert expected < 99.95
    assert Judge(original).score(picture) == pytest.approx(expected, abs=0.03)


@pytest.mark.parametrize("shape", SHAPES[1:])
def test_the_gradient_matches_finite_differences(shape):
    original, picture = pair(*shape)
    judge = Judge(original)
    score, gradient = judge.gradient(picture)
    assert score == judge.score(picture)
    assert gradient.dtype == np.float32 and gradient.shape == picture.shape
    # Each direction is uphill, so that errors cannot cancel: everywhere, along the last row and
    # column, and in one channel across the seams of the tiles.
    regions = [np.s_[:], np.s_[:, -1], np.s_[..., -1], np.s_[2, -8:], np.s_[0, :, -8:]]
    for region in regions:
        step = np.zeros(picture.shape)
        step[region] = 1e-3 * np.sign(gradient[region])
        rise = np.log(plain_error(original, picture + step) / plain_error(original, picture - step))
        assert np.sum(gradient * step) == pytest.approx(rise / 2, rel=0.01)


def test_neither_tiles_nor_threads_show(monkeypatch):
    original, picture = pair(150, 301)
    score, gradient = Judge(original).gradient(picture)
    with use_threads(3):
        threaded_score, threaded = Judge(original).gradient(picture)
    assert threaded_score == score and np.array_equal(threaded, gradient)
    monkeypatch.setattr(module, "_TILE_HEIGHT", 1000)
    monkeypatch.setattr(module, "_TILE_WIDTH", 1000)
    whole = Judge(original).gradient(picture)[1]
    assert np.linalg.norm(whole - gradient) < 0.002 * np.linalg.norm(whole)


@pytest.mark.parametrize(("limit", "outward"), [(0, -1), (255, 1)])
def test_a_clipped_sample_is_only_pulled_back(limit, outward):
    original, picture = pair(40, 40)
    original[:, 10:30] = picture[:, 10:30] = limit
    picture[:, 9] += 30 * np.sin(np.arange(40))
    score, at_limit = Judge(original).gradient(picture.clip(0, 255))
    picture = picture.clip(0, 255)
    picture[:, 10:30] += 20 * outward
    clipped_score, beyond = Judge(original).gradient(picture)
    pulled_back = at_limit[:, 10:30] * outward > 0
    assert clipped_score == score and pulled_back.any() and not pulled_back.all()
    assert np.array_equal(beyond[:, 10:30], at_limit[:, 10:30] * pulled_back)


@pytest.mark.parametrize("shape", SHAPES)
def test_equal_pictures_score_100_and_have_no_gradient(shape):
    original, _ = pair(*shape)
    score, gradient = Judge(original).gradient(original)
    assert score == 100 and not gradient.any()
    assert ssimulacra2(pixels_of(original), pixels_of(original)) == 100


@pytest.mark.parametrize("shape", [(2, 5), (140, 40)])
def test_depth_and_channels_do_not_change_the_score(shape):
    planes = np.round(pair(*shape))
    first, second = map(pixels_of, planes)
    score = Judge(planes[0]).score(planes[1])
    assert ssimulacra2(first, second) == pytest.approx(score)
    deep = [pixels.astype(np.uint16) * 257 for pixels in (first, second)]
    assert ssimulacra2(*deep) == pytest.approx(score, abs=0.01)
    grey = ssimulacra2(first[..., 0], second[..., 0])
    assert grey == pytest.approx(ssimulacra2(first[..., [0, 0, 0]], second[..., [0, 0, 0]]))


def test_transparency_is_judged_over_the_worse_background():
    planes = np.round(pair(48, 48))
    first, second = map(pixels_of, planes)
    alpha = np.tile(np.linspace(-80, 300, 48).clip(0, 255).astype(np.uint8), (48, 1))
    laid = [grey + (planes - grey) * alpha / 255 for grey in (25.5, 229.5)]
    expected = score_of(max(plain_error(*both) for both in laid))
    original = np.dstack([first, alpha])
    second[alpha == 0] = 0
    assert ssimulacra2(original, np.dstack([second, alpha])) == pytest.approx(expected, abs=0.03)
    assert ssimulacra2(original, second) == pytest.approx(expected, abs=0.03)
    assert ssimulacra2(original, np.dstack([first, alpha // 2])) < 50


@pytest.mark.parametrize("shapes", [((9, 9), (9, 10)), ((2, 2), (3, 3)), ((9, 9), (9, 9, 3))])
def test_unlike_pictures_are_refused(shapes):
    with pytest.raises(ImageError):
        ssimulacra2(*(np.zeros(shape, np.uint8) for shape in shapes))


def test_a_score_needs_less_memory_than_its_pictures_as_floats():
    first, second = np.random.default_rng(0).integers(0, 256, (2, 1200, 1600, 3), np.uint8)
    ssimulacra2(first[:8], second[:8])
    tracemalloc.start()
    ssimulacra2(first, second)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4 * first.size


@pytest.mark.parametrize("score", [100, 99.5, 90, 50, 0, -70, -300])
def test_error_of_inverts_score_of(score):
    assert score_of(error_of(score)) == pytest.approx(score, abs=1e-6)


def test_xyb_is_the_plain_definitions():
    picture = np.random.default_rng(0).uniform(-20, 275, (3, 140, 270)).astype(np.float32)
    picture[:, 0, :2] = 0, 255
    planes = xyb(picture)
    assert np.allclose(planes, plain_xyb(plain_light(picture)), atol=5e-6, rtol=0)
    assert planes[1, 0, :2] == pytest.approx([0, 0.8453], abs=1e-4)


def test_halving_again_to_spare_memory_gives_the_same_score(monkeypatch):
    original, picture = map(pixels_of, pair(301, 523))
    kept = ssimulacra2(original, picture)
    monkeypatch.setattr(module, "_MOST_PIXELS_KEPT", 20_000)
    assert ssimulacra2(original, picture) == pytest.approx(kept, abs=1e-4)
