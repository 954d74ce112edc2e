"""SSIMULACRA2's gradient, which the prior for the eye is trained with.

It retraces the score's own steps backwards, and so shares their private parts.
"""

from functools import partial

import numpy as np

from inpaintcodec.metrics import opsin
from inpaintcodec.metrics.error_maps import _CONTRAST, REACH, _blur, _moments
from inpaintcodec.metrics.opsin import (
    _ABSORBANCE,
    _BLACK,
    _GAIN,
    _KNEE,
    _LIFT,
    _TOE,
    _two_fifths_power,
)
from inpaintcodec.metrics.ssimulacra2 import (
    _X_GAIN,
    _error,
    _halved,
    _judged,
    _light_of_planes,
    _measure,
    _mirror_indices,
    _mirrored,
    _part,
    _planes_that_count,
    _Scale,
    _Tile,
    _tiles,
    score_of,
)
from inpaintcodec.runtime.jit import fast_kernel
from inpaintcodec.runtime.parallel import thread_map

_F = np.float32


class Judge:
    """Judges pictures against ``original``. All are (3, H, W) arrays of sRGB from 0 to 255.

    Samples need not be whole, and are clipped to that range.
    """

    def __init__(self, original: np.ndarray) -> None:
        self._original = _mirrored(original, 1)

    def score(self, picture: np.ndarray) -> float:
        """Return the picture's SSIMULACRA2."""
        return score_of(_error(self._measure(_mirrored(picture, 1))))

    def gradient(self, picture: np.ndarray) -> tuple[float, np.ndarray]:
        """Return the score, and the derivative of log(error) by each sample.

        It is zero at a clipped sample that a step against it would take further out of range.
        """
        padded = _mirrored(picture, 1)
        measured = self._measure(padded)
        error = _error(measured)
        gradient = None
        while measured:  # From the coarsest scale, each of which is then freed.
            scale, norms = measured.pop()
            samples = None if measured else padded
            gradient = _descend(scale, _factors(scale, norms, error), gradient, samples)
        assert gradient is not None
        return score_of(error), _folded(gradient, picture.shape)

    def _measure(self, picture: np.ndarray) -> list[tuple[_Scale, np.ndarray]]:
        first, second = (partial(_light_of_planes, one) for one in (self._original, picture))
        return _measure(picture.shape[1:], first, second)


def _factors(scale: _Scale, norms: np.ndarray, error: float) -> np.ndarray:
    """Return what ``map_gradient`` needs to differentiate log(error), for each plane."""
    divisors = np.full(norms.shape, error * scale.shape[0] * scale.shape[1])
    divisors[:, 1] *= norms[:, 1] ** 3
    # A map that is all but zero has no direction, and its factor would overflow.
    factors = np.divide(scale.weights, divisors, np.zeros(norms.shape), where=norms > 1e-9)
    return factors.astype(np.float32)


def _descend(
    scale: _Scale, factors: np.ndarray, coarser: np.ndarray | None, samples: np.ndarray | None
) -> np.ndarray:
    """Return the gradient of this scale and the coarser ones: by light, or by sRGB ``samples``."""
    gradient = np.empty((3, *scale.shape), np.float32)

    def differentiate(tile: _Tile) -> None:
        first = opsin.xyb_of_light(scale.original(tile.window))
        second = opsin.xyb_of_light(scale.picture(tile.window))
        by_xyb = np.zeros(_part(second, tile.core).shape, np.float32)
        for plane in _planes_that_count(scale):
            slopes = map_gradient(_judged(first, plane), _judged(second, plane), factors[plane])
            by_xyb[plane] = slopes[tile.core]
        by_xyb[0] *= _X_GAIN
        by_xyb[1] -= by_xyb[2]
        result = gradient_by_light(by_xyb, _part(second, tile.core))
        if coarser is not None:
            add_halving_adjoint(_part(coarser, _halved(tile.place)), result)
        if samples is not None:
            result = gradient_by_samples(result, _part(samples, tile.place))
        _part(gradient, tile.place)[:] = result

    thread_map(differentiate, _tiles(scale.shape, 2 * REACH))
    return gradient


