"""The exact coder's quick profile: a small least-squares predictor, and four tables of odds.

A pixel among repeated colours is offered those of its west and north neighbours. Otherwise each
level is found by splitting its range. The same code runs in both directions.
"""

from typing import Any

import numpy as np

from inpaintcodec.format import range_coder
from inpaintcodec.format.exact.arithmetic import half_octave, int64, octave, scramble
from inpaintcodec.format.exact.colours import LEVEL_BITS, level_of
from inpaintcodec.format.exact.neighbourhood import NE, NW, STEPS
from inpaintcodec.format.exact.state import MOST_CHANNELS, State
from inpaintcodec.format.range_coder import ONE, Coder
from inpaintcodec.runtime.jit import Function, inner_kernel, kernel
from inpaintcodec.runtime.simd import Lanes, larger, load, nonzero_bits, packed, store

_MARGIN = 2
_NEIGHBOURS = 12
_ALL = (1 << _NEIGHBOURS) - 1
# Colours this close to the west one are a slope or noise, which prediction serves better.
_GRAIN = 15
# What came of a pixel's offers.
_TAKEN, _NONE_MADE, _FLAT_REFUSED, _REFUSED = range(-1, 3)

# The regression has seven inputs, and the sample itself is its last term.
_TERMS = 8
_INPUTS = _TERMS - 1
_MATRIX = _TERMS * _TERMS
_BLOCK_BITS = 4
_FADE = np.float32(0.8125)
_SIDE_SHARE = np.float32(0.625)
_RIDGE = np.float32(8)
# This keeps the moments from fading into subnormal numbers, which are slow.
_TRACE = np.float32(2**-30)

# Where each of the four tables starts, for splits and for offers.
_SPLITS = 0, 12288, 16896, 17536
_OFFERS = 19072, 27264, 27776, 28192
_CONTEXTS = 30240
_FIRST_RATE = 0.4
_LEAST_RATE = 0.01

_STATE = np.dtype(
    [
        ("system", np.float32, _MATRIX),
        ("coefficients", np.float32, (MOST_CHANNELS, _TERMS)),
        ("channels", np.int64),
        ("tops", np.int64, MOST_CHANNELS),
        ("fitted", np.int64, MOST_CHANNELS),
        ("matching", np.int64),
        ("factors", np.float32, _CONTEXTS),
        ("rates", np.float32, _CONTEXTS),
    ],
    align=True,
)


class QuickScan:
    """A pass over one picture, which keeps only the rows that it still needs."""

    def __init__(self, width: int, tops: list[int], coder: Coder) -> None:
        self._coder, self._state = coder, np.zeros(1, _STATE)
        self._state["channels"] = len(tops)
        self._state["tops"][0, : len(tops)] = tops
        self._state["factors"], self._state["rates"] = 1, _FIRST_RATE
        blocks = (width - 1 >> _BLOCK_BITS) + 3
        self._moments = np.zeros(blocks * len(tops) * _MATRIX, np.float32)
        self._rows = np.zeros((_MARGIN, width + 2 * _MARGIN), np.int64)
        self._levels = self._errors = np.zeros((len(tops), *self._rows.shape), np.float32)

    def code(self, colours: np.ndarray) -> np.ndarray:
        """Code the next rows, and return them. A decoder looks only at the shape of ``colours``."""
        height, width = colours.shape
        arrays = [_continued(old, height) for old in (self._rows, self._levels, self._errors)]
        self._rows, self._levels, self._errors = arrays
        inside = self._rows[_MARGIN:, _MARGIN:-_MARGIN]
        inside[:] = colours
        _code_rows(self._state, self._coder, (*map(np.ravel, arrays), self._moments), width)
        return inside


def _continued(rows: np.ndarray, count: int) -> np.ndarray:
    """Return the last rows of each plane, followed by ``count`` rows of zeros."""
    result = np.zeros((*rows.shape[:-2], _MARGIN + count, rows.shape[-1]), rows.dtype)
    result[..., :_MARGIN, :] = rows[..., -_MARGIN:, :]
    return result


def _inlined(function: Function) -> Function:
    """Make an inner kernel that is copied into its callers: calls would take 30% of the time."""
    compiled = inner_kernel(getattr(function, "py_func", function))
    getattr(compiled, "targetoptions", {})["forceinline"] = True
    return compiled


