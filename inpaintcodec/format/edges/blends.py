"""The coder for blends: how far a pixel beside a crack takes on the colour across it."""

import numpy as np

from inpaintcodec.format.edges.learner import Learner, code_learnt, log_odds, new_learner
from inpaintcodec.format.edges.pyramid import Pyramid
from inpaintcodec.format.range_coder import Coder, ran_out, start_encoding
from inpaintcodec.runtime.jit import kernel

_SLOTS = 8
_REACH = 2
_WINDOW = 2 * _REACH + 1
_CLASSES = 11
_STAGES = 16
_SIDES = 16
_ROOM_PER_SHADE = 2

_BITS_PER_NAT = 1.44
# The bits that rounding expects to pay for stopping at the next shade. Higher favours small blends.
_STOP = 0.3


def code_blends(coder: Coder, blends: np.ndarray, shades: int, pyramid: Pyramid) -> np.ndarray:
    """Code each pixel's blend, from 0 to ``shades``, and return them. A decoder passes zeros."""
    return _code(coder, (blends, np.full(blends.shape, np.inf, np.float32)), shades, pyramid)


def round_blends(
    ideal: np.ndarray, stiffness: np.ndarray, shades: int, pyramid: Pyramid
) -> np.ndarray:
    """Round ``ideal`` towards what is cheap to code. A miss of d costs stiffness · d² bits."""
    coder = start_encoding(_ROOM_PER_SHADE * shades * ideal.size)
    return _code(coder, (ideal, stiffness), shades, pyramid)


def _code(coder: Coder, wishes: tuple, shades: int, pyramid: Pyramid) -> np.ndarray:
    right, below = pyramid.cracks.astype(np.uint8)
    sides = right + 2 * below
    sides[:, 1:] += 4 * right[:, :-1]
    sides[1:] += 8 * below[:-1]
    regions = np.pad(pyramid.region_map, _REACH, "edge")
    blends = np.zeros_like(regions)
    wishes = tuple(np.asarray(wish, np.float32) for wish in wishes)
    _code_pixels(coder, new_learner(_SLOTS), (blends, regions, sides), wishes, shades)
    return blends[_REACH:-_REACH, _REACH:-_REACH]


@kernel
def _code_pixels(coder: Coder, learner: Learner, grids: tuple, wishes: tuple, shades: int) -> None:
    (blends, regions, sides), (ideal, stiffness) = grids, wishes
    seen, contexts = np.zeros((_WINDOW, _WINDOW), np.int64), learner[1]
    for y in range(sides.shape[0]):
        for x in range(sides.shape[1]):
            if sides[y, x] == 0 or ran_out(coder):
                continue
            ring, others = _look_around(seen, (blends, regions), y, x, shades)
            blend, cracked = 0, int(sides[y, x])
            while blend < shades:
                stage = blend * _STAGES // shades
                _set_guesses(contexts, seen, blend, cracked)
                contexts[5] = stage
                contexts[6] = ring * _STAGES + stage
                contexts[7] = (others * _SIDES + cracked) * _STAGES + stage
                gain = stiffness[y, x] * (2 * (ideal[y, x] - blend) - 1)
                worth = gain + _BITS_PER_NAT * log_odds(learner)
                if not code_learnt(coder, learner, worth > _STOP):
                    break
                blend += 1
            blends[y + _REACH, x + _REACH] = blend


@kernel
def _look_around(seen: np.ndarray, grids: tuple, y: int, x: int, shades: int) -> tuple[int, int]:
    """Fill ``seen`` with the blends around a pixel, as its own region would count them.

    Return which of the nearest nine pixels are of other regions, and how many of all are.
    """
    blends, regions = grids
    ring = others = 0
    for row in range(_WINDOW):
        for column in range(_WINDOW):
            at = (y + row, x + column)
            other = 1 if regions[at] != regions[y + _REACH, x + _REACH] else 0
            seen[row, column] = shades - blends[at] if other else blends[at]
            others += other
            if abs(row - _REACH) <= 1 and abs(column - _REACH) <= 1:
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
