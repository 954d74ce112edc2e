"""The step map of format 2: a factor on each point's step, by its place and by its area."""

import math
from dataclasses import dataclass

import numpy as np

from inpaintcodec.format.fields import FieldReader, FieldWriter, malformed
from inpaintcodec.format.range_coder import ONE, Coder, bytes_used, code_bit
from inpaintcodec.runtime.jit import kernel

OCTAVES = range(4, 20)
"""A cell's side is two to one of these."""
STEEPEST = 7
HIGHEST_LEVEL = 12
PIVOT_AREA = 16

_OCTAVE_BITS, _STEEPNESS_BITS = 4, 4
# Contexts: whether the level differs from its guess, by the neighbours' gap; its sign; its size.
_GAPS, _SIZES = 3, 3
_MOST_BYTES_PER_CELL = 16


@dataclass(frozen=True)
class StepMap:
    """The factor is √2^level, interpolated between cells, times (area / 16)^(−steepness/16)."""

    octave: int
    levels: np.ndarray
    steepness: int

    def factors(self, points: np.ndarray, areas: np.ndarray) -> np.ndarray:
        """Return each point's factor. Only IEEE operations are used, as probabilities follow."""
        table = np.ldexp(np.where(self.levels % 2, math.sqrt(2), 1.0), self.levels // 2)
        (top, bottom, down), (left, right, across) = (
            _between(places, self.octave, cells)
            for places, cells in zip(points.T, table.shape, strict=True)
        )
        upper = table[top, left] * (1 - across) + table[top, right] * across
        lower = table[bottom, left] * (1 - across) + table[bottom, right] * across
        factors, root = upper * (1 - down) + lower * down, areas / PIVOT_AREA
        for _ in range(4):
            root = np.sqrt(root)
        for _ in range(abs(self.steepness)):
            factors = factors / root if self.steepness > 0 else factors * root
        return factors


def grid_of(shape: tuple[int, int], octave: int) -> tuple[int, int]:
    """Return the rows and columns of cells that cover a picture."""
    return ((shape[0] - 1) >> octave) + 1, ((shape[1] - 1) >> octave) + 1


def encode_step_map(step_map: StepMap) -> bytes:
    fields = FieldWriter()
    fields.bits(step_map.octave - OCTAVES[0], _OCTAVE_BITS)
    fields.bits(step_map.steepness + STEEPEST + 1, _STEEPNESS_BITS)
    coder = Coder.encoder(_MOST_BYTES_PER_CELL * (step_map.levels.size + 4))
    _code_levels(coder, step_map.levels.astype(np.int64))
    return fields.finish() + coder.finish()


def decode_step_map(data: bytes, shape: tuple[int, int]) -> StepMap | None:
    """Read the section, which is empty in a file with no map."""
    if not data:
        return None
    fields, coder = FieldReader(data), Coder.decoder(data[1:])
    octave, steepness = OCTAVES[fields.bits(_OCTAVE_BITS)], fields.bits(_STEEPNESS_BITS)
    levels = np.zeros(grid_of(shape, octave), np.int64)
    if not _code_levels(coder, levels) or bytes_used(coder) != len(data) - 1:
        raise malformed("its step map is out of range or has the wrong length")
    return StepMap(octave, levels, steepness - STEEPEST - 1)


def _between(places: np.ndarray, octave: int, cells: int) -> tuple[np.ndarray, ...]:
    """Return the cells whose centres lie on either side, and the share of the way between."""
    position = ((places + 0.5) / (1 << octave) - 0.5).clip(0, cells - 1)
    before = position.astype(np.intp)
    return before, np.minimum(before + 1, cells - 1), position - before


@kernel
def _code_levels(coder: Coder, levels: np.ndarray) -> bool:
    counts = np.ones((_GAPS + 2 + _SIZES, 2), np.int64)
    for y in range(levels.shape[0]):
        for x in range(levels.shape[1]):
            west = levels[y, x - 1] if x else (levels[y - 1, x] if y else 0)
            north = levels[y - 1, x] if y else west
            guess, gap = (west + north) >> 1, abs(west - north)
            miss, size, sign = levels[y, x] - guess, 0, 1
            if _code_counted(coder, counts, min(gap, _GAPS - 1), miss != 0):
                size, sign = 1, 2 * _code_counted(coder, counts, _GAPS + gap % 2, miss > 0) - 1
                while _code_counted(coder, counts, _GAPS + 1 + min(size, _SIZES), abs(miss) > size):
                    size += 1
                    if size > 2 * HIGHEST_LEVEL:
                        return False
            levels[y, x] = guess + sign * size
            if abs(levels[y, x]) > HIGHEST_LEVEL:
                return False
    return True


@kernel
def _code_counted(coder: Coder, counts: np.ndarray, context: int, bit: bool) -> int:
    chance = ONE * counts[context, 1] // (counts[context, 0] + counts[context, 1])
    coded = code_bit(coder, 1 if bit else 0, min(max(chance, 1), ONE - 1))
    counts[context, coded] += 2
    return coded
