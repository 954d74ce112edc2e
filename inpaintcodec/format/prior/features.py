"""The prior's inputs and outputs: 2 × 2 blocks of the planes, in units of the quantiser step.

Only differences go in, and they are divided by the step, so one network serves every rate.
Each then passes through (1 + 16 |d|)^¼ − 1 with its sign: raw edges are so much larger than the
rest that training on them stalls.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from inpaintcodec.model import Model
from inpaintcodec.runtime.jit import fast_kernel, inner_fast_kernel
from inpaintcodec.runtime.parallel import Stage

CHANNELS = 32
_PER_PLANE, _DIFFERENCES = 9, 5
_COMPANDING = 16
# The feature of a stored pixel. These scales are part of the format, and bring inputs near 1.
_STORED = 3.0
_STEPS_PER_UNIT = 1 / 4
# A grey picture is shown to the network as the luma of an RGB picture would be.
_GREY_GAIN = 3**0.5
_MID_LUMA = 220.0
_ROWS_PER_PASS = 16


@dataclass(frozen=True)
class Setting:
    """What the prior knows of a whole picture."""

    model: Model
    step: float
    planes: int
    weights: int = 0

    @property
    def unit(self) -> float:
        """The change in a plane that is 1 to the network."""
        return self.step * _STEPS_PER_UNIT

    @property
    def gain(self) -> float:
        """The factor from the first plane to luma."""
        return _GREY_GAIN if self.planes == 1 else 1.0

    @property
    def stiffness(self) -> float:
        """0 for the Laplacian and TV, 1 for the biharmonic model, and between for tension."""
        if self.model.name in ("tension", "biharmonic"):
            return 1 / (1 + self.model.parameter)
        return 0.0


def feature_writer(
    planes: Sequence[np.ndarray], masks: Sequence[np.ndarray], setting: Setting, blocks: np.ndarray
) -> Stage:
    """Return what fills rows of ``blocks``: zeros of half the planes' even sides, by channel."""
    scale = np.float32(_COMPANDING / setting.unit)
    arrays = [
        (np.ascontiguousarray(plane, np.float32), np.ascontiguousarray(mask))
        for plane, mask in zip(planes, masks, strict=True)
    ]
    level = planes[0][::2, ::2] * np.float32(setting.gain / _MID_LUMA) - 1
    log_step = np.clip(np.log2(setting.step * setting.gain) / 2 - 2.5, -2, 2)
    constants = np.array([log_step, 2 * setting.stiffness - 1, setting.planes == 1, 1], np.float32)

    def write_rows(first: int, last: int) -> None:
        # A few rows at a time, so that they stay in the cache from one plane to the next.
        for start in range(first, last, _ROWS_PER_PASS):
            stop = min(start + _ROWS_PER_PASS, last)
            for index, pair in enumerate(arrays):
                _describe_plane(start, stop, pair, scale, _PER_PLANE * index, blocks)
            blocks[start:stop, :, -5] = level[start:stop].clip(-1.5, 1.5)
            blocks[start:stop, :, -4:] = constants

    return write_rows


@fast_kernel
def _describe_plane(
    start: int,
    stop: int,
    arrays: tuple[np.ndarray, np.ndarray],
    scale: float,
    at: int,
    blocks: np.ndarray,
) -> None:
    plane, mask = arrays
    rows, columns = plane.shape[0] // 2, plane.shape[1] // 2
    line = np.empty((_DIFFERENCES, columns), np.float32)
    flat = line.reshape(line.size)
    for row in range(start, stop):
        y, lower = 2 * row, 2 * min(row + 1, rows - 1)
        for column in range(columns):
            x = 2 * column
            a, b, c, d = plane[y, x], plane[y, x + 1], plane[y + 1, x], plane[y + 1, x + 1]
            total = _block_sum(plane, y, x)
            line[0, column] = (b - a + d - c) / 2
            line[1, column] = (c - a + d - b) / 2
            line[2, column] = (a - b + d - c) / 2
            line[3, column] = (_block_sum(plane, y, 2 * min(column + 1, columns - 1)) - total) / 4
            line[4, column] = (_block_sum(plane, lower, x) - total) / 4
        for index in range(len(flat)):
            root = math.sqrt(math.sqrt(np.float32(1) + scale * abs(flat[index])))
            flat[index] = math.copysign(root - np.float32(1), flat[index])
        for column in range(columns):
            for index in range(_DIFFERENCES):
                blocks[row, column, at + index] = line[index, column]
            for corner in range(4):
                stored = mask[y + corner // 2, 2 * column + corner % 2]
                blocks[row, column, at + _DIFFERENCES + corner] = _STORED * stored


@inner_fast_kernel
def _block_sum(plane: np.ndarray, y: int, x: int) -> float:
    return plane[y, x] + plane[y, x + 1] + plane[y + 1, x] + plane[y + 1, x + 1]
