"""Predictions of a sample that the network weighs against the regression's."""

import numpy as np

from inpaintcodec.format.exact.neighbourhood import NE, NN, NNE, NW, NWW, WW, N, W
from inpaintcodec.format.exact.regression import HERE
from inpaintcodec.format.exact.state import State
from inpaintcodec.runtime.jit import inner_kernel

LOWEST, HIGHEST = 0, 1
_RANGE_NEIGHBOURS = 12
_LINE_NEIGHBOURS = 18


@inner_kernel
def guess(state: State, channel: int) -> None:
    levels, guesses, mean = state.levels, state.guesses, state.mean
    w, n, nw, ne = levels[channel, W], levels[channel, N], levels[channel, NW], levels[channel, NE]
    lowest = highest = w
    for at in range(_RANGE_NEIGHBOURS):
        lowest, highest = min(lowest, levels[channel, at]), max(highest, levels[channel, at])
    guesses[LOWEST], guesses[HIGHEST] = lowest, highest
    guesses[2], guesses[3], guesses[4], guesses[5] = w, n, ne, w + n - nw
    guesses[6], guesses[7] = mean, mean + state.near_errors[W]
    guesses[8], guesses[9] = mean + state.near_errors[N], mean + state.near_errors[NE]
    if channel == 0:
        guesses[10], guesses[11] = 2 * w - levels[0, WW], 2 * n - levels[0, NN]
        guesses[12], guesses[13] = w + ne - n, nw
        guesses[14], guesses[15] = n + ne - levels[0, NNE], w + nw - levels[0, NWW]
        return
    earlier = np.uint64(channel - 1)
    here = levels[earlier, HERE]
    guesses[10], guesses[11] = w + here - levels[earlier, W], n + here - levels[earlier, N]
    guesses[12] = guesses[10] + n - nw - levels[earlier, N] + levels[earlier, NW]
    guesses[13] = mean + state.errors[earlier]

    # A line through the neighbours that look most alike follows a blend of two colours.
    total = sum_x = sum_y = sum_xx = sum_xy = best = 0.0
    for at in range(_LINE_NEIGHBOURS):
        distance = 1.0 + at / 8
        for other in range(channel):
            distance += abs(levels[other, at] - levels[other, HERE])
        weight = 1.0 / (distance * distance)
        x, y = levels[earlier, at] - here, levels[channel, at]
        if weight > best:
            best, guesses[14] = weight, y - x
        total += weight
        sum_x += weight * x
        sum_y += weight * y
        sum_xx += weight * x * x
        sum_xy += weight * x * y
    covariance = sum_xy * total - sum_x * sum_y + total * total
    variance = sum_xx * total - sum_x * sum_x + total * total
    guesses[15] = (sum_y - covariance / variance * sum_x) / total
