"""Mapping measurements to a picture for the exact coder: bit for bit, or within a bound."""

import math
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from inpaintcodec.measurements.mapping import Mapping
from inpaintcodec.measurements.values import PEAK, is_valid, keys_of, on_grid, pack_table

# A step of few significant bits has multiples that a float32 holds, so rounding adds no error.
_STEP_BITS = 8
# Beyond this, a double does not hold every whole number.
_FARTHEST_PLACE = 2.0**53
# Twice a greater bound might overflow.
_GREATEST_BOUND = 1e300
# Up to so many steps from zero, even a float32 is far finer than the grid.
_SURELY_STILL = 1 << 20
_DIGIT_BITS = 16
# The exact coder takes green first, so green holds the highest digit.
_DIGIT_CHANNELS = (1, 0, 2, 3)
_DECIMAL_STEPS = tuple(10.0**-places for places in range(1, 7))
# A decimal step is tried if this share of the values are its multiples.
_LEAST_ON_GRID = 0.9
# Ranks are tried if a value is used at least so many times, on average.
_LEAST_USES = 2
# What an entry of the table costs, in bits, beyond the logarithm of its gap.
_ENTRY_BITS = 3
_SAMPLE_PIXELS = 1 << 14
_STRIP_ROWS = 4


class _Codes(NamedTuple):
    """A uint64 for each pixel, the keys of the table, and the rule for the other codes."""

    codes: np.ndarray
    table: np.ndarray
    rule: Mapping


def exact_picture(
    values: np.ndarray, bound: float, no_data: float | None, is_quick: bool = False
) -> tuple[np.ndarray, Mapping]:
    """Return the picture and the mapping that promise the fewest bytes, by a sample of rows.

    A lossless mapping competes with a bounded one, unless the choice ``is_quick``.
    """
    sample, spacing = _strips(values), _step_for(values.dtype, bound)
    ways: list[tuple[np.ndarray, float, float | None]] = []
    if not (spacing and is_quick):
        ways += [(values, 0, own) for own in (None, *_natural_steps(sample, no_data))]
    if spacing:
        ways.append((quantised(values, bound, no_data), bound, spacing))
    trials: list[tuple[float, np.ndarray, float, partial[_Codes]]] = []
    for kept, error, step in ways:
        code = partial(_by_rule, step=step, no_data=no_data)
        trial = code(_strips(kept))
        bits = _bits_per_code(trial.codes) + _table_bits(trial.table) / sample.size
        trials.append((bits, kept, error, code))
        # Ranks stand in for keys, and for a grid that is too fine for the type.
        if step is None or (error and len(trial.table) > math.isqrt(sample.size)):
            table = _distinct(keys_of(kept))
            if _LEAST_USES * len(table) <= kept.size:
                code = partial(_by_rank, table=table)
                bits = _bits_per_code(code(_strips(kept)).codes) + _table_bits(table) / kept.size
                trials.append((bits, kept, error, code))
    _, kept, error, code = min(trials, key=lambda trial: trial[0])
    codes, table, rule = code(kept)
    pixels, shifts = _digits(codes)
    mapping = replace(rule, count=len(table), table=pack_table(table), shifts=shifts)
    return pixels, replace(mapping, bound=float(error), no_data=no_data)


def quantised(values: np.ndarray, bound: float, no_data: float | None) -> np.ndarray:
    """Round to a grid that is anchored at zero, except where that would pass the bound.

    The result depends on each value alone, and rounding it again changes nothing.
    """
    if not (step := _step_for(values.dtype, bound)):
        return values

    def rounded(given: np.ndarray) -> np.ndarray:
        return on_grid(_places(given, step), step, values.dtype, no_data)

    near = rounded(values)
    with np.errstate(invalid="ignore"):
        holds = np.abs(np.subtract(near, values, dtype=np.float64)) <= bound
    # Where the type is about as coarse as the grid, a rounded value might move on.
    if np.abs(near, dtype=np.float64).max() >= step * _SURELY_STILL:
        holds &= rounded(near) == near
    return np.where(holds & is_valid(values, no_data), near, values)


def _step_for(dtype: np.dtype, bound: float) -> float:
    """Return the grid's step, or 0 if the bound allows no error."""
    if dtype.kind != "f":
        return 2.0 * math.floor(min(bound, 1 << 32)) + 1 if bound >= 1 else 0
    fraction, exponent = math.frexp(min(bound, _GREATEST_BOUND))
    return math.ldexp(math.floor(fraction * 2**_STEP_BITS), exponent + 1 - _STEP_BITS)


