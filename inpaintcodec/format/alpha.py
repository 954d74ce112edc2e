"""Format 1's coder for an exact alpha channel, as in docs/format.md.

Flat stretches cost one flag each. Every other sample is found by bisection, and the chance of
each answer comes from a logistic model that learns as it goes: a sum of weights, each picked by
where two guesses from the neighbours lie against the threshold. All of it is integer arithmetic.
"""

import numpy as np
from numpy.typing import DTypeLike

from inpaintcodec.format.fields import malformed
from inpaintcodec.format.range_coder import ONE, Coder, code_bit, ran_out
from inpaintcodec.runtime.jit import kernel

# Zeros above and beside the samples, so that every pixel has all its neighbours.
_BORDER = 2

_GUESS_PAIRS = 7
_LARGEST_CLASS = 12
_CLASSES = 2 * _LARGEST_CLASS + 1
_STAGES = 19
_RUN_STAGE = _STAGES - 1

# A weight is in 1/4096 of a bit of log-odds. Its step falls from the first to the last as it is
# used: large steps learn a small picture quickly, and small ones settle closer on a large one.
_UNIT_BITS = 12
_LARGEST_SUM = (15 << _UNIT_BITS) - 1
_FIRST_STEP = 2400
_LAST_STEP = 24
_STEP_PATIENCE = 8

# Room for the coded bytes, in multiples of the raw samples. Noise needs a little over one.
_ROOM = 2
_SPARE_BYTES = 1024


