"""Finding a level by splitting its range: at the prediction, outwards, and then in halves."""

import numpy as np

from inpaintcodec.format.exact import network
from inpaintcodec.format.exact.arithmetic import half_octave, int64, octave, scramble
from inpaintcodec.format.exact.colours import LEVEL_BITS, LEVEL_MASK, level_of
from inpaintcodec.format.exact.guesses import HIGHEST, LOWEST
from inpaintcodec.format.exact.memory import recall, remember, rule_out, slot_key, vote
from inpaintcodec.format.exact.neighbourhood import NE, NN, NW, WW, N, W
from inpaintcodec.format.exact.regression import mass, odds_of
from inpaintcodec.format.exact.state import CONTEXTS, ENTRIES, ERROR_NEIGHBOURS, GUESSES, State
from inpaintcodec.format.range_coder import Coder
from inpaintcodec.runtime.jit import inner_kernel

_LEVEL_CONTEXTS = 11
# The slots from this one on hold a level less its west neighbour's.
_RELATIVE = 8
# Where each group of features starts.
_GUESSED = 15
_VOTES = _GUESSED + GUESSES
_FARTHEST = 64
_DISTANCES = np.searchsorted([1, 2, 4, 6, 10, 18, 32, _FARTHEST], np.arange(_FARTHEST + 1), "right")


@inner_kernel
def find_level_contexts(state: State, slots: np.ndarray, channel: int, known: int) -> None:
    """Make the keys of a sample's slots. ``known`` is the colour of the channels before it."""
    colours, levels, keys = state.colours, state.levels, state.recalled_levels.keys
    w, n = int64(levels[channel, W]), int64(levels[channel, N])
    nw, ne = int64(levels[channel, NW]), int64(levels[channel, NE])
    last = (known if channel else colours[W]) & LEVEL_MASK
    keys[0] = known
    keys[1] = scramble(known) ^ colours[W]
    keys[2] = scramble(known) ^ colours[N]
    keys[3] = scramble(keys[1]) ^ colours[N]
    keys[4] = known << 16 | w + n >> 4
    keys[5] = last
    keys[6] = last << 32 | w << 16 | n
    keys[7] = w << 48 | n << 32 | nw << 16 | ne
    if channel:
        keys[8] = last - int64(levels[channel - 1, W])
        keys[9] = (keys[8] << 36) + (n - w << 18) + last - int64(levels[channel - 1, N])
    else:
        keys[8] = (n - nw << 18) + w - int64(levels[0, WW])
        keys[9] = (n - w << 36) + (nw - w << 18) + ne - w
    shape = (nw - w << 36) + (ne - w << 18) + int64(levels[channel, NN]) - n
    keys[10] = scramble(keys[9]) ^ shape
    for context in range(_LEVEL_CONTEXTS):
        keys[context] = slot_key(slots, keys[context], CONTEXTS * (1 + channel) + context)


@inner_kernel
def _recall_levels(state: State, slots: np.ndarray, channel: int) -> None:
    recalled, west = state.recalled_levels, int64(state.levels[channel, W])
    recall(recalled, slots, int64(0), int64(_LEVEL_CONTEXTS))
    for entry in range(ENTRIES):
        for at in range(entry * CONTEXTS + _RELATIVE, entry * CONTEXTS + _LEVEL_CONTEXTS):
            recalled.values[at] = min(max(recalled.values[at] + west, 0), state.tops[channel])


@inner_kernel
def _list_refused(state: State, channel: int, known: int) -> int:
    """List the levels of the refused colours that start with ``known``, and return how many."""
    count, later = 0, state.channels - 1 - channel
    for at in range(state.refused):
        start = np.uint64(state.offers[at]) >> np.uint64(LEVEL_BITS * later)
        if int64(start >> np.uint64(LEVEL_BITS)) == known:
            state.refused_levels[count] = level_of(state.offers[at], later)
            count += 1
    return count


@inner_kernel
def _describe_sample(state: State, channel: int, kind: int, unit: float) -> None:
    """Set the features that all of a sample's questions share."""
    features, near, scale = state.features, state.near_errors, state.scale
    far = 0.0
    for at in range(6, ERROR_NEIGHBOURS):
        far += abs(near[at])
    west, north = half_octave(unit * abs(near[W])), half_octave(unit * abs(near[N]))
    corners = half_octave(unit * (abs(near[NW]) + abs(near[NE])))
    extent = half_octave(unit * (state.guesses[HIGHEST] - state.guesses[LOWEST]))
    features[3] = 20 * kind + min(half_octave(8.0 * scale), 19)
    features[4] = 10 * min(west, 9) + min(north, 9)
    features[5] = 13 * min(state.refused, 7) + state.hits
    features[6] = 9 * min(half_octave(far / scale), 11) + min(corners, 8)
    features[7] = 20 * kind + min(extent, 19)
    features[8] = features[9] = 0
    if channel:
        features[8] = 20 * kind + min(half_octave(8.0 * abs(state.errors[channel - 1]) / scale), 19)
        features[9] = 20 * kind + min(half_octave(4.0 * abs(state.errors[0])), 19)
    features[10] = 8 * (state.y & 7) + (state.x & 7)