_code_bit = _inlined(range_coder.code_bit)


@kernel
def _code_rows(states: np.ndarray, coder: Coder, arrays: tuple, width: int) -> None:
    rows, levels, errors, moments = arrays
    state, pitch = states[0], width + 2 * _MARGIN
    for start in range(_MARGIN * pitch + _MARGIN, len(rows), pitch):
        for margin in range(start - _MARGIN, start):
            _put(state, rows, levels, margin, rows[start - pitch])
        for channel in range(state.channels):
            state.fitted[channel] = -1
        run = int64(0)
        for here in range(start, start + width):
            outcome = _offer_colours(state, coder, rows, levels, here, pitch, run)
            if outcome != _TAKEN:
                place = here, pitch, here - start >> _BLOCK_BITS
                _code_levels(state, coder, rows, levels, errors, moments, place, outcome)
            run = run + 1 if _at(rows, here) == _at(rows, here - 1) else 0
        for margin in range(start + width, start + width + _MARGIN):
            _put(state, rows, levels, margin, rows[start + width - 1])


@_inlined
def _at(array: np.ndarray, index: int) -> Any:
    """Read an item, without the test for a negative index."""
    return array[np.uint64(index)]


@_inlined
def _put(state: State, rows: np.ndarray, levels: np.ndarray, here: int, colour: int) -> None:
    rows[np.uint64(here)] = colour
    for channel in range(state.channels):
        level = level_of(colour, state.channels - 1 - channel)
        levels[np.uint64(channel * len(rows) + here)] = level


@_inlined
def _ask(
    state: State, coder: Coder, bit: bool, yes: float, no: float, contexts: tuple[int, ...]
) -> int:
    """Code a bit at odds of ``yes`` to ``no`` times its contexts' factors, and correct those."""
    a, b, c, d = contexts
    factors, rates = state.factors, state.rates
    yes *= (_at(factors, a) * _at(factors, b)) * (_at(factors, c) * _at(factors, d))
    chance = yes / (yes + no)
    chance = min(chance, 1 - 1 / ONE) if chance > 1 / ONE else 1 / ONE
    answer = _code_bit(coder, int64(bit), int64(chance * ONE))
    if abs(answer - chance) >= 2.0**-12:
        # A Newton step for each factor's logarithm, and three terms of its exponential.
        evidence, error = np.float32(0.5 * chance * (1 - chance)), np.float32(answer - chance)
        for context in contexts:
            rate = _at(rates, context)
            rate = max(rate - rate * rate * evidence, np.float32(_LEAST_RATE))
            rates[np.uint64(context)], step = rate, rate * error
            growth = (step * np.float32(0.5) + np.float32(1)) * step + np.float32(1)
            factors[np.uint64(context)] *= growth
    return answer


@_inlined
def _offer_colours(
    state: State,
    coder: Coder,
    rows: np.ndarray,
    levels: np.ndarray,
    here: int,
    pitch: int,
    run: int,
) -> int:
    """Ask whether a pixel repeats its west or north neighbour, where that is likely."""
    west, north = _at(rows, here - 1), _at(rows, here - pitch)
    like_west = like_north = int64(0)
    for at in range(_NEIGHBOURS):
        colour = _at(rows, here + STEPS[at, 0] * pitch + STEPS[at, 1])
        if (colour != west) & (np.uint64(colour - west + _GRAIN) <= np.uint64(2 * _GRAIN)):
            return _NONE_MADE
        like_west |= int64(colour == west) << at
        like_north |= int64(colour == north) << at
    if not (like_west | like_north) & (1 << NW | 1 << NE):
        return _NONE_MADE
    for turn in range(1 if west == north else 2):
        offer, like = (north, like_north) if turn else (west, like_west)
        contexts = (
            _OFFERS[0] + 2 * like + turn,
            _OFFERS[1] + 32 * (like_west & 15) + 2 * (like_north & 15) + turn,
            _OFFERS[2] + 32 * octave(run) + 2 * (like & 15) + turn,
            _OFFERS[3] + 8 * (scramble(offer) & 255) + 2 * (like >> 2 & 3) + turn,
        )
        if _ask(state, coder, _at(rows, here) == offer, 1.0, 1.0, contexts):
            _put(state, rows, levels, here, offer)
            return _TAKEN
    return _FLAT_REFUSED if like_west == _ALL else _REFUSED