def _places(values: np.ndarray, step: float) -> np.ndarray:
    """Return the nearest multiples of ``step``, and 0 for values that are out of reach."""
    with np.errstate(over="ignore", invalid="ignore"):
        places = np.rint(np.divide(values, step, dtype=np.float64))
    return np.where(np.abs(places) < _FARTHEST_PLACE, places, 0).astype(np.int64)


def _natural_steps(sample: np.ndarray, no_data: float | None) -> list[float]:
    """Find the grids that floats lie on: whole numbers, binary fractions or decimal ones."""
    values = sample[is_valid(sample, no_data) & (sample != 0)]
    if sample.dtype.kind != "f" or not values.size:
        return []
    fractions, exponents = np.frexp(values.astype(np.float64))
    whole = (fractions * _FARTHEST_PLACE).astype(np.int64)
    binary = float(np.ldexp((whole & -whole) / _FARTHEST_PLACE, exponents).min())
    steps = []
    for step in (binary, *(step for step in _DECIMAL_STEPS if step > binary)):
        hits = on_grid(_places(values, step), step, values.dtype, None) == values
        if hits.mean() >= _LEAST_ON_GRID:
            steps.append(step)
    return steps[:2]


def _by_rule(values: np.ndarray, step: float | None, no_data: float | None) -> _Codes:
    """Code by a grid of ``step``, or by keys. The table takes whatever that rule misses."""
    keys, follows = keys_of(values), is_valid(values, no_data)
    places = _places(values, step) if step else keys.astype(np.uint64)
    if step:
        follows &= keys_of(on_grid(places, step, values.dtype, no_data)) == keys
    first = int(places[follows].min()) if follows.any() else 0
    indices = np.where(follows, places - first, 0).astype(np.uint64)
    if not step:
        stride = max(int(np.gcd.reduce(indices, axis=None)), 1)
        indices //= stride
    rule = Mapping(values.dtype.name, first, step or stride, int(indices.max()), is_keys=not step)
    table = _distinct(keys[~follows])
    indices += len(table)
    indices[~follows] = np.searchsorted(table, keys[~follows])
    return _Codes(indices, table, rule)


def _by_rank(values: np.ndarray, table: np.ndarray) -> _Codes:
    ranks = np.searchsorted(table, keys_of(values)).astype(np.uint64)
    return _Codes(ranks, table, Mapping(values.dtype.name))


def _distinct(keys: np.ndarray) -> np.ndarray:
    ordered = np.sort(keys, axis=None)  # np.unique hashes integers, which is slower.
    return np.append(ordered[:1], ordered[1:][ordered[1:] != ordered[:-1]])


def _strips(values: np.ndarray) -> np.ndarray:
    """Return some strips of rows from all over the picture, one below the other."""
    height, width = values.shape
    count = max(_SAMPLE_PIXELS // (_STRIP_ROWS * width), 4)
    if count * _STRIP_ROWS >= height:
        return values
    tops = np.linspace(0, height - _STRIP_ROWS, count + 2)[1:-1].astype(int)
    return values[(tops[:, None] + np.arange(_STRIP_ROWS)).ravel()]


def _bits_per_code(codes: np.ndarray) -> float:
    """Guess the cost by the second differences along the rows, or down a narrow picture."""
    lines = codes if codes.shape[1] > 2 else codes.T
    changes = np.diff(lines, 2).view(np.int64).astype(np.float64)
    return float(np.log2(1 + np.abs(changes)).sum() / codes.size)


def _table_bits(keys: np.ndarray) -> float:
    gaps = np.diff(keys)
    return float(np.log2(gaps / max(np.gcd.reduce(gaps), 1)).sum() + _ENTRY_BITS * len(keys))


def _digits(codes: np.ndarray) -> tuple[np.ndarray, tuple[int, ...]]:
    """Cut codes into channels, and return each channel's shift. The highest digit is full."""
    if (greatest := int(codes.max())) <= PEAK:
        return codes.astype(np.uint16), ()
    bits = greatest.bit_length()
    count = 3 if bits <= 3 * _DIGIT_BITS else 4  # A second channel alone would be of marks.
    pixels, shifts = np.empty((*codes.shape, count), np.uint16), [0] * count
    for channel in _DIGIT_CHANNELS[:count]:
        shifts[channel] = bits = max(bits - _DIGIT_BITS, 0)
        pixels[..., channel] = codes >> bits
        codes = codes & (1 << bits) - 1
    return pixels, tuple(shifts)
