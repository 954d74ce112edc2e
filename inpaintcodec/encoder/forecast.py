"""A first guess at the points and the error of each plane, before any mask exists.

A stored point does about the work of a wavelet coefficient, so the guess counts the Haar
coefficients that would be worth their bits.
"""

import numpy as np

from inpaintcodec.encoder.distortion import SquaredError

# Points to a kept coefficient, and error against that of the dropped ones, on training pictures.
_POINTS_PER_COEFFICIENT = 0.9
_ERROR_SHARE = 0.7
_OFF_GRID = 5
# Of L, in the middle of the finest bands.
_FINEST_EIGENVALUE = 3.5
_BINS_PER_OCTAVE = 4
_LOWEST_OCTAVE, _HIGHEST_OCTAVE = -24, 48


class Forecast:
    """Points and error as functions of the error that one point must save."""

    def __init__(self, distortion: SquaredError) -> None:
        bins = (_HIGHEST_OCTAVE - _LOWEST_OCTAVE) * _BINS_PER_OCTAVE
        self.savings = 2.0 ** (_LOWEST_OCTAVE + np.arange(bins) / _BINS_PER_OCTAVE)
        counts = np.array([_histogram(plane, bins, distortion) for plane in distortion.planes])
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


def _histogram(plane: np.ndarray, bins: int, distortion: SquaredError) -> np.ndarray:
    counts, eigenvalue = np.zeros(bins), _FINEST_EIGENVALUE
    # Off the dyadic grid, where the edges of drawings tend to lie and would be counted as free.
    plane = np.pad(plane, [(_OFF_GRID * (size > 2 * _OFF_GRID), 0) for size in plane.shape], "edge")
    while plane.size > 1:
        bands = [plane]
        for axis in np.flatnonzero(np.array(plane.shape) > 1):
            bands = [half for band in bands for half in _haar(band, int(axis))]
        plane = bands[0]
        weights = np.full(plane.shape, distortion.frequency_weight(eigenvalue), np.float32)
        if (importance := distortion.importance) is not None:
            sides = zip(importance.shape, plane.shape, strict=True)
            weights *= importance[np.ix_(*(np.arange(few) * many // few for many, few in sides))]
        eigenvalue /= 4
        for band in bands[1:]:
            octaves = np.log2(np.square(band) * weights + np.float32(1e-30)) - _LOWEST_OCTAVE
            classes = (octaves[octaves >= 0] * _BINS_PER_OCTAVE).astype(np.intp)
            counts += np.bincount(classes, minlength=bins)[:bins]
    return counts


def _haar(band: np.ndarray, axis: int) -> tuple[np.ndarray, np.ndarray]:
    lines = np.moveaxis(band, axis, 0)
    odd = lines[1::2]
    even = lines[::2][: len(odd)]
    scale = np.float32(0.5**0.5)
    return np.moveaxis((even + odd) * scale, 0, axis), np.moveaxis((even - odd) * scale, 0, axis)
