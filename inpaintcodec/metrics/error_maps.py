"""The three error maps of SSIMULACRA2 on one plane at one scale.

With x the original, y the picture, e = y - x, and means and variances taken under the blur:

    structure = mean(e)² + (1 - mean(e)²) var(e) / (var(x) + var(y) + C)
    edge      = (1 + |y - mean(y)|) / (1 + |x - mean(x)|) - 1
    ringing   = max(edge, 0)
    blurring  = max(-edge, 0)

The first is the usual 1 - SSIM, rearranged so that float32 loses no small error to cancellation.
"""

import numpy as np

from inpaintcodec.runtime.jit import fast_kernel, kernel

_F = np.float32

REACH = 4
"""How far the blur reads."""

# The impulse response of the reference's recursive Gaussian of σ = 1.5 (Charalampidis 2016), from
# its centre outwards. It is exactly zero from there on.
_TAPS = np.array([0.264621105, 0.212928592, 0.109335373, 0.036011115, 0.009414368], _F)
# The same blur as a recursion: three oscillators, each started and then stopped by a sample.
_INPUT_GAINS = np.array([0.055295236, -0.058836687, 0.012955819], _F)
_FEEDBACK = (2 * np.cos(np.pi / 10 * np.array([1, 3, 5]))).astype(_F)
_CONTRAST = _F(0.0009)


def map_sums(original: np.ndarray, picture: np.ndarray, core: tuple[slice, slice]) -> np.ndarray:
    """Sum the three maps over ``core``, and then their fourth powers, into a (2, 3) array."""
    rows, columns = core
    maps = _moments(original, picture)
    _to_maps(original.reshape(-1), picture.reshape(-1), maps.reshape(4, -1))
    return _power_sums(maps, rows.start, rows.stop, columns.start, columns.stop)


def reference_structure(original: np.ndarray, picture: np.ndarray) -> float:
    """Return the structure map's mean over whole planes, rounded as the reference rounds it.

    Its recursion leaves noise in float32, of which it keeps the positive half. Where a picture is
    bright and flat, that lowers a score by up to a few tenths of a point.
    """

    def blur(plane: np.ndarray) -> np.ndarray:
        return _recurse_and_transpose(_recurse_and_transpose(plane))

    x, y = original, picture
    mean_x, mean_y = blur(x), blur(y)
    shared = 2 * (blur(x * y) - mean_x * mean_y) + _CONTRAST
    spread = (blur(x * x) - mean_x**2) + (blur(y * y) - mean_y**2) + _CONTRAST
    similarity = (1 - (mean_x - mean_y) ** 2) * shared / spread
    return float(np.maximum(1 - similarity, 0).mean(dtype=np.float64))


def _moments(original: np.ndarray, picture: np.ndarray) -> np.ndarray:
    """Return the means of x, e, e² and x² + y²."""
    error = picture - original
    return _blur(np.array([original, error, error * error, original**2 + picture**2]))


@fast_kernel
def _blur(planes: np.ndarray) -> np.ndarray:
    """Blur each plane, with zeros beyond its border."""
    count, height, width = planes.shape
    blurred = np.empty_like(planes)
    line = np.zeros(width + 2 * REACH, _F)
    inside = line[REACH:]
    for plane in range(count):
        for row in range(height):
            centre = planes[plane, row]
            for i in range(width):
                inside[i] = _TAPS[0] * centre[i]
            for step in range(1, REACH + 1):
                above = planes[plane, max(row - step, 0)]
                below = planes[plane, min(row + step, height - 1)]
                up = _TAPS[step] if row >= step else _F(0)
                down = _TAPS[step] if row + step < height else _F(0)
                for i in range(width):
                    inside[i] += up * above[i] + down * below[i]
            out = blurred[plane, row]
            for i in range(width):
                out[i] = (
                    _TAPS[0] * line[i + 4]
                    + _TAPS[1] * (line[i + 3] + line[i + 5])
                    + _TAPS[2] * (line[i + 2] + line[i + 6])
                    + _TAPS[3] * (line[i + 1] + line[i + 7])
                    + _TAPS[4] * (line[i] + line[i + 8])
                )
    return blurred


@kernel
def _recurse_and_transpose(plane: np.ndarray) -> np.ndarray:
    height, width = plane.shape
    blurred = np.empty((width, height), _F)
    for row in range(height):
        last, before = np.zeros(3, _F), np.zeros(3, _F)
        for i in range(-REACH, width):
            entering = plane[row, i + REACH] if i + REACH < width else _F(0)
            leaving = plane[row, i - REACH - 2] if i >= REACH + 2 else _F(0)
            for k in range(3):
                # Products in float64 stand for the reference's fused multiply-adds.
                swing = _F(np.float64(_FEEDBACK[k]) * last[k] - before[k])
                before[k] = last[k]
                last[k] = np.float64(_INPUT_GAINS[k]) * (entering + leaving) + swing
            blurred[max(i, 0), row] = last[0] + last[1] + last[2]
    return blurred


@fast_kernel
def _to_maps(x: np.ndarray, y: np.ndarray, moments: np.ndarray) -> None:
    """Replace the first three moments by the maps."""
    first, second, third, fourth = moments[0], moments[1], moments[2], moments[3]
    for i in range(len(x)):
        mean_x, shift = first[i], second[i]
        mean_y, bias = mean_x + shift, shift * shift
        spread = fourth[i] - mean_x * mean_x - mean_y * mean_y + _CONTRAST
        detail = abs(x[i] - mean_x)
        edge = (abs(y[i] - mean_y) - detail) / (_F(1) + detail)
        first[i] = bias + (_F(1) - bias) * (third[i] - bias) / spread
        second[i] = max(edge, _F(0))
        third[i] = max(-edge, _F(0))


@fast_kernel
def _power_sums(maps: np.ndarray, top: int, bottom: int, left: int, right: int) -> np.ndarray:
    sums = np.zeros((2, 3))
    for kind in range(3):
        for row in range(top, bottom):
            values = maps[kind, row, left:right]
            plain = fourth = 0.0  # In float32, a faint error's fourth power would underflow.
            for i in range(len(values)):
                value = np.float64(values[i])
                plain += value
                fourth += (value * value) * (value * value)
            sums[0, kind] += plain
            sums[1, kind] += fourth
    return sums
