"""The learned prior on whole pictures, a tile at a time so that its memory is bounded."""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from inpaintcodec.jit import fast_kernel
from inpaintcodec.parallel import for_chunks
from inpaintcodec.prior import network
from inpaintcodec.prior.convolution import Maps
from inpaintcodec.prior.features import (
    CHANNELS,
    Setting,
    pull_back_features,
    to_blocks,
    write_features,
)

FULL_STRENGTH = 6
"""The strength code that applies the network's correction as it is."""
STRONGEST = 7

# The longest side of a tile. Larger spends less time on overlap, and more memory.
_TILE = 1024
_CELL = 4
_ROWS_A_CHUNK = 32

Box = tuple[slice, slice]


class _Tile(NamedTuple):
    """Pixels to read, pixels to write, and where the second lie within the first."""

    read: Box
    write: Box
    inner: Box


def corrections(
    planes: Sequence[np.ndarray], masks: Sequence[np.ndarray], setting: Setting
) -> list[np.ndarray]:
    """Return what the prior would add to each inpainted colour plane, at full strength."""
    result = [np.empty(plane.shape, np.float32) for plane in planes]
    for tile in _tiles(planes[0].shape, network.REACH):
        changes = _correct(_features(planes, masks, setting, tile.read), setting)
        for whole, part in zip(result, changes, strict=True):
            whole[tile.write] = part[tile.inner]
    return result


def strengthen(
    planes: Sequence[np.ndarray], changes: Sequence[np.ndarray], strengths: tuple[int, int]
) -> None:
    """Add the corrections to the first planes, with one strength for luma and one for chroma.

    The corrections are used up.
    """
    for index, (plane, change) in enumerate(zip(planes, changes, strict=False)):
        change *= np.float32(strengths[index > 0] / FULL_STRENGTH)
        plane += change


def descent(
    planes: Sequence[np.ndarray],
    masks: Sequence[np.ndarray],
    setting: Setting,
    goals: Sequence[np.ndarray],
    visible: np.ndarray | None = None,
) -> tuple[list[np.ndarray], float]:
    """Return minus the gradient of ½‖plane + correction − goal‖², and the squared error.

    Each tile counts the error of its own pixels, so the tiles' gradients add up exactly.
    """
    result = [np.zeros(plane.shape, np.float32) for plane in planes]
    error = 0.0
    for tile in _tiles(planes[0].shape, network.REACH):
        gates: network.Gates = {}
        features = _features(planes, masks, setting, tile.read)
        inputs = features.inner.copy()
        changes, gradient = _correct(features, setting, gates), features.like()
        for index, change in enumerate(changes):
            miss = goals[index][tile.write] - planes[index][tile.write] - change[tile.inner]
            if visible is not None:
                miss *= visible[tile.write]
            error += float(np.square(miss).sum(dtype=np.float64))
            result[index][tile.write] += miss
            change[:] = 0
            change[tile.inner] = miss
            _blocks_of(gradient, index)[:] = to_blocks(change[..., None])[..., 0]
        by_features = network.backward(gradient, gates).inner
        for index, whole in enumerate(result):
            _add_unpadded(whole[tile.read], pull_back_features(by_features, inputs, index))
    return result, error


def _features(
    planes: Sequence[np.ndarray], masks: Sequence[np.ndarray], setting: Setting, box: Box
) -> Maps:
    """Describe a box, which is padded to whole cells at the bottom and right."""
    padding = [(0, -size % _CELL) for size in planes[0][box].shape]
    padded = [np.pad(plane[box], padding, "edge") for plane in planes]
    features = Maps(len(padded[0]) // 2, padded[0].shape[1] // 2, CHANNELS)
    write_features(padded, [np.pad(mask[box], padding) for mask in masks], setting, features.inner)
    return features


def _correct(
    features: Maps, setting: Setting, gates: network.Gates | None = None
) -> list[np.ndarray]:
    outputs = network.forward(features, gates)
    shape = (2 * features.height, 2 * features.width)
    changes = np.empty((setting.planes, *shape), np.float32)
    scale = np.float32(setting.unit)
    for_chunks(_unpack, outputs.height, _ROWS_A_CHUNK, outputs.padded, scale, changes)
    return list(changes)


@fast_kernel
def _unpack(start: int, stop: int, padded: np.ndarray, scale: float, planes: np.ndarray) -> None:
    for y in range(2 * start, 2 * stop):
        for plane in range(len(planes)):
            source, row, channel = padded[y // 2 + 1, 1:], planes[plane, y], 4 * plane + 2 * (y % 2)
            for x in range(len(row) // 2):
                row[2 * x] = source[x, channel] * scale
                row[2 * x + 1] = source[x, channel + 1] * scale


def _blocks_of(maps: Maps, plane: int) -> np.ndarray:
    return maps.inner[..., 4 * plane : 4 * plane + 4].reshape(maps.height, maps.width, 2, 2)


def _add_unpadded(total: np.ndarray, padded: np.ndarray) -> None:
    """Add the adjoint of padding by the edge pixels."""
    height, width = total.shape
    padded[height - 1] += padded[height:].sum(axis=0)
    padded[:, width - 1] += padded[:, width:].sum(axis=1)
    total += padded[:height, :width]


def _tiles(shape: tuple[int, ...], halo: int) -> Iterator[_Tile]:
    for rows, columns in product(*(_spans(size, halo) for size in shape)):
        yield _Tile(*zip(rows, columns, strict=True))


def _spans(size: int, halo: int) -> list[tuple[slice, slice, slice]]:
    count = -(-size // _TILE)
    length = -(-size // (count * _CELL)) * _CELL
    spans = []
    for start in range(0, size, length):
        first, stop = max(start - halo, 0), min(start + length, size)
        inner = slice(start - first, stop - first)
        spans.append((slice(first, stop + halo), slice(start, stop), inner))
    return spans
