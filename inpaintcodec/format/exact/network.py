"""The network that gives each question's chance, and learns from its answer.

Every feature is a small whole number that picks a row of weights. The first two rows add up to the
output weights, and the rest to one hidden layer of rectified units.
"""

import functools
from pathlib import Path

import numpy as np

from inpaintcodec.format.exact.arithmetic import int64
from inpaintcodec.format.exact.state import HIDDEN, State
from inpaintcodec.format.range_coder import ONE, Coder, code_bit
from inpaintcodec.runtime.aligned import aligned_zeros
from inpaintcodec.runtime.jit import inner_kernel
from inpaintcodec.runtime.simd import larger, load, store

WEIGHTS_FILE = Path(__file__).parents[1] / "weights" / "exact-0.npz"
WEIGHT_UNIT = 1 / 64

# Each kind of question has its own features, from this one on.
FLAT_FEATURES, OFFER_FEATURES, SPLIT_FEATURES = 6, 60, 42
FLAT = 0
OFFER = FLAT + FLAT_FEATURES
GREY_OFFER = OFFER + OFFER_FEATURES
SPLIT = GREY_OFFER + OFFER_FEATURES
FEATURE_VALUES = 109
SHAPE = (SPLIT + SPLIT_FEATURES, FEATURE_VALUES, HIDDEN)
OUTPUT_FEATURES = 2

RATE = 0.004
"""A higher rate follows a picture sooner, and a lower one settles closer."""
_OUTPUT_RATE = 0.375
_LARGEST_LOGIT = 16.0
# Small errors are saved up to this much, which spares most of the updates.
_LEAST_ERROR = 1 / 16


def first_weights() -> np.ndarray:
    weights = aligned_zeros(SHAPE)
    np.multiply(_stored_weights(), np.float32(WEIGHT_UNIT), out=weights)
    return weights.reshape(-1)


@functools.cache
def _stored_weights() -> np.ndarray:
    with np.load(WEIGHTS_FILE) as stored:
        return stored["weights"]


@inner_kernel
def _row(state: State, feature: int) -> int:
    value = state.features[np.uint64(feature)]
    return ((state.first_feature + feature) * FEATURE_VALUES + value) * HIDDEN


@inner_kernel
def estimate(state: State, weights: np.ndarray, first: int, count: int, odds: float) -> None:
    """Set the chance of a yes, from an even ``count`` of features and its prior ``odds``."""
    state.first_feature, state.feature_count, state.flat_question = first, count, 0
    zero = int64(0)
    output = load(weights, _row(state, zero), HIDDEN) + load(weights, _row(state, zero + 1), HIDDEN)
    even = load(weights, _row(state, zero + 2), HIDDEN)
    odd = load(weights, _row(state, zero + 3), HIDDEN)
    for pair in range(2, count >> 1):
        even = even + load(weights, _row(state, 2 * pair), HIDDEN)
        odd = odd + load(weights, _row(state, 2 * pair + 1), HIDDEN)
    hidden, sums = larger(even + odd, 0.0), state.products
    store(state.hidden, 0, hidden)
    store(state.output, 0, output)
    store(sums, 0, hidden * output)
    store(sums, 0, (load(sums, 0, 8) + load(sums, 8, 8)) + (load(sums, 16, 8) + load(sums, 24, 8)))
    half = (sums[0] + sums[1]) + (sums[2] + sums[3])
    logit: float = np.float64(half + ((sums[4] + sums[5]) + (sums[6] + sums[7])))
    logit = min(logit, _LARGEST_LOGIT) if logit > -_LARGEST_LOGIT else -_LARGEST_LOGIT
    # (1 + z / 64)^64 stands in for the exponential, whose last digit differs between machines.
    growth = 1.0 + logit / 64
    for _ in range(6):
        growth *= growth
    odds *= growth
    state.chance = odds / (1.0 + odds)


@inner_kernel
def answer(state: State, coder: Coder, weights: np.ndarray, yes: bool) -> bool:
    """Code the answer to the question that was last estimated, learn from it, and return it."""
    bit = code_bit(coder, int64(yes), min(max(int64(state.chance * ONE), 1), ONE - 1))
    error = bit - state.chance
    if abs(error) < _LEAST_ERROR:
        state.owed += abs(error)
        if state.owed < _LEAST_ERROR:
            return bit == 1
        error = state.owed if bit else -state.owed
        state.owed = 0.0
    step, gradient = error * state.rate, state.products
    store(gradient, 0, load(state.output, 0, HIDDEN) * step)
    for unit in range(HIDDEN):
        gradient[unit] = gradient[unit] if state.hidden[unit] > 0 else np.float32(0)
    change = load(state.hidden, 0, HIDDEN) * (step * _OUTPUT_RATE)
    for feature in range(state.feature_count):
        if feature == OUTPUT_FEATURES:
            change = load(gradient, 0, HIDDEN)
        row = _row(state, feature)
        store(weights, row, load(weights, row, HIDDEN) + change)
    state.flat_question = 0
    return bit == 1
