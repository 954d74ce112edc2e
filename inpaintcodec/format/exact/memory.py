"""Hash tables of what followed each context before.

A slot holds the last three distinct values that followed its context, the latest first, and a
count of each. A tally holds the counts of yes and no.
"""

import numpy as np

from inpaintcodec.format.exact.arithmetic import int64, octave, scramble
from inpaintcodec.format.exact.state import CONTEXTS, ENTRIES, State
from inpaintcodec.runtime.aligned import aligned_zeros
from inpaintcodec.runtime.jit import inner_kernel
from inpaintcodec.runtime.simd import prefetch

# A slot is four words: a head, which is a check above three bytes of counts, and the values.
_SLOT_SHIFT = 2
_CHECK_SHIFT = 24
_MOST_COUNT = 255
_COUNTS = np.arange(ENTRIES * _MOST_COUNT + 1)
_COUNT_CLASSES = np.searchsorted([1, 2, 3, 6, 20], _COUNTS, "right").astype(np.uint8)
_TALLY_OCTAVES = np.array([((2 * count + 1) ** 2).bit_length() for count in range(256)], np.int8)
LATEST_AGREES = 72
"""A vote is at least this when the latest entry says yes."""


def new_tables(pixels: int) -> tuple[np.ndarray, np.ndarray]:
    """Make empty slots and tallies. Large tables forget less, but they fall out of the cache."""
    length = pixels.bit_length()
    tally_bits = min(length + 4, 19)
    slot_bits = min(max(length, tally_bits), 21)
    slots = aligned_zeros((1 << slot_bits + _SLOT_SHIFT,), np.int64)
    return slots, aligned_zeros((1 << tally_bits,), np.int32)


@inner_kernel
def _place(slots: np.ndarray, key: int) -> int:
    return key << _SLOT_SHIFT & len(slots) - 1


@inner_kernel
def slot_key(slots: np.ndarray, content: int, context: int) -> int:
    """Hash a context. The check holds its number, so it never finds another kind of value."""
    key = scramble(content ^ context << 56) & (1 << 56) - 1 | context + 1 << 56
    prefetch(slots, _place(slots, key))
    return key


@inner_kernel
def expects_other(slots: np.ndarray, key: int, colour: int) -> bool:
    """Tell whether a context was last followed by another colour."""
    at = _place(slots, key)
    return (slots[at] ^ key) >> _CHECK_SHIFT == 0 and slots[at + 1] != colour


@inner_kernel
def recall(recalled: State, slots: np.ndarray, first: int, end: int) -> None:
    """Fetch the slots of these contexts' keys. An entry that is not there has a count of 0."""
    for at in range(ENTRIES * CONTEXTS):
        recalled.counts[at] = 0
    for context in range(first, end):
        key = recalled.keys[np.uint64(context)]
        at = _place(slots, key)
        head = slots[at] * ((slots[at] ^ key) >> _CHECK_SHIFT == 0)
        for entry in range(ENTRIES):
            recalled.values[np.uint64(entry * CONTEXTS + context)] = slots[at + 1 + entry]
            recalled.counts[np.uint64(entry * CONTEXTS + context)] = head >> 8 * entry & 255


@inner_kernel
def remember(slots: np.ndarray, key: int, value: int) -> None:
    """Move ``value`` to the front of a context's slot, and count it."""
    at = _place(slots, key)
    head, first, second, third = slots[at], slots[at + 1], slots[at + 2], slots[at + 3]
    # Selections in place of branches, which the processor could not predict.
    known = (head ^ key) >> _CHECK_SHIFT == 0
    head *= known
    a, b, c = head & 255, head >> 8 & 255, head >> 16 & 255
    moved = value != first
    added = moved & (value != second)
    front = a * (not moved) + b * (moved ^ added) + c * (added & (value == third))
    counts = (b if added else c) << 16 | (a - (a >> 2) if moved else b) << 8
    slots[at] = key >> _CHECK_SHIFT << _CHECK_SHIFT | counts | min(front + 1, _MOST_COUNT)
    slots[at + 1] = value
    slots[at + 2] = first if moved else second
    slots[at + 3] = second if added else third


@inner_kernel
def vote(state: State, recalled: State, contexts: int, low: int, high: int, feature: int) -> None:
    """Make a feature of each slot: how its entries answer "is it from ``low`` to ``high``?"."""
    values, counts, inside = recalled.values, recalled.counts, recalled.inside
    for at in range(ENTRIES * CONTEXTS):
        inside[at] = counts[at] if (low <= values[at]) & (values[at] <= high) else 0
    for at in range(contexts):
        yes = inside[at] + inside[CONTEXTS + at] + inside[2 * CONTEXTS + at]
        no = counts[at] + counts[CONTEXTS + at] + counts[2 * CONTEXTS + at] - yes
        latest = int64(counts[at] > 0) + int64(inside[at] > 0)
        classes = 6 * _COUNT_CLASSES[np.uint64(yes)] + _COUNT_CLASSES[np.uint64(no)]
        state.features[np.uint64(feature + at)] = 36 * latest + classes


@inner_kernel
def rule_out(recalled: State, low: int, high: int) -> None:
    """Drop the recalled entries from ``low`` to ``high``. The slots keep them."""
    values, counts = recalled.values, recalled.counts
    for at in range(ENTRIES * CONTEXTS):
        counts[at] = 0 if (low <= values[at]) & (values[at] <= high) else counts[at]


@inner_kernel
def tally_key(tallies: np.ndarray, content: int, context: int) -> int:
    key = scramble(content ^ context << 56)
    prefetch(tallies, key & len(tallies) - 1)
    return key


@inner_kernel
def _tally(tallies: np.ndarray, key: int) -> tuple[int, int]:
    word = int64(tallies[np.uint64(key & len(tallies) - 1)])
    word *= word >> 16 == key >> 48
    return word >> 8 & 255, word & 255


@inner_kernel
def tally_feature(tallies: np.ndarray, key: int) -> int:
    """Return a class of a context's odds and of the number of its answers."""
    yes, no = _tally(tallies, key)
    odds = int64(_TALLY_OCTAVES[yes]) - int64(_TALLY_OCTAVES[no])
    return 21 * (octave(yes + no) >> 1) + 10 + min(max(odds, -10), 10)


@inner_kernel
def count_answer(tallies: np.ndarray, key: int, answer: bool) -> None:
    yes, no = _tally(tallies, key)
    yes, no = yes + int64(answer), no + 1 - int64(answer)
    halve = (yes | no) >> 8
    tallies[np.uint64(key & len(tallies) - 1)] = key >> 48 << 16 | yes >> halve << 8 | no >> halve