@_inlined
def _neighbours(plane: np.ndarray, here: int, pitch: int) -> tuple[np.float32, ...]:
    """Return a plane's values at the first ``_NEIGHBOURS`` of ``STEPS``."""
    above, top = here - pitch, here - 2 * pitch
    near = _at(plane, here - 1), _at(plane, above), _at(plane, above - 1), _at(plane, above + 1)
    further = _at(plane, here - 2), _at(plane, top), _at(plane, above - 2), _at(plane, above + 2)
    far = _at(plane, top - 1), _at(plane, top + 1), _at(plane, top - 2), _at(plane, top + 2)
    return near + further + far


@_inlined
def _spread(errors: np.ndarray, here: int, pitch: int) -> float:
    """Return a weighted mean of the neighbours' errors."""
    w, n, nw, ne, ww, nn, nww, nee, nnw, nne, _, _ = _neighbours(errors, here, pitch)
    far = ((abs(nn) + abs(nww)) + (abs(nee) + abs(nnw))) + (abs(nne) + abs(ww))
    near = np.float64(abs(nw) + abs(ne))
    return 0.045 * np.float64(far) + 0.07 * near + 0.14 * np.float64(abs(n) + abs(w))


@_inlined
def _code_levels(
    state: State,
    coder: Coder,
    rows: np.ndarray,
    levels: np.ndarray,
    errors: np.ndarray,
    moments: np.ndarray,
    place: tuple[int, int, int],
    outcome: int,
) -> None:
    """Predict, code and learn each level of a pixel."""
    (pixel, pitch, block), channels, plane, colour = place, state.channels, len(rows), int64(0)
    state.matching = _ALL
    for channel in range(channels):
        here, own = channel * plane + pixel, ((block + 1) * channels + channel) * _MATRIX
        if state.fitted[channel] != block:
            state.fitted[channel] = block
            _fit(state, moments, own, channel)
        near, spread = _neighbours(levels, here, pitch), _spread(errors, here, pitch)
        w, n, nw, ne, ww, nn, nww, nee = near[:8]
        centre = (w + n) * np.float32(0.5)
        if channel:
            # Each neighbour moves by the step from it to this pixel in the channel before.
            before, miss = _at(levels, here - plane), _at(errors, here - plane)
            was = _neighbours(levels, here - plane, pitch)
            w, n, nw = w + (before - was[0]), n + (before - was[1]), nw + (before - was[2])
            ne, ww, nn = ne + (before - was[3]), ww + (before - was[4]), nn + (before - was[5])
            if outcome == _NONE_MADE:  # Among repeated colours, the levels themselves say more.
                near = (w, n, nw, ne, ww, nn) + near[6:]  # noqa: RUF005
            rise = before - (was[0] + was[1]) * np.float32(0.5)
            centre += rise
            further = _at(errors, here - 2 * plane) if channel > 1 else nn - centre, rise, miss
            spread = 0.8 * spread + 0.1 * np.float64(abs(miss))
        else:
            further = nn - centre, nww - centre, nee - centre
        inputs = (n - centre, nw - centre, ne - centre, ww - centre) + further  # noqa: RUF005
        total = centre
        for term in range(_INPUTS):
            total += inputs[term] * state.coefficients[channel, term]
        top, scale = state.tops[channel], 0.1 + spread
        mean = min(max(np.float64(total), 0.0), np.float64(top))

        actual = level_of(_at(rows, pixel), channels - 1 - channel)
        guesses = w + w - ww, n + n - nn, w + ne - n, w + n - nw
        kind = 2 * outcome + min(channel, 1)
        level = _split(state, coder, actual, top, mean, scale, packed(near + guesses), kind)
        colour = colour << LEVEL_BITS | level

        error = level - mean
        levels[np.uint64(here)], errors[np.uint64(here)] = level, error
        weight = np.float32(1 / (scale * scale + 0.3 * (1 + error * error)))
        weighted = packed(inputs + (np.float32(level) - centre,)) * weight  # noqa: RUF005
        for term in range(_INPUTS):
            row = own + term * _TERMS
            store(moments, row, load(moments, row, _TERMS) + weighted * inputs[term])
    rows[np.uint64(pixel)] = colour


