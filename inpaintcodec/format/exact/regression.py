"""Predicting a sample by weighted least squares, fitted to the samples above it and before it.

Each block of columns keeps the moments of its terms, which fade from row to row. The last term is
the sample itself. The fit is made again in each block, from its moments and its neighbours'.
"""

import numpy as np

from inpaintcodec.format.exact.colours import level_of
from inpaintcodec.format.exact.neighbourhood import NE, NEIGHBOURS, NW, STEPS, N, W, in_ring
from inpaintcodec.format.exact.state import ERROR_NEIGHBOURS, MOST_CHANNELS, TERMS, State
from inpaintcodec.runtime.aligned import aligned_zeros
from inpaintcodec.runtime.jit import inner_kernel
from inpaintcodec.runtime.simd import load, store

HERE = NEIGHBOURS - 1
"""Where a channel's levels hold the pixel's own, in place of its last neighbour's."""

_INPUTS = TERMS - 1
_MATRIX = TERMS * TERMS
# How many neighbours each other channel lends, by the number of channels.
_LENT = {1: 0, 2: 10, 3: 6, 4: 4}
_NEARNESS = 1.0 / (STEPS[:ERROR_NEIGHBOURS] ** 2).sum(axis=1)

# Narrow blocks and a quick fade follow the picture closely, from fewer samples and in more time.
_BLOCK_BITS = 4
_MOST_BLOCKS = 512
_FADE = np.float32(0.8125)
_SIDE_SHARE = np.float32(0.625)
# The ridge steadies what the samples leave open, by a pull towards most of the last fit.
_RIDGE = np.float32(32)
_PULL = np.float32(26)
_LARGEST_COEFFICIENT = 16
# This keeps the moments from fading into subnormal numbers, which are slow.
_TRACE = np.float32(2**-30)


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
def unpack_levels(state: State) -> None:
    """Take the neighbours' colours apart."""
    for channel in range(state.channels):
        later = state.channels - 1 - channel
        for at in range(NEIGHBOURS):
            state.levels[channel, at] = np.int32(level_of(state.colours[at], later))
        state.centres[channel] = (state.levels[channel, W] + state.levels[channel, N]) / 2


@inner_kernel
def predict(state: State, moments: np.ndarray, errors: np.ndarray, channel: int) -> None:
    """Set the mean and the scale of a sample's distribution."""
    block = state.x >> _BLOCK_BITS
    if state.fitted[channel] != (state.y << 32) + block + 1:
        state.fitted[channel] = (state.y << 32) + block + 1
        _fit(state, moments, channel, block)
    levels, busy = state.levels, 0.0
    for other in range(state.channels):
        w, n = levels[other, W], levels[other, N]
        busy += abs(w - n) + abs(n - levels[other, NE]) + abs(w - levels[other, NW])
    # A neighbour across an edge or in a hole must not throw the prediction far off.
    reach = 2.0 + 1.5 * busy
    total = 0.0
    for term in range(_INPUTS):
        source = np.uint64(state.sources[channel, term])
        plane, place = source // np.uint64(NEIGHBOURS), source % np.uint64(NEIGHBOURS)
        value = levels[plane, place] - state.centres[plane]
        if term >= channel:
            value = min(max(value, -reach), reach)
        state.terms[term] = value
        total += value * state.coefficients[channel, term]
    state.mean = min(max(state.centres[channel] + total, 0.0), np.float64(state.tops[channel]))

    spread = 0.0
    for at in range(ERROR_NEIGHBOURS):
        row, column = in_ring(state.y, state.x, at)
        error = np.float64(errors[row, column, channel])
        state.near_errors[at] = error
        spread += abs(error) * _NEARNESS[at]
    spread /= 6
    if channel:
        spread = 0.8 * spread + 0.15 * abs(state.errors[channel - 1])
    state.scale = 0.15 + spread + 0.02 * busy / state.channels


@inner_kernel
def learn(state: State, moments: np.ndarray, channel: int, level: int) -> None:
    """Add the sample that was just predicted to its block's moments."""
    error = level - state.mean
    state.errors[channel] = error
    state.levels[channel, HERE] = level
    state.terms[_INPUTS] = level - state.centres[channel]
    weight = 1.0 / (state.scale * state.scale + 0.3 * (1.0 + error * error))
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
    """Solve the normal equations by Gaussian elimination, and fade the block's moments."""
    system, coefficients = state.system, state.coefficients
    left, own = _start(moments, channel, block), _start(moments, channel, block + 1)
    right = _start(moments, channel, block + 2)
    for term in range(_INPUTS):
        row = term * TERMS
        middle = load(moments, own + row, TERMS)
        sides = load(moments, left + row, TERMS) + load(moments, right + row, TERMS)
        store(system, row, middle + sides * _SIDE_SHARE)
        store(moments, own + row, middle * _FADE + _TRACE)
    for term in range(_INPUTS):
        system[term * TERMS + term] += _RIDGE
        system[term * TERMS + _INPUTS] += _PULL * coefficients[channel, term]
    for term in range(_INPUTS):
        row = term * TERMS
        pivot = system[row + term]
        scaled = load(system, row, TERMS) * (np.float32(1) / (pivot if pivot > _RIDGE else _RIDGE))
        for below in range(term + 1, _INPUTS):
            factor = system[np.uint64(row + below)]
            store(system, below * TERMS, load(system, below * TERMS, TERMS) - scaled * factor)
        store(system, row, scaled)
    for term in range(_INPUTS - 1, -1, -1):
        row = term * TERMS
        value = system[np.uint64(row + _INPUTS)]
        for later in range(_INPUTS - 1, term, -1):
            value -= system[np.uint64(row + later)] * coefficients[channel, np.uint64(later)]
        coefficients[channel, term] = value if abs(value) < _LARGEST_COEFFICIENT else np.float32(0)


@inner_kernel
def mass(state: State, low: int, high: int) -> float:
    """Weigh the levels from ``low`` to ``high``, under Student's t of 2 degrees."""
    above, below = high + 0.5 - state.mean, low - 0.5 - state.mean
    width = 2.0 * state.scale * state.scale
    return above / np.sqrt(width + above * above) - below / np.sqrt(width + below * below)


@inner_kernel
def odds_of(yes_mass: float, no_mass: float) -> float:
    """Return the ratio of two masses, within what the network can overrule."""
    return min(max(max(yes_mass, 2.0**-40) / max(no_mass, 2.0**-40), 1 / 256), 256.0)