@inner_kernel
def code_level(
    state: State,
    coder: Coder,
    weights: np.ndarray,
    slots: np.ndarray,
    channel: int,
    known: int,
    actual: int,
) -> int:
    """Code a level that has been predicted and guessed at, and return it."""
    features, recalled, top = state.features, state.recalled_levels, state.tops[channel]
    last = channel == state.channels - 1
    kind = 4 if state.channels == 1 else channel
    unit = 4.0 / (state.scale + 0.5)
    _describe_sample(state, channel, kind, unit)
    refused = _list_refused(state, channel, known)
    if state.hits:
        _recall_levels(state, slots, channel)
        for at in range(refused if last else 0):
            rule_out(recalled, state.refused_levels[at], state.refused_levels[at])

    low, high, upwards, steps, halvings = int64(0), top, True, 0, 0
    stride = max(int64(0.9 * state.scale + 0.5), 1)
    while low < high:
        # "Yes" is the side of the edge that is farther out.
        width = (high - low + 1) >> 1 if halvings else min(stride << max(steps - 2, 0), high - low)
        edge = low + width if upwards else high + 1 - width
        if steps == 0:
            edge = min(int64(state.mean) + 1, top)
        yes_low, yes_high = (edge, high) if upwards else (low, edge - 1)
        no_low, no_high = (low, edge - 1) if upwards else (edge, high)
        yes_mass, no_mass = mass(state, yes_low, yes_high), mass(state, no_low, no_high)
        yes_gone = no_gone = 0
        for at in range(refused):
            level = state.refused_levels[at]
            gone = mass(state, level, level) if last else 0.0
            if yes_low <= level <= yes_high:
                yes_gone, yes_mass = yes_gone + 1, yes_mass - gone
            elif no_low <= level <= no_high:
                no_gone, no_mass = no_gone + 1, no_mass - gone
        if last and yes_gone > yes_high - yes_low:
            yes = False
        elif last and no_gone > no_high - no_low:
            yes = True
        else:
            odds = odds_of(yes_mass, no_mass)
            phase = 2 if halvings else min(steps, 1)
            node = 2 + min(steps, 3) + 3 * min(halvings, 3) if halvings else min(steps, 5)
            ends = int64(yes_low == 0 or yes_high == top) + 2 * int64(no_low == 0 or no_high == top)
            sizes = 5 * min(octave(yes_high - yes_low), 4) + min(octave(no_high - no_low), 4)
            features[0] = features[2] = 15 * kind + node
            features[1] = 20 * phase + features[3] - 20 * kind
            features[11] = 25 * phase + half_octave(64.0 * odds)
            features[12] = 27 * int64(last) + 9 * phase + 3 * min(yes_gone, 2) + min(no_gone, 2)
            features[13] = 25 * ends + sizes
            features[14] = 6 * int64(16.0 * state.mean / (top + 1)) + 2 * phase + int64(upwards)
            for at in range(GUESSES):
                value = state.guesses[at]
                distance = int64(min(abs(value - (edge - 0.5)) * unit, _FARTHEST))
                side = int64((value > edge - 0.5) == upwards)
                within = int64((value >= low - 0.5) & (value <= high + 0.5))
                features[_GUESSED + at] = (
                    36 * phase + 18 * within + 9 * side + _DISTANCES[np.uint64(distance)]
                )
            features[_VOTES], count = network.FEATURE_VALUES - 1, _VOTES + 1
            if state.hits:
                vote(state, recalled, int64(_LEVEL_CONTEXTS), yes_low, yes_high, int64(_VOTES))
                count = network.SPLIT_FEATURES
            network.estimate(state, weights, int64(network.SPLIT), count, odds)
            yes = network.answer(state, coder, weights, yes_low <= actual <= yes_high)
        low, high = (yes_low, yes_high) if yes else (no_low, no_high)
        if state.hits:
            rule_out(recalled, no_low if yes else yes_low, no_high if yes else yes_high)
        if steps == 0:
            upwards, steps = yes, 1
        elif yes and not halvings:
            steps += 1
        else:
            halvings += 1

    west = int64(state.levels[channel, W])
    for context in range(_LEVEL_CONTEXTS if state.hits else 0):
        remember(slots, recalled.keys[context], low - west if context >= _RELATIVE else low)
    return low
