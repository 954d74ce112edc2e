"""Coding a picture's colours, row by row. The same code runs in both directions.

A pixel in flat surroundings is asked whether it goes on. Any other is offered whole colours, and
if it refuses them all, its levels are coded one by one.
"""

import numpy as np

from inpaintcodec.format.exact import memory, regression, surroundings
from inpaintcodec.format.exact.arithmetic import int64, octave, scramble
from inpaintcodec.format.exact.colours import LEVEL_BITS, level_of
from inpaintcodec.format.exact.guesses import guess
from inpaintcodec.format.exact.neighbourhood import MARGIN, RING_MARGIN, RING_ROWS, STEPS
from inpaintcodec.format.exact.network import FLAT, FLAT_FEATURES, RATE, answer, estimate
from inpaintcodec.format.exact.offers import list_offers, offer
from inpaintcodec.format.exact.splits import code_level, find_level_contexts
from inpaintcodec.format.exact.state import STATE
from inpaintcodec.format.exact.surroundings import BOX, LONG_ROW
from inpaintcodec.format.range_coder import Coder
from inpaintcodec.runtime.aligned import aligned_zeros
from inpaintcodec.runtime.jit import inner_kernel, kernel

# Of each column: a hash of its last 16 colours, how long its colour has lasted, and which of its
# last 16 pixels repeated their west neighbours.
_COLUMN = np.dtype([("hash", np.int64), ("run", np.int32), ("history", np.uint16)], align=True)
_BOX_AHEAD = 6
_FLAT_ODDS = 256.0
# The factors of rolling hashes that remember so many values.
_LAST_64, _LAST_16, _LAST_8 = np.uint64(1 << 1), np.uint64(1 << 4), np.uint64(1 << 8)


class Scan:
    """A pass over one picture, which keeps only the rows that it still needs."""

    def __init__(
        self, shape: tuple[int, ...], tops: list[int], coder: Coder, weights: np.ndarray
    ) -> None:
        height, width = shape[:2]
        self._coder = coder
        self.state = aligned_zeros((STATE.itemsize,), np.uint8).view(STATE)
        self.state["channels"], self.state["rate"] = len(tops), RATE
        self.state["tops"][0, : len(tops)] = tops
        self.state["sources"] = regression.term_sources(len(tops))
        self.state["offsets"] = STEPS @ (width + 2 * MARGIN, 1)
        self._above = np.zeros((MARGIN, width + 2 * MARGIN), np.int64)
        ring = (RING_ROWS, width + 2 * RING_MARGIN)
        moments = regression.new_moments(width, len(tops))
        errors, marks = np.zeros((*ring, len(tops)), np.float32), np.zeros(ring, np.uint8)
        columns = np.zeros(width + _BOX_AHEAD, _COLUMN)
        self._tables = weights, *memory.new_tables(height * width), moments, errors, marks, columns

    def code(self, colours: np.ndarray) -> np.ndarray:
        """Code the next rows, and return them. A decoder looks only at the shape of ``colours``."""
        rows = np.zeros((MARGIN + len(colours), self._above.shape[1]), np.int64)
        rows[:MARGIN], rows[MARGIN:, MARGIN:-MARGIN] = self._above, colours
        self._above = rows[-MARGIN:]
        _code_rows(self.state, rows.reshape(-1), self._coder, self._tables)
        return rows[MARGIN:, MARGIN:-MARGIN]


@inner_kernel
def _roll(rolling: int, factor: np.uint64, value: int) -> int:
    """Add to a hash whose oldest values leave at its top."""
    return int64(np.uint64(rolling) * factor + np.uint64(value))


