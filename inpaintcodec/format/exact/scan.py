"""Coding a picture's colours, row by row. The same code runs in both directions."""

import numpy as np

from inpaintcodec.format.exact.memory import (
    expects_other,
    new_tables,
    recall,
    remember,
    rule_out,
    slot_key,
)
from inpaintcodec.format.exact.network import FLAT, FLAT_FEATURES, RATE, ask
from inpaintcodec.format.exact.offers import level_sum, list_offers, offer
from inpaintcodec.format.exact.regression import learn, new_moments, predict, term_sources
from inpaintcodec.format.exact.splits import code_level
from inpaintcodec.format.exact.state import (
    LEVEL_BITS,
    LEVEL_MASK,
    MARGIN,
    NE,
    NEIGHBOURS,
    SLOTS,
    STATE,
    STEPS,
    WW,
    N,
    State,
    W,
    mix,
    octave,
)
from inpaintcodec.format.range_coder import Coder
from inpaintcodec.runtime.aligned import aligned_zeros
from inpaintcodec.runtime.jit import inner_kernel, kernel

_FLAT_NEIGHBOURS = 24
_AHEAD = 6
TUNE = np.array(
    [0.25, 6, 3, 0.75, 0.2, 0.15, 0.02, 0.3, 0.3, 8, 0.9, 0.7, 0.9, 0.9, 5, 7] + [0.0] * 16
)


class Scan:
    """A pass over one picture, which keeps only the rows that it still needs."""

    def __init__(
        self, shape: tuple[int, ...], tops: list[int], coder: Coder, weights: np.ndarray
    ) -> None:
        height, width = shape[:2]
        self.state = aligned_zeros((STATE.itemsize,), np.uint8).view(STATE)
        self.state["channels"], self.state["rate"] = len(tops), RATE
        self.state["tops"][0, : len(tops)] = tops
        self.state["sources"] = term_sources(len(tops))
        self.state["tune"] = TUNE
        self._above = np.zeros((MARGIN, width + 2 * MARGIN), np.int64)
        self._arrays = (
            coder,
            weights,
            *new_tables(height * width),
            new_moments(width, len(tops)),
            np.zeros((4, width + 6, len(tops)), np.float32),
            np.zeros((4, width + 6), np.uint8),
            np.zeros((2, width + _AHEAD), np.int64),
        )

    def code(self, colours: np.ndarray) -> np.ndarray:
        """Code the next rows, and return them. A decoder looks only at the shape of ``colours``."""
        rows = np.zeros((MARGIN + len(colours), self._above.shape[1]), np.int64)
        rows[:MARGIN], rows[MARGIN:, MARGIN:-MARGIN] = self._above, colours
        _code_rows(self.state, rows, *self._arrays)
        self._above = rows[-MARGIN:]
        return rows[MARGIN:, MARGIN:-MARGIN]


@inner_kernel
def _roll(rolling: int, bits: int, value: int) -> int:
    """Add to a hash of the last ``64 / bits`` values."""
    return np.int64((np.uint64(rolling) << np.uint64(bits)) + np.uint64(value))


@kernel
def _code_rows(
    states: np.ndarray,
    rows: np.ndarray,
    coder: Coder,
    weights: np.ndarray,
    slots: np.ndarray,
    tallies: np.ndarray,
    moments: np.ndarray,
    errors: np.ndarray,
    hits: np.ndarray,
    columns: np.ndarray,
) -> None:
    _scan(states[0], rows, coder, weights, slots, tallies, moments, errors, hits, columns)


