"""PSNR and SSIM."""

import math
from collections.abc import Iterator

import numpy as np

from inpaintcodec.errors import ImageError
from inpaintcodec.format.grid import row_bands
from inpaintcodec.images.channels import colour_and_alpha, peak_of

_BAND_PIXELS = 1 << 15

# The usual window and stabilising constants of SSIM, which are also scikit-image's defaults.
_SSIM_WINDOW = 7
_SSIM_LUMINANCE = 0.01**2
_SSIM_CONTRAST = 0.03**2


def psnr(original: np.ndarray, decoded: np.ndarray) -> float:
    """Return the PSNR in dB, or infinity when nothing visible differs.

    It covers the colour samples of the pixels that are not fully transparent in ``original``,
    unweighted, against the peak of the bit depth.
    """
    squares = count = 0
    for errors in _errors(original, decoded):
        squares, count = squares + int(errors @ errors), count + errors.size
    return 10 * math.log10(peak_of(original) ** 2 * count / squares) if squares else math.inf


def peak_error(original: np.ndarray, decoded: np.ndarray) -> int:
    """Return the most that one of the same samples is off by."""
    return max(int(np.abs(errors).max(initial=0)) for errors in _errors(original, decoded))


def _errors(original: np.ndarray, decoded: np.ndarray) -> Iterator[np.ndarray]:
    """Yield the visible colour samples' errors, a band at a time."""
    first, second, alpha = matching_colours(original, decoded)
    for band in row_bands(first.shape, _BAND_PIXELS):
        errors = np.subtract(first[band], second[band], dtype=np.int64)
        yield (errors if alpha is None else errors[alpha[band] > 0]).ravel()


def ssim(original: np.ndarray, decoded: np.ndarray) -> float:
    """Return the mean structural similarity of the colour channels, over visible pixels."""
    first, second, alpha = matching_colours(original, decoded)
    visible = np.ones(first.shape[:2], bool) if alpha is None else alpha > 0
    # Windows that cross the border are left out, unless the picture has no others.
    margins = [_SSIM_WINDOW // 2 if size >= _SSIM_WINDOW else 0 for size in visible.shape]
    inner = tuple(slice(margin, -margin or None) for margin in margins)
    if not visible[inner].any():
        return 1.0
    scale = visible / peak_of(original)
    channels = range(first.shape[2])
    maps = (_ssim_map(first[..., c] * scale, second[..., c] * scale) for c in channels)
    return float(np.mean([scores[inner][visible[inner]].mean() for scores in maps]))


def matching_colours(
    original: np.ndarray, decoded: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray | None]:
    """Return both pictures' colours, which must be alike in form, and the original's alpha."""
    first, alpha = colour_and_alpha(original)
    second, _ = colour_and_alpha(decoded)
    if first.shape != second.shape or first.dtype != second.dtype:
        raise ImageError("the two pictures differ in size, channels or depth")
    return first, second, alpha


def _ssim_map(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    from scipy.ndimage import uniform_filter

    mean_x, mean_y = uniform_filter(x, _SSIM_WINDOW), uniform_filter(y, _SSIM_WINDOW)
    product, squares = mean_x * mean_y, mean_x**2 + mean_y**2
    unbiased = _SSIM_WINDOW**2 / (_SSIM_WINDOW**2 - 1)
    covariance = unbiased * (uniform_filter(x * y, _SSIM_WINDOW) - product)
    variances = unbiased * (uniform_filter(x * x + y * y, _SSIM_WINDOW) - squares)
    luminance = (2 * product + _SSIM_LUMINANCE) / (squares + _SSIM_LUMINANCE)
    return luminance * (2 * covariance + _SSIM_CONTRAST) / (variances + _SSIM_CONTRAST)