@kernel
def _code_rows(states: np.ndarray, rows: np.ndarray, coder: Coder, tables: tuple) -> None:
    weights, slots, tallies, moments, errors, marks, columns = tables
    state, width = states[0], len(columns) - _BOX_AHEAD
    channels, pitch = state.channels, width + 2 * MARGIN
    features, recalled = state.features, state.recalled_colours
    keys = recalled.keys
    for start in range(MARGIN * pitch + MARGIN, len(rows), pitch):
        y, ring_row = state.y, state.y & RING_ROWS - 1
        for at in range(start - MARGIN, start):
            rows[at] = rows[start - pitch]
        long_row = short_row = box = small_box = run = calm = ahead = history = int64(0)
        for x in range(width):
            here, column = start + x, columns[x]
            above = here - pitch
            actual = rows[np.uint64(here)]
            west, north = rows[np.uint64(here - 1)], rows[np.uint64(above)]
            box = _roll(box, _LAST_16, scramble(columns[x + _BOX_AHEAD].hash))
            small_box = _roll(small_box, _LAST_8, scramble(columns[x + 3].hash & 0xFFFF_FFFF))
            keys[BOX] = memory.slot_key(slots, scramble(box) ^ short_row, int64(BOX))
            keys[LONG_ROW] = memory.slot_key(slots, long_row, int64(LONG_ROW))
            steady = rows[np.uint64(above + 3)] == rows[np.uint64(above + 2)]
            calm = calm + 1 if steady and (columns[x + 3].run >= 2 or x + 3 >= width) else 0
            for channel in range(channels):
                errors[ring_row, x + RING_MARGIN, channel] = 0.0

            colour, found, mark, state.refused = west, False, surroundings.FIRST, 0
            flat = calm >= 6 and run >= 3 and north == west
            if flat and not (
                memory.expects_other(slots, keys[BOX], west)
                or memory.expects_other(slots, keys[LONG_ROW], west)
            ):
                ahead = max(ahead, x)
                while ahead < width and rows[np.uint64(start - pitch + ahead)] == west:
                    ahead += 1
                features[0] = features[1] = 0
                features[2] = octave(run) + 13 * int64(run >= x)
                features[3] = octave(int64(column.run)) + 13 * int64(column.run >= y)
                features[4] = octave(ahead - x) + 13 * int64(ahead == width)
                features[5] = scramble(west) & 63
                # The last chance stands until the features or the weights change.
                question = features[2] | features[3] << 8 | features[4] << 16 | features[5] << 24
                if question != state.flat_question:
                    estimate(state, weights, int64(FLAT), int64(FLAT_FEATURES), _FLAT_ODDS)
                    state.flat_question = question
                found = answer(state, coder, weights, actual == west)
                state.offers[0], state.refused = west, 1

            if not found:
                state.x, state.run, state.listed, state.next_source = x, run, state.refused, 0
                state.row_history, state.column_history = history, column.history
                surroundings.read_marks(state, marks)
                first, end = surroundings.find_contexts(
                    state, slots, rows, here, small_box, column.hash, short_row
                )
                if channels == 1:
                    regression.unpack_levels(state)
                    regression.predict(state, moments, errors, int64(0))
                memory.recall(recalled, slots, first, end)
                if state.refused:
                    memory.rule_out(recalled, west, west)
                most = surroundings.plan_offers(state)
                while not found:
                    list_offers(state, max(min(state.refused + 1, most), 2))
                    if state.refused >= min(most, state.listed):
                        break
                    colour = state.offers[state.refused]
                    found = offer(state, coder, weights, tallies, actual)
                if not found and channels > 1:
                    regression.unpack_levels(state)
                known = int64(0)
                for channel in range(channels if not found or channels == 1 else 0):
                    level = colour
                    if not found:
                        if state.hits:
                            find_level_contexts(state, slots, channel, known)
                        if channels > 1:
                            regression.predict(state, moments, errors, channel)
                        guess(state, channel)
                        level = level_of(actual, channels - 1 - channel)
                        level = code_level(state, coder, weights, slots, channel, known, level)
                    regression.learn(state, moments, channel, level)
                    errors[ring_row, x + RING_MARGIN, channel] = state.errors[channel]
                    colour = known = known << LEVEL_BITS | level
                mark = surroundings.mark_of(state, colour)
                for context in range(first, end):
                    memory.remember(slots, keys[np.uint64(context)], colour)

            rows[np.uint64(here)], marks[ring_row, x + RING_MARGIN] = colour, mark
            hashed = scramble(colour)
            long_row = _roll(long_row, _LAST_64, hashed)
            short_row = _roll(short_row, _LAST_16, hashed)
            column.hash = _roll(column.hash, _LAST_16, hashed)
            run = run + 1 if colour == west else 0
            column.run = column.run + 1 if colour == north else 0
            history = (history << 1 | (colour == north)) & 0xFFFF
            column.history = int64(column.history) << 1 | (colour == west)
        for at in range(start + width, start + width + MARGIN):
            rows[at] = rows[start + width - 1]
        state.y += 1
