"""The step map that brings each point's step nearest to its ideal, for the bytes that it takes."""

import math
from collections.abc import Sequence

import numpy as np

from inpaintcodec.format import step_map
from inpaintcodec.format.step_map import HIGHEST_LEVEL, OCTAVES, STEEPEST, StepMap, grid_of

# A cell with fewer points than this on average cannot pay for its level.
_FEWEST_PER_CELL = 12
_OCTAVES_TRIED = 3
# An empty cell takes its level from around it, as if those were so many points.
_BORROWED = 2.0
_LOG_LEVEL = math.log(2) / 2


def fit_step_map(
    masks: Sequence[np.ndarray],
    areas: Sequence[np.ndarray],
    importances: Sequence[np.ndarray],
    shape: tuple[int, int],
) -> StepMap | None:
    """Return the map for points of these ``importances``, or None if no map pays for itself.

    The ideal step goes as importance^−½. A step that is off by d in its logarithm costs about
    d² / ln 2 bits.
    """
    points, area = np.concatenate(masks), np.concatenate(areas)
    ideal = -np.log(np.concatenate(importances)) / 2
    whole = max(max(shape) - 1, 1).bit_length()
    octaves = [
        octave
        for octave in OCTAVES
        if octave <= max(whole, OCTAVES[0])
        and _FEWEST_PER_CELL * math.prod(grid_of(shape, octave)) <= len(points)
    ]

    def bits(fitted: StepMap | None) -> float:
        if fitted is None:
            return float(np.square(ideal).sum()) / math.log(2)
        misses = np.square(ideal - np.log(fitted.factors(points, area))).sum()
        return float(misses) / math.log(2) + 8 * (len(step_map.encode_step_map(fitted)) + 1)

    fits = [_fit(points, area, ideal, shape, octave) for octave in octaves[:_OCTAVES_TRIED]]
    return min([None, *fits], key=bits)


def _fit(
    points: np.ndarray, area: np.ndarray, ideal: np.ndarray, shape: tuple[int, int], octave: int
) -> StepMap:
    grid = grid_of(shape, octave)
    cells = (points[:, 0] >> octave) * grid[1] + (points[:, 1] >> octave)
    counts = np.bincount(cells, minlength=math.prod(grid)).reshape(grid)

    def cell_means(values: np.ndarray) -> np.ndarray:
        sums = np.bincount(cells, values, counts.size).reshape(grid)
        around = (_box_sums(sums) + values.mean()) / (_box_sums(counts) + 1)
        return (sums + _BORROWED * around) / (counts + _BORROWED)

    # The slope is fitted within the cells, as the levels take what differs between them.
    size = np.log(area / step_map.PIVOT_AREA) / -16
    spread = size - cell_means(size).flat[cells]
    rest = ideal - cell_means(ideal).flat[cells]
    slope = (spread * rest).sum() / (np.square(spread).sum() + 1e-3)
    steepness = int(np.clip(round(slope), -STEEPEST, STEEPEST))
    levels = np.rint(cell_means(ideal - steepness * size) / _LOG_LEVEL)
    return StepMap(octave, levels.clip(-HIGHEST_LEVEL, HIGHEST_LEVEL).astype(np.int64), steepness)


def _box_sums(grid: np.ndarray) -> np.ndarray:
    return np.lib.stride_tricks.sliding_window_view(np.pad(grid, 1), (3, 3)).sum(axis=(2, 3))
