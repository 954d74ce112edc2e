"""Predicting a sample by weighted least squares, fitted to the samples above it and before it.

Each block of columns keeps the moments of its terms, which fade from row to row. The last term is
the sample itself. The fit is made again in each block, from its moments and its neighbours'.
"""

import numpy as np

from inpaintcodec.format.exact.state import (
    ERROR_NEIGHBOURS,
    MOST_CHANNELS,
    NE,
    NEIGHBOURS,
    NW,
    STEPS,
    TERMS,
    N,
    State,
    W,
)
from inpaintcodec.runtime.aligned import aligned_zeros
from inpaintcodec.runtime.jit import inner_kernel
from inpaintcodec.runtime.simd import load, store

HERE = NEIGHBOURS - 1
"""Where a channel's levels hold the pixel's own, in place of its last neighbour's."""

_INPUTS = TERMS - 1
_MATRIX = TERMS * TERMS
_BLOCK_BITS = 3
_MOST_BLOCKS = 1024
# How many neighbours each other channel lends, by the number of channels.
_LENT = {1: 0, 2: 10, 3: 6, 4: 4}
_NEARNESS = 1.0 / (STEPS[:ERROR_NEIGHBOURS] ** 2).sum(axis=1)
_NEARNESS_SUM = 6.0


def new_moments(width: int, channels: int) -> np.ndarray:
    """Make the moments of each channel and block. The blocks of a very wide picture wrap around."""
    return aligned_zeros((channels, min((width - 1 >> _BLOCK_BITS) + 3, _MOST_BLOCKS), _MATRIX))


def term_sources(channels: int) -> np.ndarray:
    """Return, for each channel's terms, their flat places in ``state.levels``."""
    sources = np.zeros((MOST_CHANNELS, TERMS), np.int64)
    for channel in range(channels):
        lent = [other * NEIGHBOURS + HERE for other in range(channel)]
        for other in range(channels):
            if other != channel:
                lent += [other * NEIGHBOURS + at for at in range(_LENT[channels])]
        own = [channel * NEIGHBOURS + at for at in [*range(_INPUTS - len(lent)), HERE]]
        sources[channel] = lent + own
    return sources


@inner_kernel
def predict(state: State, moments: np.ndarray, errors: np.ndarray, channel: int) -> None:
    """Set the mean and the scale of a sample's distribution."""
    block = state.x >> _BLOCK_BITS
    if state.solved[channel] != (state.y << 32) + block + 1:
        state.solved[channel] = (state.y << 32) + block + 1
        _fit(state, moments, channel, block)
    levels = state.levels
    busy = 0.0
    for other in range(state.channels):
        w, n = levels[other, W], levels[other, N]
        busy += abs(w - n) + abs(n - levels[other, NE]) + abs(w - levels[other, NW])
    reach = state.tune[1] + state.tune[2] * busy
    total = 0.0
    for term in range(_INPUTS):
        source = np.uint64(state.sources[channel, term])
        other, at = source >> np.uint64(5), source & np.uint64(HERE)
        value = levels[other, at] - state.centres[other]
        if at != HERE:
            value = min(max(value, -reach), reach)
        state.terms[term] = value
        total += value * state.coefficients[channel, term]
    mean = state.centres[channel] + total
    state.mean = min(mean, np.float64(state.tops[channel])) if mean > 0.0 else 0.0

    spread = 0.0
    for at in range(ERROR_NEIGHBOURS):
        error = errors[state.y + STEPS[at, 0] & 3, np.uint64(state.x + 3 + STEPS[at, 1]), channel]
        state.near_errors[at] = error
        spread += abs(error) * _NEARNESS[at]
    spread /= _NEARNESS_SUM
    if channel:
        spread = state.tune[3] * spread + state.tune[4] * abs(state.errors[channel - 1])
    state.scale = state.tune[5] + spread + state.tune[6] * busy / state.channels


@inner_kernel
def learn(state: State, moments: np.ndarray, channel: int, level: int) -> None:
    """Add the sample that was just predicted to its block's moments."""
    error = level - state.mean
    state.errors[channel] = error
    state.levels[channel, HERE] = level
    state.terms[_INPUTS] = level - state.centres[channel]
    weight = np.float32(
        1.0 / (state.tune[7] + state.scale * state.scale + state.tune[8] * error * error)
    )
    weighted = load(state.terms, 0, TERMS) * weight
    at = _start(moments, channel, (state.x >> _BLOCK_BITS) + 1)
    for term in range(_INPUTS):
        row = at + term * TERMS
        store(moments, row, load(moments, row, TERMS) + weighted * state.terms[term])


@inner_kernel
def _start(moments: np.ndarray, channel: int, block: int) -> int:
    return (channel * moments.shape[1] + block % _MOST_BLOCKS) * _MATRIX


@inner_kernel
def _fit(state: State, moments: np.ndarray, channel: int, block: int) -> None:
    """Solve the normal equations by Gaussian elimination, with a pull towards the last fit."""
    system, coefficients = state.system, state.coefficients
    left, own = _start(moments, channel, block), _start(moments, channel, block + 1)
    right = _start(moments, channel, block + 2)
    ridge, fade = np.float32(state.tune[9]), np.float32(state.tune[10])
    for term in range(_INPUTS):
        row = term * TERMS
        middle = load(moments, own + row, TERMS)
        sides = load(moments, left + row, TERMS) + load(moments, right + row, TERMS)
        store(system, row, middle + sides * state.tune[11])
        # The small sum keeps the moments from fading into subnormal numbers, which are slow.
        store(moments, own + row, middle * fade + 2.0**-30)
    for term in range(_INPUTS):
        system[term * TERMS + term] += ridge
        system[term * TERMS + _INPUTS] += (
            ridge * np.float32(state.tune[12]) * coefficients[channel, term]
        )
    for term in range(_INPUTS):
        pivot = system[term * TERMS + term]
        scaled = load(system, term * TERMS, TERMS) * (
            np.float32(1) / (pivot if pivot > ridge else ridge)
        )
        for below in range(term + 1, _INPUTS):
            factor = system[np.uint64(term * TERMS + below)]
            store(system, below * TERMS, load(system, below * TERMS, TERMS) - scaled * factor)
        store(system, term * TERMS, scaled)
    for term in range(_INPUTS - 1, -1, -1):
        value = system[np.uint64(term * TERMS + _INPUTS)]
        for later in range(_INPUTS - 1, term, -1):
            value -= (
                system[np.uint64(term * TERMS + later)] * coefficients[channel, np.uint64(later)]
            )
        coefficients[channel, term] = value if abs(value) < 16 else np.float32(0)


@inner_kernel
def mass(state: State, low: int, high: int) -> float:
    """Weigh the levels from ``low`` to ``high``, under Student's t of 2 degrees."""
    above, below = high + 0.5 - state.mean, low - 0.5 - state.mean
    width = 2.0 * state.scale * state.scale
    return above / np.sqrt(width + above * above) - below / np.sqrt(width + below * below)
