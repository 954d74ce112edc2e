"""The coder for blends: how far a pixel beside a crack takes on the colour across it."""

import numpy as np

from inpaintcodec.format.edges.learner import Learner, code_learnt, new_learner
from inpaintcodec.format.edges.pyramid import Pyramid
from inpaintcodec.format.range_coder import Coder, ran_out
from inpaintcodec.runtime.jit import kernel

SLOTS = 8
REACH = 2
WINDOW = 2 * REACH + 1
_CLASSES = 11
_STAGES = 16
_SIDES = 16


def code_blends(coder: Coder, blends: np.ndarray, shades: int, pyramid: Pyramid) -> np.ndarray:
    """Code each pixel's blend, from 0 to ``shades``, and return them. A decoder passes zeros."""
    grids = blank_grids(pyramid)
    _code_pixels(coder, new_learner(SLOTS), grids, np.ascontiguousarray(blends, np.int32), shades)
    return grids[0][REACH:-REACH, REACH:-REACH]


def blank_grids(pyramid: Pyramid) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return blends of zero and the regions, both with a margin, and each pixel's cracked sides."""
    right, below = pyramid.cracks.astype(np.uint8)
    sides = right + 2 * below
    sides[:, 1:] += 4 * right[:, :-1]
    sides[1:] += 8 * below[:-1]
    regions = np.pad(pyramid.region_map, REACH, "edge")
    return np.zeros_like(regions), regions, sides


@kernel
def _code_pixels(
    coder: Coder, learner: Learner, grids: tuple, wanted: np.ndarray, shades: int
) -> None:
    blends, regions, sides = grids
    seen = np.zeros((WINDOW, WINDOW), np.int64)
    for y in range(sides.shape[0]):
        for x in range(sides.shape[1]):
            if sides[y, x] == 0 or ran_out(coder):
                continue
            ring, others = look_around(seen, (blends, regions), y, x, shades)
            blend, place = 0, (ring, others, int(sides[y, x]))
            while blend < shades:
                set_contexts(learner[1], seen, place, blend, shades)
                if not code_learnt(coder, learner, wanted[y, x] > blend):
                    break
                blend += 1
            blends[y + REACH, x + REACH] = blend


@kernel
def set_contexts(
    contexts: np.ndarray, seen: np.ndarray, place: tuple, blend: int, shades: int
) -> None:
    (ring, others, sides), stage = place, blend * _STAGES // shades
    _set_guesses(contexts, seen, blend, sides)
    contexts[5] = stage
    contexts[6] = ring * _STAGES + stage
    contexts[7] = (others * _SIDES + sides) * _STAGES + stage


@kernel
def look_around(seen: np.ndarray, grids: tuple, y: int, x: int, shades: int) -> tuple[int, int]:
    """Fill ``seen`` with the blends around a pixel, as its own region would count them.

    Return which of the nearest nine pixels are of other regions, and how many of all are.
    """
    blends, regions = grids
    ring = others = 0
    for row in range(WINDOW):
        for column in range(WINDOW):
            at = (y + row, x + column)
            other = 1 if regions[at] != regions[y + REACH, x + REACH] else 0
            seen[row, column] = shades - blends[at] if other else blends[at]
            others += other
            if abs(row - REACH) <= 1 and abs(column - REACH) <= 1:
                ring = 2 * ring + other
    return ring, others


@kernel
def _set_guesses(contexts: np.ndarray, seen: np.ndarray, blend: int, sides: int) -> None:
    """Set five contexts, each from two guesses. Only pixels that come earlier are read."""
    west, north, north_west, north_east = seen[2, 1], seen[1, 2], seen[1, 1], seen[1, 3]
    pairs = (
        (west, north),
        (north_west, north_east),
        (2 * west - seen[2, 0], 2 * north - seen[0, 2]),
        (west + north - north_west, west + north_east - north),
        (north + north_east - seen[0, 3], north + north_west - seen[0, 1]),
    )
    for slot in range(len(pairs)):
        first, second = _class_of(pairs[slot][0] - blend), _class_of(pairs[slot][1] - blend)
        contexts[slot] = ((first * _CLASSES + second) * _SIDES + sides) * 2 + min(blend, 1)


@kernel
def _class_of(difference: int) -> int:
    """Sort a difference by its sign and its bit length, up to 5."""
    length = 0
    while length < _CLASSES // 2 and abs(difference) >> length:
        length += 1
    return _CLASSES // 2 + (length if difference > 0 else -length)