def encode_alpha(alpha: np.ndarray) -> bytes:
    """Code (H, W) uint8 or uint16 samples exactly."""
    peak = int(np.iinfo(alpha.dtype).max)
    # A cut-out has only 0 and the peak, and 8 bits widened to 16 only multiples of 257.
    divisor = int(np.gcd.reduce(np.flatnonzero(np.bincount(alpha.ravel())), initial=peak))
    levels = _bordered(alpha.shape)
    np.floor_divide(alpha, divisor, out=_inside(levels))
    coder = Coder.encoder(_ROOM * alpha.nbytes + _SPARE_BYTES)
    _code_rows(coder, _new_model(), levels, peak // divisor)
    return divisor.to_bytes(alpha.itemsize) + coder.finish()


def decode_alpha(data: bytes, shape: tuple[int, ...], dtype: DTypeLike) -> np.ndarray:
    size = np.dtype(dtype).itemsize
    peak, divisor, stream = (1 << 8 * size) - 1, int.from_bytes(data[:size]), data[size:]
    if divisor == 0 or peak % divisor:
        raise malformed("its alpha levels do not divide the peak")
    levels, coder = _bordered(shape), Coder.decoder(stream)
    _code_rows(coder, _new_model(), levels, peak // divisor)
    coder.check_used_up("its alpha section has the wrong length")
    levels *= divisor
    return _inside(levels).astype(dtype)


def _bordered(shape: tuple[int, ...]) -> np.ndarray:
    return np.zeros((shape[0] + _BORDER, shape[1] + 2 * _BORDER), np.uint16)


def _inside(levels: np.ndarray) -> np.ndarray:
    return levels[_BORDER:, _BORDER:-_BORDER]


def _new_model() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Make the (weight, uses) of every context, and room for one pixel's guesses and contexts."""
    table = np.zeros((_STAGES * _GUESS_PAIRS * _CLASSES * _CLASSES, 2), np.int64)
    return table, np.zeros((_GUESS_PAIRS, 2), np.int64), np.zeros(_GUESS_PAIRS, np.int64)


@kernel
def _code_rows(coder: Coder, model: tuple, levels: np.ndarray, top: int) -> None:
    """Encode ``levels``, or, in a decoder, fill it in."""
    right = levels.shape[1] - _BORDER
    for y in range(_BORDER, levels.shape[0]):
        row, above = levels[y], levels[y - 1]
        x, flat_end, broken = _BORDER, 0, False
        while x < right and not ran_out(coder):
            level = row[x - 1]
            if not broken and level == above[x - 1] and level == above[x]:
                flat_end = max(flat_end, x)
                while flat_end < right + _BORDER and above[flat_end] == level:
                    flat_end += 1
                end = flat_end - _BORDER
                if end > x:
                    broken = not _code_run(coder, model, row, x, end)
                    x = x if broken else end
                    continue
            row[x] = _code_level(coder, model, levels, y, x, top)
            broken = broken and row[x] == level
            x += 1


@kernel
def _code_run(coder: Coder, model: tuple, row: np.ndarray, start: int, end: int) -> bool:
    """Code whether the level before ``start`` lasts until ``end``, and fill it in if so."""
    level, guesses = row[start - 1], model[1]
    x = start
    while x < end and row[x] == level:
        x += 1
    for pair in range(_GUESS_PAIRS):
        guesses[pair, 0] = (end - start) * (pair % 2)
        guesses[pair, 1] = 0
    lasts = _code_answer(coder, model, int(x == end), np.int64(_RUN_STAGE), np.int64(0))
    if lasts:
        for x in range(start, end):
            row[x] = level
    return lasts == 1


@kernel
def _code_level(coder: Coder, model: tuple, levels: np.ndarray, y: int, x: int, top: int) -> int:
    # Mirrored so, the inside of a shape looks like the outside, and both train the same weights.
    mirrored = np.int64(levels[y, x - 1]) + np.int64(levels[y - 1, x]) > top
    guesses = model[1]
    _guess(guesses, levels, y, x)
    for pair in range(_GUESS_PAIRS):
        for side in range(2):
            guess = min(max(guesses[pair, side], 0), top)
            guesses[pair, side] = top - guess if mirrored else guess
    level = top - np.int64(levels[y, x]) if mirrored else np.int64(levels[y, x])
    low, high, stage = 0, top, 0
    while low < high:
        threshold = 1 if stage == 0 else top if stage == 1 else (low + high + 1) // 2
        if _code_answer(coder, model, int(level >= threshold), stage, threshold):
            low = threshold
        else:
            high = threshold - 1
        stage += 1
    return top - low if mirrored else low


@kernel
def _guess(guesses: np.ndarray, levels: np.ndarray, y: int, x: int) -> None:
    """Pair up neighbours, named by the compass, and slopes continued through them."""
    w, ww = np.int64(levels[y, x - 1]), np.int64(levels[y, x - 2])
    n, nn = np.int64(levels[y - 1, x]), np.int64(levels[y - 2, x])
    nw, ne = np.int64(levels[y - 1, x - 1]), np.int64(levels[y - 1, x + 1])
    nee, nww = np.int64(levels[y - 1, x + 2]), np.int64(levels[y - 1, x - 2])
    nne, nnw = np.int64(levels[y - 2, x + 1]), np.int64(levels[y - 2, x - 1])
    nnee, nnww = np.int64(levels[y - 2, x + 2]), np.int64(levels[y - 2, x - 2])
    guesses[0, 0], guesses[0, 1] = w, n
    guesses[1, 0], guesses[1, 1] = nw, ne
    guesses[2, 0], guesses[2, 1] = w + n - nw, w + ne - n
    guesses[3, 0], guesses[3, 1] = 2 * w - ww, 2 * n - nn
    guesses[4, 0], guesses[4, 1] = n + ne - nne, n + nw - nnw
    guesses[5, 0], guesses[5, 1] = 2 * ne - nnee, 2 * nw - nnww
    guesses[6, 0], guesses[6, 1] = nee, w + nw - nww


@kernel
def _code_answer(coder: Coder, model: tuple, answer: int, stage: int, threshold: int) -> int:
    """Code one answer, then move the weights that predicted it towards it."""
    table, guesses, contexts = model
    total = 0
    for pair in range(_GUESS_PAIRS):
        context = stage * _GUESS_PAIRS + pair
        for side in range(2):
            context = context * _CLASSES + _distance_class(guesses[pair, side] - threshold)
        contexts[pair] = context
        total += table[context, 0]
    size = min(abs(total), _LARGEST_SUM)
    unit = 1 << _UNIT_BITS
    odds = (unit + size % unit) << (size >> _UNIT_BITS)
    unlikely = ONE * unit // (unit + odds)
    chance = ONE - unlikely if total > 0 else unlikely
    answer = code_bit(coder, answer, chance)
    error = answer * ONE - chance
    for context in contexts:
        uses = table[context, 1]
        step = _LAST_STEP + _FIRST_STEP * _STEP_PATIENCE // (_STEP_PATIENCE + uses)
        table[context, 0] += (error * step + ONE // 2) >> 16
        table[context, 1] = uses + (abs(error) > ONE // 16)
    return answer


@kernel
def _distance_class(distance: int) -> int:
    """Return the bit length of a guess's distance from the threshold, and its side."""
    size = distance + 1 if distance >= 0 else -distance
    length = 0
    while size and length < _LARGEST_CLASS:
        size >>= 1
        length += 1
    return _LARGEST_CLASS + (length if distance >= 0 else -length)
