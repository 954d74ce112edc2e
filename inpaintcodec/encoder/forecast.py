"""A first guess at the points and the error of each plane, before any mask exists.

A stored point does about the work of a wavelet coefficient, so the guess counts the Haar
coefficients that would be worth their bits.
"""

import numpy as np

from inpaintcodec.encoder.distortion import SquaredError
from inpaintcodec.runtime.jit import fast_kernel
from inpaintcodec.runtime.parallel import thread_map

# Points to a kept coefficient, and error against that of the dropped ones, on training pictures.
_POINTS_PER_COEFFICIENT = 0.9
_ERROR_SHARE = 0.7
_OFF_GRID = 5
# Of L, in the middle of the finest bands.
_FINEST_EIGENVALUE = 3.5
_BINS_PER_OCTAVE = 4
_LOWEST_OCTAVE, _HIGHEST_OCTAVE = -24, 48
_BINS = (_HIGHEST_OCTAVE - _LOWEST_OCTAVE) * _BINS_PER_OCTAVE


class Forecast:
    """Points and error as functions of the error that one point must save."""

    def __init__(self, distortion: SquaredError) -> None:
        self.savings = 2.0 ** (_LOWEST_OCTAVE + np.arange(_BINS) / _BINS_PER_OCTAVE)
        counts = np.array(thread_map(lambda plane: histogram(plane, distortion), distortion.planes))
        kept = np.cumsum(counts[:, ::-1], axis=1)[:, ::-1]
        energy = counts * self.savings * 2 ** (0.5 / _BINS_PER_OCTAVE)
        self.points = 1 + kept * _POINTS_PER_COEFFICIENT
        self.error = (np.cumsum(energy, axis=1) - energy) * _ERROR_SHARE

    def points_at(self, saving: float) -> list[float]:
        """Return each plane's points."""
        return [float(np.interp(saving, self.savings, points)) for points in self.points]

    def saving_where(self, met: np.ndarray) -> float:
        """Return the least saving for which ``met``, an array over ``savings``, holds."""
        return float(self.savings[np.argmax(met) if met.any() else -1])


def histogram(plane: np.ndarray, distortion: SquaredError) -> np.ndarray:
    """Count a plane's Haar coefficients by the distortion that each would save."""
    counts, eigenvalue, importance = np.zeros(_BINS), _FINEST_EIGENVALUE, distortion.importance
    importance = np.ones((1, 1), np.float32) if importance is None else importance
    # Off the dyadic grid, where the edges of drawings tend to lie and would be counted as free.
    plane = np.pad(plane, [(_OFF_GRID * (size > 2 * _OFF_GRID), 0) for size in plane.shape], "edge")
    while plane.size > 1:
        coarse = np.empty([max(size // 2, 1) for size in plane.shape], np.float32)
        sides = zip(importance.shape, coarse.shape, strict=True)
        under = tuple(np.arange(few) * many // few for many, few in sides)
        _haar(plane, coarse, (distortion.frequency_weight(eigenvalue), importance, *under), counts)
        plane, eigenvalue = coarse, eigenvalue / 4
    return counts


@fast_kernel
def _haar(
    plane: np.ndarray,
    coarse: np.ndarray,
    weights: tuple[float, np.ndarray, np.ndarray, np.ndarray],
    counts: np.ndarray,
) -> None:
    """Take one level. A plane that is one pixel high or wide is halved along the other axis."""
    weight, importance, rows, columns = weights
    down, across = int(len(plane) > 1), int(plane.shape[1] > 1)
    scale = 0.5 if down and across else 0.125**0.5
    for y in range(len(coarse)):
        upper, lower, importances = plane[y << down], plane[(y << down) + down], importance[rows[y]]
        for x in range(coarse.shape[1]):
            left = np.uint64(x << across)
            right = left + np.uint64(across)
            a, b, c, d = upper[left], upper[right], lower[left], lower[right]
            coarse[y, x] = scale * (a + b + c + d)
            for detail in (a - b + c - d, a + b - c - d, a - b - c + d):
                saving = (scale * detail) ** 2 * weight * importances[np.uint64(columns[x])]
                # The exponent of its fourth power counts quarters of an octave.
                exponent = np.float64(saving**4).view(np.int64) >> 52
                place = exponent - 1023 - _BINS_PER_OCTAVE * _LOWEST_OCTAVE
                if place >= 0 and place < _BINS:
                    counts[np.uint64(place)] += 1
