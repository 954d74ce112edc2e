"""SSIMULACRA2 (Sneyers 2023, version 2.1).

The error is a weighted sum of the 1-norms and 4-norms of three error maps, over the three planes of
XYB at up to six scales. The score falls from 100 as the error grows. Each scale is judged in tiles,
so that only the reduced pictures are ever held whole: a third of the picture's size each.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from inpaintcodec.format.grid import Box, haloed
from inpaintcodec.images.channels import colour_and_alpha, peak_of
from inpaintcodec.metrics import opsin
from inpaintcodec.metrics.error_maps import REACH, map_sums, reference_structure
from inpaintcodec.metrics.fidelity import matching_colours
from inpaintcodec.runtime.parallel import thread_map

# A row for each plane and scale, finest first: the 1-norms of structure, ringing and blurring, and
# then their 4-norms.
_WEIGHTS = np.array(
    [
        [0, 0.000738, 0, 0, 0.000779, 0],  # X
        [0, 0.000437, 0, 1.104173, 0.000663, 0.000152],
        [0, 0.00164, 0, 1.842246, 11.44117, 0],
        [0.000799, 0.000177, 0, 1.878759, 10.94907, 0],
        [0.000729, 0.9677937, 0, 0.00014, 0.9981767, 0.000319],
        [0.000455, 0, 0, 0.00136, 0, 0],
        [0, 0, 0, 7.46689, 0, 17.44583],  # Y
        [0.000624, 0, 0, 6.683678, 0.000377, 1.02789],
        [225.2052, 0, 0, 19.21324, 0.00114, 0.00124],
        [176.3932, 0, 0, 24.43301, 0.285208, 0.000449],
        [0, 0, 0, 34.77906, 44.83563, 0],
        [0, 0, 0, 0, 0, 0],
        [0, 0.000868, 0, 0, 0, 0],  # B
        [0, 0.000531, 0, 0.000165, 0, 0],
        [0, 0, 0, 0.000418, 0.00173, 0],
        [0.00208, 0, 0, 8.826983, 23.19243, 0],
        [95.10805, 0.9863978, 0.9834383, 0.00123, 171.2667, 0.9807859],
        [0, 0, 0, 0.000513, 0, 0.000109],
    ]
)
# Leaving out the planes with no greater weight halves the work, and moves a score by under 0.02.
_LEAST_WEIGHT = 0.01
# The reference's rounding shows in the 1-norms of structure that weigh more: small planes.
_ROUNDING_WEIGHT = 10

_ERROR_GAIN, _EXPONENT = 0.9562382616834844, 0.6276336467831387
_CUBIC = (6.248496625763138e-05, -0.020884521182843837, 2.326765642916932)

_MOST_SCALES, _LEAST_SIDE = 6, 8
# The planes that are judged are 14 X + 0.42, Y + 0.01 and B - Y + 0.55.
_X_GAIN, _OFFSETS = 14, (0.42, 0.01, 0.55)
_BACKGROUNDS = (0.1 * 255, 0.9 * 255)
# Larger tiles leave the cache, and smaller ones are mostly halo. Both sides are even.
_TILE_HEIGHT, _TILE_WIDTH = 128, 256
# The half of a larger scale is worked out again where it is needed, to spare memory.
_MOST_PIXELS_KEPT = 8_000_000

_Light = Callable[[Box], np.ndarray]
"""Gives a picture's linear light in a window."""


class _Tile(NamedTuple):
    place: Box
    window: Box  # The place and its halo.
    core: Box  # The place, within the window.


class _Scale(NamedTuple):
    shape: tuple[int, int]
    original: _Light
    picture: _Light
    weights: np.ndarray  # By plane, norm and map.


def ssimulacra2(original: np.ndarray, decoded: np.ndarray) -> float:
    """Return the score: 100 for equal pictures, about 70 for good ones, and under 0 for the worst.

    Samples are taken as sRGB. As in the reference program, transparent pictures are laid over a
    dark and a light grey, and the worse score counts. A ``decoded`` without alpha is given the
    original's. A side under 8 pixels is mirrored up to 8.
    """
    matching_colours(original, decoded)  # Mirroring could hide a difference in size.
    original, decoded = _mirrored(original, 0), _mirrored(decoded, 0)
    first, second, alpha = matching_colours(original, decoded)
    own_alpha = colour_and_alpha(decoded)[1]
    second_alpha = alpha if own_alpha is None else own_alpha
    errors = []
    for background in _BACKGROUNDS[: 1 if second_alpha is None else 2]:
        lights = (
            partial(_light_of_pixels, first, alpha, background),
            partial(_light_of_pixels, second, second_alpha, background),
        )
        errors.append(_error(_measure(first.shape[:2], *lights)))
    return score_of(max(errors))


def xyb(picture: np.ndarray) -> np.ndarray:
    """Return X, Y and B for (3, H, W) sRGB samples. Y runs from 0 for black to 0.845 for white."""
    planes = np.empty(picture.shape, np.float32)

    def convert(tile: _Tile) -> None:
        _part(planes, tile.place)[:] = opsin.xyb_of_light(_light_of_planes(picture, tile.place))

    thread_map(convert, _tiles(picture.shape[1:], 0))
    return planes


