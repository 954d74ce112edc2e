"""The learned prior on whole pictures, a tile at a time so that its memory is bounded."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from inpaintcodec.format.grid import Box, haloed
from inpaintcodec.format.prior.features import Setting, feature_writer
from inpaintcodec.format.prior.network import GRAIN, REACH, Network
from inpaintcodec.runtime.jit import fast_kernel
from inpaintcodec.runtime.parallel import in_stages

FULL_STRENGTH = 6
"""The strength code that applies the network's correction as it is."""
STRONGEST = 7

# The longest side of a tile. Larger spends less time on overlap, and more memory.
_TILE = 1024
_CELL = 4


def corrections(
    planes: Sequence[np.ndarray], masks: Sequence[np.ndarray], setting: Setting
) -> list[np.ndarray]:
    """Return what the prior would add to each inpainted colour plane, at full strength."""
    result = [np.empty(plane.shape, np.float32) for plane in planes]
    steps = [_tile_step(side) for side in planes[0].shape]
    for write, read, inner in haloed(planes[0].shape, steps, REACH):
        for whole, part in zip(result, _correct(planes, masks, setting, read), strict=True):
            whole[write] = part[inner]
    return result


def _tile_step(side: int) -> int:
    """Share a side evenly among the fewest tiles, in whole cells."""
    count = -(-side // _TILE)
    return -(-side // (count * _CELL)) * _CELL


def strengthen(
    planes: Sequence[np.ndarray], changes: Sequence[np.ndarray], strengths: tuple[int, int]
) -> None:
    """Add the corrections to the first planes, with one strength for luma and one for chroma.

    The corrections are used up.
    """
    for index, (plane, change) in enumerate(zip(planes, changes, strict=False)):
        change *= np.float32(strengths[index > 0] / FULL_STRENGTH)
        plane += change


def _correct(
    planes: Sequence[np.ndarray], masks: Sequence[np.ndarray], setting: Setting, box: Box
) -> np.ndarray:
    """Return a box's corrections, padded to whole cells at the bottom and right."""
    padding = [(0, -size % _CELL) for size in planes[0][box].shape]
    padded = [np.pad(plane[box], padding, "edge") for plane in planes]
    drawn = [np.pad(mask[box], padding) for mask in masks]
    changes = np.empty((len(planes), *padded[0].shape), np.float32)
    network = Network(changes.shape[1] // 2, changes.shape[2] // 2, setting.weights)
    describe = feature_writer(padded, drawn, setting, network.features.inner)
    unpack = partial(_unpack, padded=network.outputs.padded, scale=setting.unit, planes=changes)
    in_stages([describe, *network.stages(), unpack], changes.shape[1] // 2, GRAIN)
    return changes


@fast_kernel
def _unpack(start: int, stop: int, padded: np.ndarray, scale: float, planes: np.ndarray) -> None:
    for y in range(2 * start, 2 * stop):
        for plane in range(len(planes)):
            source, row = padded[y // 2 + 1], planes[plane, y]
            left, right = np.uint64(4 * plane + 2 * (y % 2)), np.uint64(4 * plane + 2 * (y % 2) + 1)
            for x in range(len(row) // 2):
                row[2 * x] = source[x + 1, left] * scale
                row[2 * x + 1] = source[x + 1, right] * scale
