import math

import numpy as np
import pytest
from skimage.metrics import peak_signal_noise_ratio, structural_similarity

from inpaintcodec.errors import ImageError
from inpaintcodec.metrics.fidelity import psnr, ssim
from tests.images.samples import noise, ramps


@pytest.mark.parametrize("peak", [255, 65535])
@pytest.mark.parametrize("channels", [1, 3])
def test_both_measures_agree_with_scikit_image(peak, channels):
    size = (200, 190)
    original = ramps(channels, peak, size)
    decoded = original // 8 * 7 + noise(channels, peak, size) // 8
    axis = -1 if channels == 3 else None
    expected = structural_similarity(original, decoded, data_range=peak, channel_axis=axis)
    assert ssim(original, decoded) == pytest.approx(expected, abs=1e-9)
    assert psnr(original, decoded) == pytest.approx(peak_signal_noise_ratio(original, decoded))


def test_psnr_skips_hidden_pixels_and_does_not_weigh_by_alpha():
    original = np.array([[[0, 0], [100, 1], [100, 255]]], np.uint8)
    decoded = np.array([[[255, 9], [104, 50], [100, 255]]], np.uint8)
    assert psnr(original, decoded) == pytest.approx(10 * math.log10(255**2 / 8))


def test_nothing_visibly_different_is_perfect():
    original = noise(4, 1)
    decoded = np.where(original[..., 3:] > 0, original, 200)
    assert (psnr(original, decoded), ssim(original, decoded)) == (math.inf, pytest.approx(1))


def test_ssim_of_a_picture_smaller_than_its_window():
    assert ssim(noise(size=(1, 3)), noise(size=(1, 3), seed=1)) < 0.9


def test_pictures_of_different_kinds_are_refused():
    with pytest.raises(ImageError, match="differ"):
        psnr(noise(1), noise(3))