def _folded(gradient: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Apply the adjoint of ``_mirrored``."""
    if gradient.shape == shape:
        return gradient
    folded = np.zeros(shape, np.float32)
    np.add.at(folded, np.ix_(np.arange(3), *map(_mirror_indices, shape[1:])), gradient)
    return folded


def map_gradient(original: np.ndarray, picture: np.ndarray, factors: np.ndarray) -> np.ndarray:
    """Differentiate the sum of ``factors[0] * maps + factors[1] * maps**4 / 4`` by ``picture``."""
    slopes = _moments(original, picture)
    _to_slopes(original.reshape(-1), picture.reshape(-1), slopes.reshape(4, -1), factors)
    by_mean, by_error, by_energy = _blur(slopes[1:])  # The blur is its own adjoint.
    return slopes[0] + by_mean + by_error * (picture - original) + by_energy * picture


@fast_kernel
def _to_slopes(x: np.ndarray, y: np.ndarray, moments: np.ndarray, factors: np.ndarray) -> None:
    """Replace the moments by the derivatives by y, mean(y), mean(e²) / 2 and mean(y²) / 2."""
    first, second, third, fourth = moments[0], moments[1], moments[2], moments[3]
    structure_1, ringing_1, blurring_1 = factors[0, 0], factors[0, 1], factors[0, 2]
    structure_4, ringing_4, blurring_4 = factors[1, 0], factors[1, 1], factors[1, 2]
    for i in range(len(x)):
        mean_x, shift = first[i], second[i]
        mean_y, bias = mean_x + shift, shift * shift
        inverse = _F(1) / (fourth[i] - mean_x * mean_x - mean_y * mean_y + _CONTRAST)
        ratio = (third[i] - bias) * inverse
        structure = bias + (_F(1) - bias) * ratio
        by_structure = _F(2) * (structure_1 + structure_4 * structure * structure * structure)
        by_error = by_structure * (_F(1) - bias) * inverse
        by_energy = -by_error * ratio

        detail, contrast = abs(x[i] - mean_x), y[i] - mean_y
        masking = _F(1) / (_F(1) + detail)
        edge = (abs(contrast) - detail) * masking
        cube = edge * edge * edge
        by_edge = ringing_1 + ringing_4 * cube if edge > _F(0) else blurring_4 * cube - blurring_1
        by_sample = by_edge * (masking if contrast > _F(0) else -masking)

        by_shift = (by_structure * (_F(1) - ratio) - by_error) * shift
        first[i] = by_sample
        second[i] = by_shift - by_energy * mean_y - by_sample
        third[i] = by_error
        fourth[i] = by_energy


def add_halving_adjoint(by_half: np.ndarray, gradient: np.ndarray) -> None:
    """Add to ``gradient`` what a gradient by its halved picture makes of it."""
    _, height, width = gradient.shape
    share = 0.25 * by_half
    share[:, height // 2 :] *= 2
    share[..., width // 2 :] *= 2
    rows = np.empty((*share.shape[:2], width), _F)
    rows[..., ::2], rows[..., 1::2] = share, share[..., : width // 2]
    gradient[:, ::2] += rows
    gradient[:, 1::2] += rows[:, : height // 2]


def gradient_by_light(gradient: np.ndarray, planes: np.ndarray) -> np.ndarray:
    """Turn a gradient by the XYB ``planes`` into one by the light that they came from."""
    result = np.array(gradient, _F, order="C")
    _absorb_adjoint(*result.reshape(3, -1), *np.ascontiguousarray(planes).reshape(3, -1))
    return result


def gradient_by_samples(gradient: np.ndarray, picture: np.ndarray) -> np.ndarray:
    """Turn a gradient by light into one by the sRGB samples of ``picture``.

    A clipped sample keeps its gradient only if a step against it leads back towards the range.
    """
    result = np.array(picture, _F, order="C")
    _linearise_adjoint(result.reshape(-1), np.ascontiguousarray(gradient).reshape(-1))
    return result


@fast_kernel
def _linearise_adjoint(samples: np.ndarray, gradient: np.ndarray) -> None:
    for i in range(len(samples)):
        sample = min(max(samples[i], _F(0)), _F(255))
        base = sample * _GAIN + _LIFT
        power = _F(2.4) * _GAIN * base * _two_fifths_power(base)
        slope = power if sample > _KNEE else _TOE
        outward = (samples[i] - sample) * gradient[i] < _F(0)
        samples[i] = _F(0) if outward else slope * gradient[i]


@fast_kernel
def _absorb_adjoint(
    first: np.ndarray,
    second: np.ndarray,
    third: np.ndarray,
    x: np.ndarray,
    y: np.ndarray,
    b: np.ndarray,
) -> None:
    mix = _ABSORBANCE
    for i in range(len(first)):
        long, medium, short = y[i] + x[i] + _BLACK, y[i] - x[i] + _BLACK, b[i] + _BLACK
        by_long = (second[i] + first[i]) / (_F(6) * long * long)
        by_medium = (second[i] - first[i]) / (_F(6) * medium * medium)
        by_short = third[i] / (_F(3) * short * short)
        first[i] = mix[0, 0] * by_long + mix[1, 0] * by_medium + mix[2, 0] * by_short
        second[i] = mix[0, 1] * by_long + mix[1, 1] * by_medium + mix[2, 1] * by_short
        third[i] = mix[0, 2] * by_long + mix[1, 2] * by_medium + mix[2, 2] * by_short
