"""The stream's head: which values each channel takes, and which channels repeat another.

A sample is coded as its level: its place in its channel's list of values.
"""

from collections import defaultdict
from itertools import cycle
from typing import NamedTuple

import numpy as np

from inpaintcodec.format.exact.colours import LEVEL_BITS, LEVEL_MASK
from inpaintcodec.format.fields import malformed
from inpaintcodec.format.grid import row_bands
from inpaintcodec.format.range_coder import ONE, Coder, code_bit, code_plain

# Listing the values saves the bits that the gaps between them would waste. It bends the channel's
# scale, so it must save this many bits a sample, and its own price with a margin.
_LEAST_SAVING = 0.15
_PRICE_MARGIN = 1.5
_ROWS_OF_SAMPLES = 1 << 20


class Channel(NamedTuple):
    """A channel's values in rising order, or the earlier channel that it repeats."""

    number: int
    values: np.ndarray
    repeats: int | None = None

    @property
    def coded(self) -> bool:
        """Whether its samples are in the stream."""
        return len(self.values) > 1


def _order(count: int) -> list[int]:
    """Green goes first, as it says most about red and blue."""
    return [1, 0, *range(2, count)] if count > 2 else list(range(count))


def survey(samples: np.ndarray) -> list[Channel]:
    """Describe the channels of (H, W, C) samples, in the order in which they are coded."""
    channels: list[Channel] = []
    for index in _order(samples.shape[2]):
        plane = samples[..., index]
        twins = (c.number for c in channels if np.array_equal(samples[..., c.number], plane))
        twin = next(twins, None)
        values = _values_of(plane) if twin is None else np.zeros(0, np.int64)
        channels.append(Channel(index, values, twin))
    return channels


def _values_of(plane: np.ndarray) -> np.ndarray:
    counts = np.zeros(int(plane.max()) + 1, np.int64)
    for band in row_bands(plane.shape, _ROWS_OF_SAMPLES):
        counts += np.bincount(plane[band].ravel(), minlength=len(counts))
    used = np.flatnonzero(counts)
    if len(used) <= 2:
        return used
    step = _step_of(used)
    gaps = np.diff(used) // step
    shares = np.unique(gaps, return_counts=True)[1] / len(gaps)
    saving, price = np.log2(gaps).mean(), 0.5 - (shares * np.log2(shares)).sum()
    pays = saving * np.median(counts[used]) > _PRICE_MARGIN * price
    return used if pays and saving > _LEAST_SAVING else np.arange(used[0], used[-1] + 1, step)


def _step_of(values: np.ndarray) -> int:
    return max(int(np.gcd.reduce(np.diff(values))), 1)


def colours_of(samples: np.ndarray, channels: list[Channel]) -> np.ndarray:
    """Pack the levels of the coded channels into one number a pixel."""
    colours = np.zeros(samples.shape[:2], np.int64)
    for channel in channels:
        if channel.coded:
            levels = np.zeros(channel.values[-1] + 1, np.int64)
            levels[channel.values] = np.arange(len(channel.values))
            colours <<= LEVEL_BITS
            colours |= levels.take(samples[..., channel.number])
    return colours


def fill_samples(samples: np.ndarray, colours: np.ndarray, channels: list[Channel]) -> None:
    """Undo ``colours_of``."""
    shift = LEVEL_BITS * sum(channel.coded for channel in channels)
    for channel in channels:
        if channel.repeats is not None:
            samples[..., channel.number] = samples[..., channel.repeats]
        elif channel.coded:
            shift -= LEVEL_BITS
            samples[..., channel.number] = channel.values.take(colours >> shift & LEVEL_MASK)
        else:
            samples[..., channel.number] = channel.values[0]


class _Fields:
    """Codes flags and numbers in either direction. A decoder ignores the values it is given."""

    def __init__(self, coder: Coder) -> None:
        self._coder = coder
        self._counts: dict[tuple, list[int]] = defaultdict(lambda: [1, 1])

    def flag(self, value: bool, *context: object) -> bool:
        counts = self._counts[context]
        bit = code_bit(self._coder, int(value), max(ONE * counts[1] // sum(counts), 1))
        counts[bit] += 2
        return bool(bit)

    def number(self, value: int, *context: object) -> int:
        """Code a number from 1 to 2^17 - 1: its length in unary, then its other bits."""
        length = 0
        while length < LEVEL_BITS and self.flag(value >> length > 1, *context, length):
            length += 1
        result = 1
        for place in reversed(range(length)):
            result = result << 1 | self.flag(bool(value >> place & 1), *context, length, result)
        return result


def code_channels(
    coder: Coder, shape: tuple[int, ...], depth: int, given: list[Channel] | None = None
) -> list[Channel]:
    """Code what ``survey`` found in (H, W, C) samples, and return it. A decoder gives nothing."""
    fields, order = _Fields(coder), _order(shape[2])
    channels = []
    blanks = [Channel(index, np.arange(2)) for index in order]
    for place, (index, values, repeats) in enumerate(given or blanks):
        if place and fields.flag(repeats is not None, "repeats"):
            twin = code_plain(coder, order.index(repeats or 0), (place - 1).bit_length())
            if twin >= place:
                raise malformed("a channel repeats one that does not come before it")
            channels.append(Channel(index, np.zeros(0, np.int64), order[twin]))
        elif fields.flag(len(values) == 1, "constant"):
            channels.append(Channel(index, np.array([code_plain(coder, int(values[0]), depth)])))
        else:
            values = _code_values(fields, values, shape[0] * shape[1], depth)
            channels.append(Channel(index, values))
    return channels


def _code_values(fields: _Fields, given: np.ndarray, pixels: int, depth: int) -> np.ndarray:
    given_step = _step_of(given)
    given_gaps = (np.diff(given) // given_step).tolist()
    first = fields.number(int(given[0]) + 1, "first") - 1
    step, count = fields.number(given_step, "step"), fields.number(len(given_gaps), "gaps")
    gaps = np.ones(count + 1, np.int64)
    if fields.flag(max(given_gaps) > 1, "listed"):
        if count >= pixels:
            raise malformed("a channel lists more values than it has samples")
        for at, gap in zip(range(count), cycle(given_gaps)):  # A decoder's blank is too short.
            gaps[at + 1] = fields.number(gap, "gap", (int(gaps[at]) ** 2).bit_length())
    values = first + step * (np.cumsum(gaps) - 1)
    if values[-1] >> depth:
        raise malformed("a channel's values go past its depth")
    return values
