"""The network that gives each question's chance, and learns from its answer.

Every feature is a small whole number that picks a row of weights. The first rows add up to the
output weights, and the rest to one hidden layer of rectified units.
"""

import functools
from pathlib import Path

import numpy as np

from inpaintcodec.format.exact.state import HIDDEN, State
from inpaintcodec.format.range_coder import ONE, Coder, code_bit
from inpaintcodec.runtime.aligned import aligned_zeros
from inpaintcodec.runtime.jit import inner_kernel
from inpaintcodec.runtime.simd import larger, load, store

WEIGHTS_FILE = Path(__file__).parents[1] / "weights" / "exact-0.npz"
WEIGHT_UNIT = 1 / 128
FEATURE_VALUES = 109
SELECTORS = 2
FLAT_FEATURES, OFFER_FEATURES, SPLIT_FEATURES = 6, 70, 42
FLAT, OFFER, SPLIT = 0, FLAT_FEATURES, FLAT_FEATURES + OFFER_FEATURES
SHAPE = (SPLIT + SPLIT_FEATURES, FEATURE_VALUES, HIDDEN)

RATE = 0.003
"""A higher rate follows a picture sooner, and a lower one settles closer."""
_OUTPUT_RATE = 0.25
_LARGEST_LOGIT = 16.0
# Small errors are saved up to this much, which spares most of the updates.
_LEAST_ERROR = 1 / 64


def first_weights() -> np.ndarray:
    """Return the weights with which every picture starts."""
    weights = aligned_zeros(SHAPE)
    np.multiply(_stored_weights(), np.float32(WEIGHT_UNIT), out=weights)
    return weights.reshape(-1)


@functools.cache
def _stored_weights() -> np.ndarray:
    with np.load(WEIGHTS_FILE) as stored:
        return stored["weights"]


@inner_kernel
def ask(
    state: State, coder: Coder, weights: np.ndarray, first: int, count: int, odds: float, yes: bool
) -> bool:
    """Code an answer, from ``count`` features and the prior ``odds`` of a yes. Return it."""
    features = state.features
    output = load(weights, _row(first, features[0]), HIDDEN)
    output = output + load(weights, _row(first + 1, features[1]), HIDDEN)
    even = load(weights, _row(first + 2, features[2]), HIDDEN)
    odd = load(weights, _row(first + 3, features[3]), HIDDEN)
    for at in range(2, count >> 1):
        even = even + load(weights, _row(first + 2 * at, features[2 * at]), HIDDEN)
        odd = odd + load(weights, _row(first + 2 * at + 1, features[2 * at + 1]), HIDDEN)
    hidden = larger(even + odd, 0.0)
    products = state.products
    store(products, 0, hidden * output)
    halves = load(products, 0, 16) + load(products, 16, 16)
    store(products, 0, halves)
    store(products, 0, load(products, 0, 8) + load(products, 8, 8))
    store(products, 0, load(products, 0, 4) + load(products, 4, 4))
    logit = np.float64((products[0] + products[2]) + (products[1] + products[3]))
    logit = min(logit, _LARGEST_LOGIT) if logit > -_LARGEST_LOGIT else -_LARGEST_LOGIT
    growth = 1.0 + logit / 64
    for _ in range(6):
        growth *= growth
    odds *= growth
    chance = odds / (1.0 + odds)
    answer = code_bit(coder, np.int64(yes), min(max(np.int64(chance * ONE), 1), ONE - 1))
    kind = 0 if first == FLAT else 1 if first == OFFER else 2  # TUNE
    state.stats[kind] += 1  # TUNE

    error = answer - chance
    if abs(error) < _LEAST_ERROR:
        state.owed += abs(error)
        if state.owed < _LEAST_ERROR:
            return answer == 1
        error = state.owed if answer else -state.owed
        state.owed = 0.0
    step = error * state.rate
    store(state.hidden, 0, hidden)
    store(products, 0, output * step)
    for unit in range(HIDDEN):
        products[unit] = products[unit] if state.hidden[unit] > 0 else np.float32(0)
    change = hidden * (step * state.tune[0])
    for at in range(count):
        if at == SELECTORS:
            change = load(products, 0, HIDDEN)
        row = _row(first + at, features[at])
        store(weights, row, load(weights, row, HIDDEN) + change)
    return answer == 1


@inner_kernel
def _row(feature: int, value: int) -> int:
    return (feature * FEATURE_VALUES + value) * HIDDEN