def score_of(error: float) -> float:
    """Map the weighted sum of the error maps' norms to the score."""
    return float(100 - 10 * np.polyval([*_CUBIC, 0], _ERROR_GAIN * max(error, 0)) ** _EXPONENT)


def error_of(score: float) -> float:
    roots = np.roots([*_CUBIC, -((max(100 - score, 0) / 10) ** (1 / _EXPONENT))])
    return float(roots[np.argmin(abs(roots.imag))].real / _ERROR_GAIN)


def _measure(
    shape: tuple[int, int], original: _Light, picture: _Light
) -> list[tuple[_Scale, np.ndarray]]:
    """Return each scale, and its norms in the order of its weights."""
    shapes = [shape]
    while len(shapes) < _MOST_SCALES and min(shapes[-1]) >= _LEAST_SIDE:
        shapes.append(_half_of(shapes[-1]))
    # With fewer than six scales, the reference still reads its weights one after another.
    weights = _WEIGHTS[: 3 * len(shapes)].reshape(3, -1, 2, 3)
    measured = []
    for level, size in enumerate(shapes):
        scale = _Scale(size, original, picture, weights[:, level])
        is_kept = size[0] * size[1] <= _MOST_PIXELS_KEPT
        halves = np.empty((2 * is_kept, 3, *_half_of(size)), np.float32)
        rounded = np.flatnonzero(scale.weights[:, 0, 0] > _ROUNDING_WEIGHT).tolist()
        kept = {plane: np.empty((2, *size), np.float32) for plane in rounded}
        sums = thread_map(partial(_measure_tile, scale, halves, kept), _tiles(size, REACH))
        norms = np.sum(sums, axis=0) / (size[0] * size[1])
        norms[:, 1] **= 0.25
        for plane, pair in kept.items():
            norms[plane, 0, 0] = reference_structure(*pair)
        measured.append((scale, norms))
        if is_kept:
            original, picture = (partial(_part, half) for half in halves)
        else:
            original, picture = (partial(_light_of_halves, one) for one in (original, picture))
    return measured


def _light_of_halves(finer: _Light, window: Box) -> np.ndarray:
    rows, columns = (slice(2 * span.start, 2 * span.stop) for span in window)
    light = finer((rows, columns))
    half = np.empty((3, *_half_of(light.shape[1:])), np.float32)
    opsin.halve(light, half)
    return half


def _measure_tile(
    scale: _Scale, halves: np.ndarray, kept: dict[int, np.ndarray], tile: _Tile
) -> np.ndarray:
    """Return a tile's sums, and write its share of the next scale and of the planes ``kept``."""
    lights = scale.original(tile.window), scale.picture(tile.window)
    for half, light in zip(halves, lights, strict=False):
        opsin.halve(_part(light, tile.core), _part(half, _halved(tile.place)))
    first, second = map(opsin.xyb_of_light, lights)
    sums = np.zeros(scale.weights.shape)
    for plane in _planes_that_count(scale):
        pair = _judged(first, plane), _judged(second, plane)
        sums[plane] = map_sums(*pair, tile.core)
        if plane in kept:
            _part(kept[plane], tile.place)[:] = _part(np.array(pair), tile.core)
    return sums


def _error(measured: list[tuple[_Scale, np.ndarray]]) -> float:
    return float(sum(np.sum(scale.weights * norms) for scale, norms in measured))


def _planes_that_count(scale: _Scale) -> list[int]:
    return [plane for plane in range(3) if scale.weights[plane].max() > _LEAST_WEIGHT]


def _judged(planes: np.ndarray, plane: int) -> np.ndarray:
    x, y, b = planes
    return (_X_GAIN * x if plane == 0 else y if plane == 1 else b - y) + _OFFSETS[plane]


def _light_of_planes(picture: np.ndarray, window: Box) -> np.ndarray:
    return opsin.linear_light(_part(picture, window))


def _light_of_pixels(
    colour: np.ndarray, alpha: np.ndarray | None, background: float, window: Box
) -> np.ndarray:
    samples = np.moveaxis(colour[window], 2, 0).astype(np.float32, order="C")
    samples *= 255 / peak_of(colour)
    if alpha is not None:
        samples = background + (samples - background) * (alpha[window] / peak_of(alpha))
    return opsin.linear_light(np.broadcast_to(samples, (3, *samples.shape[1:])))


def _tiles(shape: tuple[int, ...], halo: int) -> list[_Tile]:
    return [_Tile(*boxes) for boxes in haloed(shape, (_TILE_HEIGHT, _TILE_WIDTH), halo)]


def _part(planes: np.ndarray, window: Box) -> np.ndarray:
    return planes[:, window[0], window[1]]


def _half_of(shape: tuple[int, int]) -> tuple[int, int]:
    return (shape[0] + 1) // 2, (shape[1] + 1) // 2


def _halved(window: Box) -> Box:
    rows, columns = (slice(span.start // 2, (span.stop + 1) // 2) for span in window)
    return rows, columns


def _mirror_indices(length: int) -> np.ndarray:
    return np.pad(np.arange(length), (0, max(_LEAST_SIDE - length, 0)), "symmetric")


def _mirrored(array: np.ndarray, row_axis: int) -> np.ndarray:
    for axis in (row_axis, row_axis + 1):
        if array.shape[axis] < _LEAST_SIDE:
            array = array.take(_mirror_indices(array.shape[axis]), axis)
    return array
