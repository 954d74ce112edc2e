"""Finding a level by splitting its range: at the prediction, outwards, and then in halves."""

import numpy as np

from inpaintcodec.format.exact.memory import recall, remember, rule_out, slot_key, vote
from inpaintcodec.format.exact.network import SPLIT, SPLIT_FEATURES, ask
from inpaintcodec.format.exact.regression import HERE, mass
from inpaintcodec.format.exact.state import (
    GUESSES,
    LEVEL_BITS,
    LEVEL_MASK,
    NE,
    NN,
    NW,
    SLOT_ENTRIES,
    SLOTS,
    WW,
    N,
    State,
    W,
    half_octave,
    mix,
    octave,
)
from inpaintcodec.format.range_coder import Coder
from inpaintcodec.runtime.jit import inner_kernel

_CONTEXTS = 12
_RELATIVE = 9
_VOTES = 14
_GUESSED = _VOTES + _CONTEXTS
_LEAST_MASS = 2.0**-40


@inner_kernel
def _guess(state: State, channel: int) -> None:
    """Make other predictions, which the network weighs against the regression's."""
    levels, guesses, earlier = state.levels, state.guesses, max(channel - 1, 0)
    w, n, nw, ne = levels[channel, W], levels[channel, N], levels[channel, NW], levels[channel, NE]
    guesses[0], guesses[1], guesses[2], guesses[3] = w, n, ne, w + n - nw
    guesses[4] = state.mean + state.near_errors[W]
    guesses[5] = state.mean + state.near_errors[N]
    guesses[6] = state.mean + state.near_errors[NE]
    guesses[7] = state.mean
    lowest, highest = w, w
    for at in range(12):
        lowest, highest = min(lowest, levels[channel, at]), max(highest, levels[channel, at])
    guesses[8], guesses[9] = lowest, highest
    if channel == 0:
        guesses[10], guesses[11] = 2 * w - levels[0, WW], 2 * n - levels[0, NN]
        guesses[12], guesses[13] = w + ne - n, nw
        guesses[14], guesses[15] = n + ne - levels[0, 9], w + nw - levels[0, 6]
        return
    here = levels[earlier, HERE]
    guesses[10], guesses[11] = w + here - levels[earlier, W], n + here - levels[earlier, N]
    guesses[12] = guesses[10] + n - nw - levels[earlier, N] + levels[earlier, NW]
    guesses[13] = state.mean + state.errors[earlier]
    # A line through the neighbours that look most alike follows a blend of two colours.
    total = sum_x = sum_y = sum_xx = sum_xy = best = 0.0
    for at in range(18):
        distance = 1.0 + at / 8
        for other in range(channel):
            distance += abs(levels[other, at] - levels[other, HERE])
        weight = 1.0 / (distance * distance)
        x, y = levels[earlier, at] - here, levels[channel, at]
        if weight > best:
            best, guesses[14] = weight, y - x
        total += weight
        sum_x += weight * x
        sum_y += weight * y
        sum_xx += weight * x * x
        sum_xy += weight * x * y
    slope = (sum_xy * total - sum_x * sum_y + total * total) / (
        sum_xx * total - sum_x * sum_x + total * total
    )
    guesses[15] = (sum_y - slope * sum_x) / total


