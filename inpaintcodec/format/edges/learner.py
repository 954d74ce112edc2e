"""A logistic model that starts blank and learns from each bit, as in docs/format-edges.md.

Each of a few slots picks one weight by its context, and the weights' sum is the log-odds.
"""

import math

import numpy as np

from inpaintcodec.format.range_coder import ONE, Coder, code_bit
from inpaintcodec.runtime.jit import kernel

Learner = tuple[np.ndarray, np.ndarray]
"""Every context's weight and sum of squared misses, and each slot's context for the next bit."""

CONTEXTS_PER_SLOT = 1 << 16
# A weight moves by pace · miss / √(caution + its squared misses so far). A faster pace learns a
# small picture sooner, and is noisier on a large one.
_PACE, _CAUTION = 0.375, 0.5
# The odds are (1 + |sum| / 2^n)^(2^n): near the exponential, and the same on every machine.
_SQUARINGS = 5


def new_learner(slots: int) -> Learner:
    return np.zeros((slots, CONTEXTS_PER_SLOT, 2)), np.zeros(slots, np.int64)


@kernel
def log_odds(learner: Learner) -> float:
    """Return how much likelier a 1 is than a 0, under the contexts that the caller has set."""
    table, contexts = learner
    total = 0.0
    for slot in range(len(contexts)):
        total += table[slot, contexts[slot], 0]
    return total


@kernel
def code_learnt(coder: Coder, learner: Learner, bit: bool) -> int:
    """Code a bit under the contexts that the caller has set, learn from it and return it."""
    table, contexts = learner
    total = log_odds(learner)
    odds = 1.0 + abs(total) / (1 << _SQUARINGS)
    for _ in range(_SQUARINGS):
        odds *= odds
    chance = 1.0 / (1.0 + odds)
    if total > 0:
        chance = 1.0 - chance
    coded = code_bit(coder, 1 if bit else 0, min(max(int(chance * ONE), 1), ONE - 1))
    miss = coded - chance
    for slot in range(len(contexts)):
        context = contexts[slot]
        table[slot, context, 1] += miss * miss
        table[slot, context, 0] += _PACE * miss / math.sqrt(_CAUTION + table[slot, context, 1])
    return coded