@inner_kernel
def _fit(state: State, moments: np.ndarray, own: int, channel: int) -> None:
    """Solve the normal equations by Gauss-Jordan elimination, and fade the block's moments."""
    system, side = state.system, state.channels * _MATRIX
    for term in range(_INPUTS):
        row = own + term * _TERMS
        middle = load(moments, row, _TERMS)
        sides = load(moments, row - side, _TERMS) + load(moments, row + side, _TERMS)
        store(system, term * _TERMS, middle + sides * _SIDE_SHARE)
        store(moments, row, middle * _FADE + _TRACE)
        system[term * _TERMS + term] += _RIDGE
    for term in range(_INPUTS):
        pivot = system[term * _TERMS + term]
        scaled = load(system, term * _TERMS, _TERMS) / (pivot if pivot > _RIDGE else _RIDGE)
        for other in range(_INPUTS):
            row = other * _TERMS
            store(system, row, load(system, row, _TERMS) - scaled * system[row + term])
        store(system, term * _TERMS, scaled)
    for term in range(_INPUTS):
        value = system[term * _TERMS + _INPUTS]
        state.coefficients[channel, term] = value if abs(value) < 16 else np.float32(0)


@_inlined
def _split(
    state: State,
    coder: Coder,
    actual: int,
    top: int,
    mean: float,
    scale: float,
    near: Lanes,
    kind: int,
) -> int:
    """Code a level: its side of the mean, then strides away from it, then halves of a stride.

    ``alive`` marks the neighbours whose levels agree with every answer of this pixel so far.
    """
    low, high, alive = int64(0), top, state.matching
    stride, size_class = max(int64(1.2 * scale + 0.5), 1), min(half_octave(8 * scale), 15)
    below_low, below_high, unit = -1.0, 1.0, 2 / (scale + 0.25)
    up, halving, steps = True, False, int64(0)
    while low < high:
        size = high - low + 1 >> 1 if halving else min(stride << max(steps - 2, 0), high - low)
        edge = (low + size if up else high + 1 - size) if steps else min(int64(mean) + 1, top)
        if halving and not alive & 15:
            # No near neighbour is left in the range, so there is little to learn.
            alive, above = 0, _code_bit(coder, int64(actual >= edge), int64(ONE // 2)) != 0
        else:
            # The distribution function of Student's t with 2 degrees, from -1 to 1.
            distance = edge - 0.5 - mean
            below_edge = distance / np.sqrt(2 * scale * scale + distance * distance)
            upper, lower = max(below_high - below_edge, 1e-12), max(below_edge - below_low, 1e-12)
            over = nonzero_bits(larger(near - np.float32(edge - 0.5), 0.0))
            beyond, towards = (over, unit) if up else (over ^ 0xFFFF, -unit)
            phase, node = (2, 4) if halving else (min(steps, 1), min(steps, 3))
            side = int64(min(max(4 - distance * towards, 0.0), 7.0))
            agreeing = 16 * (alive & beyond & 15) + (alive & ~beyond & 15)
            contexts = (
                _SPLITS[0] + 4096 * phase + (beyond & _ALL),
                _SPLITS[1] + 256 * (6 * phase + kind) + agreeing,
                _SPLITS[2] + 128 * node + 8 * size_class + side,
                _SPLITS[3] + 512 * phase + 32 * (beyond >> _NEIGHBOURS) + 4 * side + (beyond & 3),
            )
            yes, no = (upper, lower) if up else (lower, upper)
            further = _ask(state, coder, (actual >= edge) == up, yes, no, contexts) != 0
            above = further == up
            alive &= over if above else ~over
            below_low, below_high = (below_edge, below_high) if above else (below_low, below_edge)
            up, halving = (up, halving or not further) if steps else (above, False)
        low, high, steps = (edge, high, steps + 1) if above else (low, edge - 1, steps + 1)
    state.matching = alive
    return low
