"""The gradient of a distortion by the inpainted planes, back through the learned prior."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from inpaintcodec.format.prior.features import Setting, pull_back_features
from inpaintcodec.format.prior.filter import Box, correcting, tiles
from inpaintcodec.format.prior.network import GRAIN
from inpaintcodec.runtime.jit import fast_kernel
from inpaintcodec.runtime.parallel import in_stages

# The output channels that the network was trained for. The others are always zero.
_OUTPUTS = 12

Descent = Callable[[Box, np.ndarray, Box], float]
"""Replaces a box's final planes by the way they should move. Returns the error of a part of it."""


def descent(
    planes: Sequence[np.ndarray],
    masks: Sequence[np.ndarray],
    setting: Setting,
    of_final: Descent,
    exact: bool = True,
) -> tuple[list[np.ndarray], float]:
    """Return the way that ``planes`` should move, and the error after the prior.

    Each tile counts the error of its own pixels, so the tiles' gradients add up exactly. Unless
    ``exact``, the prior's Jacobian is taken as the identity, which halves the work.
    """
    result, error = [np.zeros(plane.shape, np.float32) for plane in planes], 0.0
    for tile in tiles(planes[0].shape):
        network, padded, stages = correcting(planes, masks, setting, tile.read, reversible=exact)
        gradient, features = network.outputs.inner, network.features.inner
        in_stages(stages, len(features), GRAIN)
        height, width = planes[0][tile.read].shape
        final = padded[:, :height, :width]
        for part, plane in zip(final, planes, strict=True):
            part += plane[tile.read]
        error += of_final(tile.read, final, tile.inner)
        rows, columns = tile.inner
        padded[:, : rows.start] = padded[:, rows.stop :] = 0
        padded[:, :, : columns.start] = padded[:, :, columns.stop :] = 0
        if exact:
            stages = [
                partial(_pack, planes=padded, gradient=gradient),
                *network.backward(),
                partial(pull_back_features, gradient=gradient, blocks=features, planes=padded),
            ]
            in_stages(stages, len(features), GRAIN)
        for whole, part in zip(result, padded, strict=True):
            # The adjoint of padding by the edge pixels.
            part[height - 1] += part[height:].sum(axis=0)
            part[:, width - 1] += part[:, width:].sum(axis=1)
            whole[tile.read] += part[:height, :width]
    return result, error


@fast_kernel
def _pack(start: int, stop: int, planes: np.ndarray, gradient: np.ndarray) -> None:
    for y in range(start, stop):
        for x in range(gradient.shape[1]):
            for channel in range(_OUTPUTS):
                plane, row, column = channel // 4, 2 * y + channel // 2 % 2, 2 * x + channel % 2
                gradient[y, x, channel] = planes[plane, row, column] if plane < len(planes) else 0
