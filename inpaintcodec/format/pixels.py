"""From decoded planes to samples."""

from collections.abc import Sequence

import numpy as np

from inpaintcodec.format.grid import row_bands
from inpaintcodec.picture import PLANE_PEAK, Alpha, Layout

# Orthonormal, so that squared error in the planes is squared error in red, green and blue.
_ORTHONORMAL = np.array([[1, 1, 1], [1, 0, -1], [1, -2, 1]]) / np.sqrt([[3], [2], [6]])

# Luma is luminance, so that an error in chroma leaves the brightness alone.
_LUMINANCE = np.array([[0.3, 0.6, 0.1], [0.5, 0.5, -1], [1, -1, 0]]) * [[3**0.5], [0.5], [0.5]]
AXIS_UNIT = 64

# Pixels converted at a time: few enough to stay in the cache, enough to hide NumPy's overhead.
_BAND_PIXELS = 1 << 15


def planes_matrix(layout: Layout) -> np.ndarray:
    """Return the matrix from red, green and blue, or grey, to the colour planes."""
    if layout.colour_planes == 1:
        return np.ones((1, 1))
    if layout.colour_axis is None:
        return _ORTHONORMAL
    # The shortest rotation that takes luminance to the axis, in stereographic coordinates.
    a, b = np.divide(layout.colour_axis, AXIS_UNIT)
    turn = [
        [1 - a * a - b * b, 2 * a, 2 * b],
        [-2 * a, 1 - a * a + b * b, -2 * a * b],
        [-2 * b, -2 * a * b, 1 + a * a - b * b],
    ]
    return np.divide(turn, 1 + a * a + b * b) @ _LUMINANCE


def samples_matrix(layout: Layout) -> np.ndarray:
    """Return the matrix from the colour planes to samples above ``layout.low``."""
    matrix = planes_matrix(layout)
    inverse = matrix.T if layout.colour_axis is None else np.linalg.inv(matrix)
    return inverse.astype(np.float32) * np.float32(layout.sample_scale)


def join(layout: Layout, planes: Sequence[np.ndarray], alpha: np.ndarray | None) -> np.ndarray:
    """Round and clip colour planes into pixels. ``alpha`` is samples, or a plane if it is lossy."""
    pixels = np.empty((*planes[0].shape, layout.channels), layout.dtype)
    weights = samples_matrix(layout)
    for band in row_bands(pixels.shape, _BAND_PIXELS):
        for channel, row in enumerate(weights):
            samples = weighted_sum([plane[band] for plane in planes], row)
            pixels[band, :, channel] = _ready_to_truncate(samples, layout.low, layout.high)
    if layout.colour_planes < layout.colour_channels:
        pixels[..., 1] = pixels[..., 2] = pixels[..., 0]
    if layout.alpha is not Alpha.NONE:
        pixels[..., -1] = _alpha_samples(layout, alpha)
    return pixels[..., 0] if layout.channels == 1 else pixels


def mark_no_data(layout: Layout, pixels: np.ndarray, missing: np.ndarray | None) -> np.ndarray:
    """Give the no-data value to the ``missing`` pixels and to no other, in place."""
    if (value := layout.no_data) is not None:
        grey = np.atleast_3d(pixels)[..., 0]
        grey[grey == value] = value + 1 if value < layout.peak else value - 1
        if missing is not None:
            grey[missing] = value
    return pixels


def weighted_sum(arrays: Sequence[np.ndarray], weights: np.ndarray) -> np.ndarray:
    total = arrays[0] * weights[0]
    for index in range(1, len(weights)):
        if weights[index]:
            total += arrays[index] * weights[index]
    return total


def _ready_to_truncate(above_low: np.ndarray, low: int, high: int) -> np.ndarray:
    """Shift and clip in place, so that a cast to integers rounds to the nearest sample."""
    above_low += low + 0.5
    return above_low.clip(low, high, out=above_low)


def _alpha_samples(layout: Layout, alpha: np.ndarray | None) -> np.ndarray | int:
    if alpha is None:
        return layout.peak
    if alpha.dtype.kind == "f":
        return _ready_to_truncate(alpha * (layout.peak / PLANE_PEAK), 0, layout.peak)
    return alpha