@inner_kernel
def _scan(
    state: State,
    rows: np.ndarray,
    coder: Coder,
    weights: np.ndarray,
    slots: np.ndarray,
    tallies: np.ndarray,
    moments: np.ndarray,
    errors: np.ndarray,
    hits: np.ndarray,
    columns: np.ndarray,
) -> None:
    width, channels = rows.shape[1] - 2 * MARGIN, state.channels
    colours, features, recalled = state.colours, state.features, state.colour_recall
    keys = recalled.keys
    for row in range(MARGIN, len(rows)):
        y = state.y
        for x in range(MARGIN):
            rows[row, x] = rows[row - 1, MARGIN]
        long_row = short_row = box = small_box = run = ahead = 0
        for x in range(width):
            state.x, state.refused = x, 0
            actual, west = rows[row, np.uint64(MARGIN + x)], rows[row, np.uint64(MARGIN + x - 1)]
            box = _roll(box, 4, mix(columns[0, x + _AHEAD], 0))
            small_box = _roll(small_box, 8, mix(columns[0, x + 3] & 0xFFFF_FFFF, 0))
            keys[0] = slot_key(mix(mix(box, 0), short_row), 0)
            keys[3] = slot_key(mix(long_row, 3), 3)
            different = 0
            for at in range(_FLAT_NEIGHBOURS):
                different |= (
                    west ^ rows[np.uint64(row + STEPS[at, 0]), np.uint64(MARGIN + x + STEPS[at, 1])]
                )
            for channel in range(channels):
                state.errors[channel] = 0.0
            colour, found, hit = west, False, True
            if different == 0 and not (
                expects_other(slots, keys[0], west) or expects_other(slots, keys[3], west)
            ):
                ahead = max(ahead, x)
                while ahead < width and rows[row - 1, MARGIN + ahead] == west:
                    ahead += 1
                features[0] = features[1] = 0
                features[2] = 13 * min(x, 2) + octave(run) + 39 * np.int64(run >= x)
                features[3] = (
                    13 * min(y, 2) + octave(columns[1, x]) + 39 * np.int64(columns[1, x] >= y)
                )
                features[4] = octave(ahead - x) + 13 * np.int64(ahead == width)
                features[5] = mix(west, 0) & 63
                found = ask(
                    state,
                    coder,
                    weights,
                    np.int64(FLAT),
                    np.int64(FLAT_FEATURES),
                    256.0,
                    actual == west,
                )
                state.offers[0], state.refused = west, 1
            if not found:
                key = 0
                for at in range(NEIGHBOURS):
                    colours[at] = rows[
                        np.uint64(row + STEPS[at, 0]), np.uint64(MARGIN + x + STEPS[at, 1])
                    ]
                    state.sums[at] = level_sum(colours[at])
                    key = mix(key, colours[at])
                    state.prefixes[at] = key
                prefixes = state.prefixes
                keys[1] = mix(mix(small_box, 0), prefixes[5])
                keys[2] = prefixes[31]
                keys[4] = prefixes[17]
                keys[5] = prefixes[9]
                keys[6] = mix(mix(columns[0, x], 0), west)
                keys[7] = prefixes[5]
                keys[8] = small_box >> 0 & 0xFFFF_FFFF
                keys[9] = short_row & 0xFFFF_FFFF
                keys[10] = prefixes[3]
                keys[11] = prefixes[2]
                keys[12] = prefixes[1]
                keys[13] = mix(prefixes[0], colours[WW])
                keys[14] = mix(mix(colours[N], 0), colours[NE])
                keys[15] = west
                for context in range(1, SLOTS):
                    if context != 3:
                        keys[context] = slot_key(mix(keys[context], context << 40), context)
                recall(recalled, slots, np.int64(SLOTS))
                if state.refused:
                    rule_out(recalled, west, west)
                state.hits = 0
                for at in range(12):
                    state.hits += hits[y + STEPS[at, 0] & 3, np.uint64(x + 3 + STEPS[at, 1])]
                listed = list_offers(state)
                total = listed
                if state.hits < state.tune[14]:
                    total = state.refused
                    for context in range(np.int64(state.tune[15])):
                        if recalled.counts[context]:
                            total = state.refused + 1
                    total = min(total, listed)
                if channels == 1:
                    total = min(total, state.tops[0])
                    _unpack(state)
                    predict(state, moments, errors, np.int64(0))
                while not found and state.refused < total:
                    colour = state.offers[state.refused]
                    found = offer(state, coder, weights, tallies, actual, total)
                if not found:
                    colour = 0
                    if channels > 1:
                        _unpack(state)
                    for channel in range(channels):
                        if channels > 1:
                            predict(state, moments, errors, channel)
                        level = actual >> LEVEL_BITS * (channels - 1 - channel) & LEVEL_MASK
                        level = code_level(state, coder, weights, slots, channel, colour, level)
                        learn(state, moments, channel, level)
                        colour = colour << LEVEL_BITS | level
                elif channels == 1:
                    learn(state, moments, np.int64(0), colour)
                hit = False
                for at in range(min(listed, np.int64(state.tune[16]) + 2)):
                    hit |= state.offers[at] == colour
                for context in range(SLOTS):
                    remember(slots, keys[context], colour)
            rows[row, np.uint64(MARGIN + x)] = colour
            for channel in range(channels):
                errors[y & 3, x + 3, channel] = state.errors[channel]
            hits[y & 3, x + 3] = hit
            hashed = mix(colour, 0)
            long_row, short_row = _roll(long_row, 1, hashed), _roll(short_row, 4, hashed)
            columns[0, x] = _roll(columns[0, x], 4, hashed)
            columns[1, x] = columns[1, x] + 1 if colour == rows[row - 1, MARGIN + x] else 0
            run = run + 1 if colour == west else 0
        for x in range(MARGIN):
            rows[row, MARGIN + width + x] = rows[row, MARGIN + width - 1]
        state.y += 1


@inner_kernel
def _unpack(state: State) -> None:
    for channel in range(state.channels):
        shift = LEVEL_BITS * (state.channels - 1 - channel)
        for at in range(NEIGHBOURS):
            state.levels[channel, at] = np.int32(state.colours[at] >> shift & LEVEL_MASK)
        state.centres[channel] = (state.levels[channel, W] + state.levels[channel, N]) / 2
