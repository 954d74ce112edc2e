"""Offering whole colours, one question each: those that followed the same surroundings before."""

import numpy as np

from inpaintcodec.format.exact.memory import count_answer, rule_out, tally_feature, vote
from inpaintcodec.format.exact.network import OFFER, OFFER_FEATURES, ask
from inpaintcodec.format.exact.regression import mass
from inpaintcodec.format.exact.state import (
    LEVEL_BITS,
    LEVEL_MASK,
    MOST_OFFERS,
    NEIGHBOURS,
    NW,
    SLOTS,
    N,
    State,
    W,
    half_octave,
    mix,
    octave,
)
from inpaintcodec.format.range_coder import Coder
from inpaintcodec.runtime.jit import inner_kernel

_TALLIES = 12
_VOTES = 10
_NEIGHBOURS = _VOTES + SLOTS
_TALLIED = _NEIGHBOURS + NEIGHBOURS
_LONG_CONTEXTS = 7


@inner_kernel
def list_offers(state: State) -> int:
    """List distinct colours after those already refused, the likeliest first. Return how many."""
    recalled, count = state.colour_recall, state.refused
    for source in range(2 * SLOTS + 4):
        if SLOTS <= source < SLOTS + 4:
            colour = state.colours[source - SLOTS]
        else:
            entry = source if source < SLOTS else source - 4
            if recalled.counts[entry] == 0:
                continue
            colour = recalled.values[entry]
        new = True
        for at in range(count):
            new &= state.offers[at] != colour
        if new:
            state.offers[count] = colour
            count += 1
            if count == MOST_OFFERS:
                break
    return count


@inner_kernel
def level_sum(colour: int) -> int:
    """Add up a colour's levels."""
    low = (colour & LEVEL_MASK) + (colour >> LEVEL_BITS & LEVEL_MASK)
    return low + (colour >> 2 * LEVEL_BITS & LEVEL_MASK) + (colour >> 3 * LEVEL_BITS & LEVEL_MASK)


@inner_kernel
def _signed_class(difference: int) -> int:
    """Return 0 to 16."""
    size = abs(difference)
    size = (
        min(size, 3)
        + np.int64(size > 4)
        + np.int64(size > 8)
        + np.int64(size > 24)
        + np.int64(size > 80)
        + np.int64(size > 250)
    )
    return 8 + size if difference > 0 else 8 - size


@inner_kernel
def offer(
    state: State, coder: Coder, weights: np.ndarray, tallies: np.ndarray, actual: int, total: int
) -> bool:
    """Ask whether the pixel has the next colour on the list."""
    features, colours, sums, turn = state.features, state.colours, state.sums, state.refused
    colour = state.offers[turn]
    own = level_sum(colour)
    same, above = 0, 0
    last = state.offers[0] if turn else colour
    for at in range(NEIGHBOURS):
        equal = colours[at] == colour
        same |= np.int64(equal) << at
        above |= np.int64(sums[at] > own) << at
        kind = _signed_class(sums[at] - own) + 17 * np.int64(colours[at] == last)
        features[_NEIGHBOURS + at] = 34 + np.int64(turn > 0) if equal else kind
    vote(state, state.colour_recall, np.int64(SLOTS), colour, colour, np.int64(_VOTES))
    agreed, longest = 0, SLOTS
    for context in range(SLOTS - 1, -1, -1):
        if features[_VOTES + context] >= 72:
            agreed |= 1 << context
            longest = context
    stage, grey = min(turn, 2), np.int64(state.channels == 1)
    features[0] = 16 * (3 * grey + stage) + (same & 15)
    features[1] = 17 * (3 * grey + stage) + longest
    features[2] = 9 * turn + total
    features[3] = 13 * stage + state.hits + 39 * grey
    features[4] = 17 * stage + _signed_class(sums[W] + sums[N] - sums[NW] - own) + 51 * grey
    features[5] = same & 63
    features[6], features[7], features[8] = 0, 0, 0
    if grey:
        rest = mass(state, np.int64(0), state.tops[0])
        for at in range(turn):
            rest -= mass(state, state.offers[at], state.offers[at])
        share = max(mass(state, colour, colour), 2.0**-40)
        odds = max(rest - share, 0.0) / share
        features[6] = 25 * stage + 1 + half_octave(16.0 * odds)
        distance = min(half_octave(8.0 * abs(colour - state.mean)), 16)
        features[7] = 34 * stage + 1 + distance + 17 * np.int64(colour > state.mean)
        features[8] = 25 * stage + 1 + half_octave(16.0 * state.scale)
    features[9] = (
        3 * min(octave(state.tops[0]), 9)
        + (0 if colour == 0 else 1 if colour == state.tops[0] else 2)
        + 30 * stage
    )

    keys = state.tally_keys
    near = 0
    for at in range(6):
        near = near * 64 + features[_NEIGHBOURS + at]
    keys[0] = same & 0x3FF
    keys[1] = same & 0x3FFFF
    keys[2] = same
    keys[3] = near
    keys[4] = (same & 0xFFF) << 32 | above & 0xFFF
    keys[5] = state.x << 4 | same & 15
    keys[6] = state.y << 4 | same & 15
    keys[7] = mix(colour, same & 15)
    keys[8] = agreed
    keys[9] = mix(mix(colour, colour), colours[W])
    keys[10] = mix(mix(colour, colour), colours[N])
    keys[11] = mix(colour, colour)
    for at in range(_TALLIES):
        keys[at] = mix(mix(2 * at, min(turn, 1)), keys[at])
        features[_TALLIED + at] = tally_feature(tallies, keys[at])
    taken = ask(
        state, coder, weights, np.int64(OFFER), np.int64(OFFER_FEATURES), 1.0, actual == colour
    )
    for at in range(_TALLIES):
        count_answer(tallies, keys[at], taken)
    if not taken:
        rule_out(state.colour_recall, colour, colour)
        state.refused += 1
    return taken
