"""What lies around a pixel: its neighbours, their contexts, and how well offers served them."""

import numpy as np

from inpaintcodec.format.exact.arithmetic import MULTIPLIER, int64, scramble
from inpaintcodec.format.exact.colours import level_of, level_sum
from inpaintcodec.format.exact.memory import slot_key
from inpaintcodec.format.exact.neighbourhood import NE, NEIGHBOURS, WW, N, W, in_ring
from inpaintcodec.format.exact.state import CONTEXTS, MOST_OFFERS, State
from inpaintcodec.runtime.jit import inner_kernel

# The contexts that flat pixels consult too, and the only one that is kept up in a photograph.
BOX, LONG_ROW, SIX_NEIGHBOURS = 0, 3, 7

# A pixel's mark: it was far from its west neighbour, close to it, or the second or first offer.
NOVEL, GRAIN, SECOND, FIRST = range(4)
_GRAIN_LEVELS = 2
_MARKED_NEIGHBOURS = 12
# Offers pay among repeated colours. In grain they cost, as they know nothing of the regression.
_FEWEST_HITS = 5
_MOST_GRAIN = 2

_FACTORS = MULTIPLIER ** np.arange(1, NEIGHBOURS + 1, dtype=np.uint64)


@inner_kernel
def read_marks(state: State, marks: np.ndarray) -> None:
    """Count the neighbours that were early offers, and those that were grain."""
    hits = grain = near = 0
    for at in range(_MARKED_NEIGHBOURS):
        row, column = in_ring(state.y, state.x, at)
        mark = int64(marks[row, column])
        hits += mark >> 1
        grain += mark == GRAIN
        if at in (W, N, NE):
            near = 4 * near + mark
    state.hits, state.grain, state.near_marks = hits, grain, near


@inner_kernel
def find_contexts(
    state: State, slots: np.ndarray, rows: np.ndarray, here: int, box: int, column: int, row: int
) -> tuple[int, int]:
    """Read the neighbours of ``rows[here]``, make the keys of its slots, and return their range.

    ``box``, ``column`` and ``row`` are the hashes of the small box, the column and the short row.
    """
    colours, prefixes, keys = state.colours, state.prefixes, state.recalled_colours.keys
    total = np.uint64(0)
    for at in range(NEIGHBOURS):
        colours[at] = rows[np.uint64(here + state.offsets[at])]
        total += np.uint64(colours[at]) * _FACTORS[at]
        prefixes[at] = total
    keys[1] = scramble(box) ^ prefixes[5]
    keys[2] = prefixes[31]
    keys[4] = prefixes[17]
    keys[5] = prefixes[9]
    keys[6] = scramble(column) ^ colours[W]
    keys[SIX_NEIGHBOURS] = prefixes[5]
    keys[8] = box & 0xFFFF_FFFF
    keys[9] = row & 0xFFFF_FFFF
    keys[10] = prefixes[3]
    keys[11] = prefixes[2]
    keys[12] = prefixes[1]
    keys[13] = scramble(colours[W]) ^ colours[WW]
    keys[14] = scramble(colours[N]) ^ colours[NE]
    keys[15] = colours[W]
    first, end = (0, CONTEXTS) if state.hits else (SIX_NEIGHBOURS, SIX_NEIGHBOURS + 1)
    for context in range(first, end):
        if context != BOX and context != LONG_ROW:
            keys[np.uint64(context)] = slot_key(slots, keys[np.uint64(context)], context)
    for at in range(NEIGHBOURS):
        state.sums[at] = level_sum(colours[at])
    return first, end


@inner_kernel
def plan_offers(state: State) -> int:
    """Pick the order of the offers. Return how many may be refused before levels are coded."""
    most, state.smooth = MOST_OFFERS, 0
    if state.hits < _FEWEST_HITS or state.grain > _MOST_GRAIN:
        seen = 0
        for context in range(SIX_NEIGHBOURS + 1):
            seen |= state.recalled_colours.counts[context]
        most = state.refused + int64(seen > 0)
    elif state.channels == 1:
        state.smooth = abs(state.colours[W] - state.colours[N]) <= 1
    return min(most, state.tops[0]) if state.channels == 1 else most


@inner_kernel
def mark_of(state: State, colour: int) -> int:
    """Return the mark of the pixel that was just coded."""
    if colour == state.offers[0]:
        return FIRST
    if state.listed > 1 and colour == state.offers[1]:
        return SECOND
    for later in range(state.channels):
        if abs(level_of(colour, later) - level_of(state.colours[W], later)) > _GRAIN_LEVELS:
            return NOVEL
    return GRAIN
