"""Offering whole colours, one question each: those that followed the same surroundings before."""

import numpy as np

from inpaintcodec.format.exact import memory
from inpaintcodec.format.exact.arithmetic import half_octave, int64, octave, scramble
from inpaintcodec.format.exact.colours import level_sum
from inpaintcodec.format.exact.neighbourhood import NE, NEIGHBOURS, NW, N, W
from inpaintcodec.format.exact.network import GREY_OFFER, OFFER, OFFER_FEATURES, answer, estimate
from inpaintcodec.format.exact.regression import mass, odds_of
from inpaintcodec.format.exact.state import CONTEXTS, TALLIES, State
from inpaintcodec.format.range_coder import Coder
from inpaintcodec.runtime.jit import inner_kernel

# Where offers come from, in order: recalled entries, and neighbours as negative numbers. In smooth
# grey, as in a depth map, the network learns more from offers that come in a steady order.
_SOURCES = np.array(
    [[*range(early), ~W, ~N, *range(early, 2 * CONTEXTS), ~NW, ~NE] for early in (8, 3)]
)

# Where each group of features starts. Near neighbours have one each, and the rest one for four.
_VOTES = 16
_SINGLES = _VOTES + CONTEXTS
_SINGLE_NEIGHBOURS = 12
_FOURS = _SINGLES + _SINGLE_NEIGHBOURS
_TALLIED = OFFER_FEATURES - TALLIES

_FARTHEST = 251
_SIZES = np.searchsorted([1, 2, 3, 5, 9, 25, 81, _FARTHEST], np.arange(_FARTHEST + 1), "right")
_SIGNED_CLASSES = np.concatenate([8 - _SIZES[:0:-1], 8 + _SIZES]).astype(np.uint8)
_TERNARY = np.array([int(f"{bits:b}", 3) for bits in range(16)])
_ONES = np.array([byte.bit_count() for byte in range(256)], np.uint8)


@inner_kernel
def list_offers(state: State, wanted: int) -> None:
    """Lengthen the list of distinct colours to ``wanted``, if the sources have so many."""
    recalled = state.recalled_colours
    while state.listed < wanted and state.next_source < _SOURCES.shape[1]:
        source = _SOURCES[np.uint64(state.smooth), np.uint64(state.next_source)]
        state.next_source += 1
        if source < 0:
            colour, new = state.colours[~source], True
        else:
            colour, new = recalled.values[source], recalled.counts[source] > 0
        for at in range(state.listed):
            new &= state.offers[at] != colour
        state.offers[np.uint64(state.listed)] = colour
        state.listed += new


@inner_kernel
def _signed_class(difference: int) -> int:
    """Return 0 to 16."""
    place = min(max(difference, -_FARTHEST), _FARTHEST) + _FARTHEST
    return int64(_SIGNED_CLASSES[np.uint64(place)])


@inner_kernel
def _ones(history: int) -> int:
    return int64(_ONES[history & 255]) + int64(_ONES[history >> 8 & 255])


@inner_kernel
def _describe(state: State, tallies: np.ndarray, colour: int) -> None:
    """Set the features of an offer, and the keys of its tallies."""
    features, colours, sums, keys = state.features, state.colours, state.sums, state.tally_keys
    own, stage, again = level_sum(colour), min(state.refused, 2), min(state.refused, 1)
    same = brighter = near = 0
    for at in range(NEIGHBOURS):
        same |= int64(colours[at] == colour) << at
        brighter |= int64(sums[at] > own) << at
    for at in range(_SINGLE_NEIGHBOURS):
        kind = _signed_class(sums[at] - own) + 17 * int64(colours[at] == state.offers[0])
        features[_SINGLES + at] = 34 + again if colours[at] == colour else kind
    for at in range(6):
        near = near << 6 | features[_SINGLES + at]
    keys[0] = same & 0x3FF
    keys[1] = same & 0x3FFFF
    keys[2] = same
    keys[3] = near
    keys[4] = (same & 0xFFF) << 12 | brighter & 0xFFF
    keys[5] = state.x << 4 | (brighter & 3) << 2 | same & 3
    keys[6] = state.y << 4 | same & 15
    keys[7] = scramble(colour) ^ same & 15
    keys[8] = scramble(colour) ^ colours[W]
    keys[9] = scramble(colour) ^ colours[N]
    for at in range(TALLIES - 1):
        keys[at] = memory.tally_key(tallies, keys[at], 2 * at + again)

    memory.vote(state, state.recalled_colours, int64(CONTEXTS), colour, colour, int64(_VOTES))
    agreed, longest = 0, CONTEXTS
    for context in range(CONTEXTS - 1, -1, -1):
        agrees = features[_VOTES + context] >= memory.LATEST_AGREES
        agreed |= int64(agrees) << context
        longest = context if agrees else longest
    keys[TALLIES - 1] = memory.tally_key(tallies, agreed, 2 * (TALLIES - 1) + again)

    for group in range(_TALLIED - _FOURS):
        shift = _SINGLE_NEIGHBOURS + 4 * group
        alike, above = _TERNARY[same >> shift & 15], _TERNARY[brighter >> shift & 15]
        features[_FOURS + group] = alike + 2 * above
    features[0] = 16 * stage + (same & 15)
    features[1] = 17 * stage + longest
    features[2] = 13 * state.refused + state.hits
    features[3] = 13 * stage + state.grain
    features[4] = state.near_marks
    features[5] = 17 * stage + _signed_class(sums[W] + sums[N] - sums[NW] - own)
    features[6] = same & 63
    features[7] = 16 * again + 8 * (state.y & 1) + 4 * (state.x & 1) + (same & 3)
    features[8] = 4 * _ones(state.row_history) + (same & 3)
    features[9] = 4 * _ones(state.column_history) + (same & 3)
    features[10] = 4 * octave(state.run) + (same & 3)
    features[11] = 26 * stage + 2 * octave(state.tops[0]) + int64(colour == 0)
    features[12] = 17 * stage + _signed_class(level_sum(state.offers[0]) - own)
    features[13] = features[14] = features[15] = 0
    if state.channels == 1:
        rest = mass(state, int64(0), state.tops[0])
        for at in range(state.refused):
            rest -= mass(state, state.offers[at], state.offers[at])
        share = mass(state, colour, colour)
        features[13] = 25 * stage + half_octave(16.0 * odds_of(rest - share, share))
        features[14] = 36 * stage + int64(min(max(12.0 * (state.mean - colour) + 18.0, 0.0), 35.0))
        features[15] = 25 * stage + half_octave(16.0 * state.scale)
    for at in range(TALLIES):
        features[_TALLIED + at] = memory.tally_feature(tallies, keys[at])


@inner_kernel
def offer(
    state: State, coder: Coder, weights: np.ndarray, tallies: np.ndarray, actual: int
) -> bool:
    """Ask whether the pixel has the next colour on the list."""
    colour = state.offers[state.refused]
    _describe(state, tallies, colour)
    first = GREY_OFFER if state.channels == 1 else OFFER
    estimate(state, weights, first, int64(OFFER_FEATURES), 1.0)
    taken = answer(state, coder, weights, actual == colour)
    for at in range(TALLIES):
        memory.count_answer(tallies, state.tally_keys[at], taken)
    if not taken:
        memory.rule_out(state.recalled_colours, colour, colour)
        state.refused += 1
    return taken
