"""A first guess at the points and the error of each plane, before any mask exists.

A stored point does about the work of a wavelet coefficient, so the guess counts the Haar
coefficients that would be worth their bits.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from inpaintcodec.encoder.distortion import TYPICAL_EIGENVALUE, SquaredError
from inpaintcodec.runtime.jit import fast_kernel
from inpaintcodec.runtime.parallel import thread_map

# What a point costs on average: in the file, and with its rounding error counted as bits.
_BITS_PER_POINT, _PRICE = 6.2, 8.6
_HEADER_BYTES = 18
# Points to a kept coefficient, and error against that of the dropped ones, on training pictures.
_POINTS_PER_COEFFICIENT = 0.9
_ERROR_SHARE = 0.7
_OFF_GRID = 5
# Of L, in the middle of the finest bands.
_FINEST_EIGENVALUE = 3.5
_BINS_PER_OCTAVE = 4
_LOWEST_OCTAVE, _HIGHEST_OCTAVE = -36, 48
_BINS = (_HIGHEST_OCTAVE - _LOWEST_OCTAVE) * _BINS_PER_OCTAVE
_SAVINGS = 2.0 ** (_LOWEST_OCTAVE + np.arange(_BINS) / _BINS_PER_OCTAVE)


@dataclass(frozen=True)
class Forecast:
    """Points and error as functions of the multiplier, and the little else that targets go by."""

    counts: np.ndarray
    """For each plane, the coefficients by the distortion that each would save."""
    colour_planes: int
    area: float
    """The pixels that count."""
    span: float
    """The widest range of a plane, on a scale of 0 to 255."""
    importance: float
    frequency_weight: float
    """These two are what a typical point's squared error is multiplied by."""

    @classmethod
    def of(
        cls, distortion: SquaredError, colours: int, area: int, unit: float, stretch: float
    ) -> Forecast:
        """Look at the planes. ``unit`` and ``stretch`` are those of their job."""
        planes = distortion.planes
        counts = np.array(thread_map(lambda plane: _histogram(plane, distortion, unit), planes))
        span = max(float(np.ptp(plane)) for plane in planes[:colours]) * stretch / colours**0.5
        weights = distortion.scale, float(distortion.frequency_weight(TYPICAL_EIGENVALUE))
        return cls(counts, colours, area, span, *weights)

    @classmethod
    def of_samples(cls, samples: Sequence[tuple[Forecast, float]]) -> Forecast:
        """Combine the forecasts of some tiles, each of which stands for so many."""
        parts, weights = zip(*samples, strict=True)
        by_kind = [np.split(part.counts, [part.colour_planes]) for part in parts]
        counts = np.tensordot(weights, [[kind.sum(axis=0) for kind in one] for one in by_kind], 1)
        area = sum(part.area * weight for part, weight in samples)
        span = max(part.span for part in parts)
        importance = math.exp(np.mean([math.log(part.importance) for part in parts]))
        return replace(
            parts[0], counts=counts, colour_planes=1, area=area, span=span, importance=importance
        )

    def counts_at(self, multiplier: float) -> list[float]:
        return [float(np.interp(multiplier * _PRICE, _SAVINGS, one)) for one in self._points]

    def size_at(self, multiplier: float) -> float:
        return _HEADER_BYTES + sum(self.counts_at(multiplier)) * _BITS_PER_POINT / 8

    def counts_with(self, count: int) -> tuple[float, list[float]]:
        """Return what the weakest of ``count`` first points saves, and each plane's points then."""
        multiplier = _least_multiplier(self._points[0] <= count)
        others = self.counts_at(multiplier)[1:]
        return multiplier * _PRICE, [count, *(min(other, count) for other in others)]

    def multiplier_for_size(self, size: int) -> float:
        points = 8 * (size - _HEADER_BYTES) / _BITS_PER_POINT
        return _least_multiplier(self._points.sum(axis=0) <= max(points, len(self.counts)))

    def multiplier_for_error(self, error: float) -> float:
        """Return the multiplier that leaves a distortion of ``error`` in each pixel."""
        energy = self.counts[: self.colour_planes].sum(axis=0) * _SAVINGS
        left = (np.cumsum(energy) - energy) * _ERROR_SHARE * 2 ** (0.5 / _BINS_PER_OCTAVE)
        return _least_multiplier(left >= min(error * self.area, left[-1]))

    @property
    def _points(self) -> np.ndarray:
        return 1 + np.cumsum(self.counts[:, ::-1], axis=1)[:, ::-1] * _POINTS_PER_COEFFICIENT


def _least_multiplier(is_met: np.ndarray) -> float:
    return float(_SAVINGS[np.argmax(is_met) if is_met.any() else -1]) / _PRICE


def _histogram(plane: np.ndarray, distortion: SquaredError, unit: float) -> np.ndarray:
    """Count a plane's Haar coefficients by the distortion that each would save."""
    counts, eigenvalue, importance = np.zeros(_BINS), _FINEST_EIGENVALUE, distortion.importance
    importance = np.ones((1, 1), np.float32) if importance is None else importance
    # Off the dyadic grid, where the edges of drawings tend to lie and would be counted as free.
    plane = np.pad(plane, [(_OFF_GRID * (size > 2 * _OFF_GRID), 0) for size in plane.shape], "edge")
    while plane.size > 1:
        coarse = np.empty([max(size // 2, 1) for size in plane.shape], np.float32)
        sides = zip(importance.shape, coarse.shape, strict=True)
        under = tuple(np.arange(few) * many // few for many, few in sides)
        weight = float(unit * distortion.frequency_weight(eigenvalue))
        _haar(plane, coarse, (weight, importance, *under), counts)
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