@inner_kernel
def _recall(state: State, slots: np.ndarray, channel: int, known: int) -> int:
    """Fetch the levels that followed the contexts. Return the base of the relative ones."""
    recalled, colours, levels = state.level_recall, state.colours, state.levels
    keys, earlier, mean = recalled.keys, max(channel - 1, 0), np.int64(state.mean + 0.5)
    w, n = np.int64(levels[channel, W]), np.int64(levels[channel, N])
    nw, ne = np.int64(levels[channel, NW]), np.int64(levels[channel, NE])
    last = known & LEVEL_MASK if channel else np.int64(levels[state.channels - 1, W])
    known = mix(known, channel << 60)
    keys[0] = known
    keys[1] = mix(known, colours[W])
    keys[2] = mix(known, colours[N])
    keys[3] = mix(keys[1], colours[N])
    keys[4] = mix(known, mean)
    keys[5] = mix(known, mean >> 3)
    keys[6] = last
    keys[7] = last << 32 | w << 16 | n
    keys[8] = ((w << 16 | n) << 15 ^ nw) << 15 ^ ne
    if channel:
        step = last - np.int64(levels[earlier, W])
        keys[9] = step
        keys[10] = mix(mix(step, n - w << 20), last - np.int64(levels[earlier, N]))
    else:
        keys[9] = mix(n - nw, w - np.int64(levels[0, WW]) << 20)
        keys[10] = mix(mix(n - w, nw - w << 20), ne - w)
    keys[11] = mix(keys[10], nw - w + (ne - w << 20) + (np.int64(levels[channel, NN]) - n << 40))
    for context in range(_CONTEXTS):
        keys[context] = slot_key(mix(mix(context, channel << 8), keys[context]), SLOTS + context)
    recall(recalled, slots, np.int64(_CONTEXTS))
    for entry in range(SLOT_ENTRIES):
        for context in range(_RELATIVE, _CONTEXTS):
            at = entry * SLOTS + context
            recalled.values[at] = min(max(recalled.values[at] + w, 0), state.tops[channel])
    return w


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
    """Code a level, after ``predict``. ``known`` is the colour of the channels before this one."""
    features, recalled, near = state.features, state.level_recall, state.near_errors
    mean, scale, top = state.mean, state.scale, state.tops[channel]
    shift = LEVEL_BITS * (state.channels - 1 - channel)
    _guess(state, channel)
    base = _recall(state, slots, channel, known)
    # The levels of the refused colours that agree with the channels so far.
    refused = 0
    for at in range(state.refused):
        colour = state.offers[at] >> shift
        if channel == 0 or (colour >> LEVEL_BITS ^ known) & (1 << LEVEL_BITS * channel) - 1 == 0:
            state.tally_keys[refused] = colour & LEVEL_MASK
            refused += 1
            if shift == 0:
                rule_out(recalled, colour & LEVEL_MASK, colour & LEVEL_MASK)

    kind = 4 if state.channels == 1 else channel
    size = half_octave(8.0 * scale)
    unit = 4.0 / (scale + 0.5)
    far = 0.0
    for at in range(6, 18):
        far += abs(near[at])
    features[3] = 20 * kind + min(size, 19)
    features[4] = 10 * min(half_octave(unit * abs(near[W])), 9) + min(
        half_octave(unit * abs(near[N])), 9
    )
    features[5] = 13 * state.refused + state.hits if state.refused < 7 else 91 + state.hits
    features[6] = min(half_octave(far / scale), 11) * 9 + min(
        half_octave(unit * (abs(near[NW]) + abs(near[NE]))), 8
    )
    features[7] = 20 * kind + min(half_octave(unit * (state.guesses[9] - state.guesses[8])), 19)
    features[8] = features[9] = 0
    if channel:
        features[8] = 20 * kind + min(half_octave(8.0 * abs(state.errors[channel - 1]) / scale), 19)
        features[9] = 20 * kind + min(half_octave(4.0 * abs(state.errors[0])), 19)

    low, high, upwards, steps, halvings = 0, top, True, 0, 0
    stride = max(np.int64(state.tune[13] * scale + 0.5), 1)
    while low < high:
        if steps == 0:
            edge = min(np.int64(mean) + 1, top)
        else:
            width = (
                min(stride << max(steps - 2, 0), high - low)
                if halvings == 0
                else (high - low + 1) >> 1
            )
            edge = low + width if upwards else high + 1 - width
        yes_low, yes_high = (edge, high) if upwards else (low, edge - 1)
        no_low, no_high = (low, edge - 1) if upwards else (edge, high)
        yes_mass, no_mass = mass(state, yes_low, yes_high), mass(state, no_low, no_high)
        yes_gone = no_gone = 0
        for at in range(refused):
            level = state.tally_keys[at]
            if low <= level <= high:
                gone = mass(state, level, level) if shift == 0 else 0.0
                if yes_low <= level <= yes_high:
                    yes_gone, yes_mass = yes_gone + 1, yes_mass - gone
                else:
                    no_gone, no_mass = no_gone + 1, no_mass - gone
        if shift == 0 and yes_gone > yes_high - yes_low:
            yes = False
        elif shift == 0 and no_gone > no_high - no_low:
            yes = True
        else:
            odds = max(yes_mass, _LEAST_MASS) / max(no_mass, _LEAST_MASS)
            phase = 0 if steps == 0 else 1 if halvings == 0 else 2
            node = (
                min(steps, 5) if halvings == 0 else 5 + min(steps, 3) + 3 * (min(halvings, 3) - 1)
            )
            features[0] = 15 * kind + node
            features[1] = 20 * phase + min(size, 19)
            features[2] = 15 * kind + node
            features[10] = 25 * phase + half_octave(64.0 * odds)
            features[11] = (
                36 * np.int64(shift == 0) + 9 * phase + 3 * min(yes_gone, 2) + min(no_gone, 2)
            )
            ends = np.int64(yes_low == 0 or yes_high == top) + 2 * np.int64(
                no_low == 0 or no_high == top
            )
            features[12] = (
                25 * ends
                + 5 * min(octave(yes_high - yes_low), 4)
                + min(octave(no_high - no_low), 4)
            )
            features[13] = (
                6 * min(np.int64(16.0 * mean / (top + 1)), 15) + 2 * phase + np.int64(upwards)
            )
            vote(state, recalled, np.int64(_CONTEXTS), yes_low, yes_high, np.int64(_VOTES))
            for at in range(GUESSES):
                guess = state.guesses[at]
                distance = abs(guess - (edge - 0.5)) * unit
                steps_away = (
                    np.int64(distance >= 1)
                    + np.int64(distance >= 2)
                    + np.int64(distance >= 3.5)
                    + np.int64(distance >= 6)
                    + np.int64(distance >= 10)
                    + np.int64(distance >= 18)
                    + np.int64(distance >= 36)
                    + np.int64(distance >= 80)
                )
                side = np.int64((guess > edge - 0.5) == upwards)
                within = np.int64((guess >= low - 0.5) & (guess <= high + 0.5))
                features[_GUESSED + at] = 36 * phase + 18 * within + 9 * side + steps_away
            yes = ask(
                state,
                coder,
                weights,
                np.int64(SPLIT),
                np.int64(SPLIT_FEATURES),
                odds,
                yes_low <= actual <= yes_high,
            )
        if yes:
            low, high = yes_low, yes_high
            rule_out(recalled, no_low, no_high)
        else:
            low, high = no_low, no_high
            rule_out(recalled, yes_low, yes_high)
        if steps == 0:
            upwards, steps = yes, 1
        elif yes and halvings == 0:
            steps += 1
        else:
            halvings += 1
    for context in range(_CONTEXTS):
        remember(slots, recalled.keys[context], low - base if context >= _RELATIVE else low)
    return low
