"""Hash tables of what followed each context before.

A slot holds the last three distinct values that followed its context, the latest first, and a
count of each. A tally holds the counts of yes and no.
"""

import numpy as np

from inpaintcodec.format.exact.state import SLOT_ENTRIES, SLOTS, State, half_octave, octave
from inpaintcodec.runtime.aligned import aligned_zeros
from inpaintcodec.runtime.jit import inner_kernel

# A slot is a head and its values. The head is a check above three bytes of counts.
_SLOT_WORDS = 1 + SLOT_ENTRIES
_CHECK_SHIFT = 24
_MOST_COUNT = 255
_FEWEST_BITS, _MOST_BITS = 12, 21
_COUNT_CLASSES = np.searchsorted([1, 2, 3, 6, 20], np.arange(3 * _MOST_COUNT + 1), "right").astype(
    np.uint8
)


def new_tables(pixels: int) -> tuple[np.ndarray, np.ndarray]:
    """Make empty slots and tallies for a picture."""
    size = 1 << min(max(pixels.bit_length() + 2, _FEWEST_BITS), _MOST_BITS)
    return aligned_zeros((size * _SLOT_WORDS,), np.int64), np.zeros(size, np.int32)


@inner_kernel
def _place(slots: np.ndarray, key: int) -> int:
    return np.uint64(key * _SLOT_WORDS & len(slots) - 1)


@inner_kernel
def slot_key(hashed: int, context: int) -> int:
    """Put a context's number into its check, so that no other kind of context finds its slots."""
    return hashed & 0x00FF_FFFF_FFFF_FFFF | context + 1 << 56


@inner_kernel
def expects_other(slots: np.ndarray, key: int, colour: int) -> bool:
    """Tell whether a context was last followed by another colour."""
    at = _place(slots, key)
    return (slots[at] ^ key) >> _CHECK_SHIFT == 0 and slots[at + np.uint64(1)] != colour


@inner_kernel
def recall(recalled: State, slots: np.ndarray, contexts: int) -> None:
    """Fetch the slots of ``recalled.keys``. An entry that is not there has a count of 0."""
    for context in range(contexts):
        key = recalled.keys[context]
        at = _place(slots, key)
        head = slots[at] * ((slots[at] ^ key) >> _CHECK_SHIFT == 0)
        for entry in range(SLOT_ENTRIES):
            recalled.values[entry * SLOTS + context] = slots[at + np.uint64(1 + entry)]
            recalled.counts[entry * SLOTS + context] = head >> 8 * entry & 255


@inner_kernel
def remember(slots: np.ndarray, key: int, value: int) -> None:
    """Move ``value`` to the front of a context's slot, and count it."""
    at = np.int64(_place(slots, key))
    head, first, second, third = slots[at], slots[at + 1], slots[at + 2], slots[at + 3]
    if (head ^ key) >> _CHECK_SHIFT:
        head, first, second, third = 0, value, value, value
    a, b, c = head & 255, head >> 8 & 255, head >> 16 & 255
    if value != first:
        a -= a >> 2
        if value == second:
            a, b = b, a
        else:
            a, b, c, third = c * (value == third), a, b, second
        second = first
    slots[at] = key >> _CHECK_SHIFT << _CHECK_SHIFT | c << 16 | b << 8 | min(a + 1, _MOST_COUNT)
    slots[at + 1], slots[at + 2], slots[at + 3] = value, second, third


@inner_kernel
def vote(state: State, recalled: State, contexts: int, low: int, high: int, feature: int) -> None:
    """Make one feature of each slot: how its entries answer "is it from ``low`` to ``high``?"."""
    values, counts, inside = recalled.values, recalled.counts, recalled.inside
    for at in range(SLOT_ENTRIES * SLOTS):
        inside[at] = counts[at] if (low <= values[at]) & (values[at] <= high) else 0
    for at in range(contexts):
        yes = inside[at] + inside[SLOTS + at] + inside[2 * SLOTS + at]
        no = counts[at] + counts[SLOTS + at] + counts[2 * SLOTS + at] - yes
        latest = np.int64(counts[at] > 0) + np.int64(inside[at] > 0)
        classes = 6 * _COUNT_CLASSES[np.uint64(yes)] + _COUNT_CLASSES[np.uint64(no)]
        state.features[np.uint64(feature + at)] = 36 * latest + classes


@inner_kernel
def rule_out(recalled: State, low: int, high: int) -> None:
    """Forget, for this pixel, the entries from ``low`` to ``high``."""
    values, counts = recalled.values, recalled.counts
    for at in range(SLOT_ENTRIES * SLOTS):
        counts[at] = 0 if (low <= values[at]) & (values[at] <= high) else counts[at]


@inner_kernel
def _tally(tallies: np.ndarray, key: int) -> tuple[int, int]:
    word = np.int64(tallies[np.uint64(key & len(tallies) - 1)])
    word *= word >> 16 == key >> 48
    return word >> 8 & 255, word & 255


@inner_kernel
def tally_feature(tallies: np.ndarray, key: int) -> int:
    """Return a class of a context's odds and of the number of its answers."""
    yes, no = _tally(tallies, key)
    odds = half_octave(2.0 * yes + 1.0) - half_octave(2.0 * no + 1.0)
    return 21 * (octave(yes + no) >> 1) + 10 + min(max(odds, -10), 10)


@inner_kernel
def count_answer(tallies: np.ndarray, key: int, answer: bool) -> None:
    """Count an answer in a context's tally."""
    yes, no = _tally(tallies, key)
    yes, no = yes + np.int64(answer), no + 1 - np.int64(answer)
    if max(yes, no) > _MOST_COUNT:
        yes, no = yes >> 1, no >> 1
    tallies[np.uint64(key & len(tallies) - 1)] = key >> 48 << 16 | yes << 8 | no
