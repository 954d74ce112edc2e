"""The prior's network: residual blocks at half and at quarter resolution, joined as a U."""

from functools import cache
from pathlib import Path

import numpy as np

from inpaintcodec.prior.convolution import Convolution, Maps
from inpaintcodec.prior.features import to_blocks

WEIGHTS_FILE = Path(__file__).with_name("prior.npz")

EARLY_BLOCKS, COARSE_BLOCKS, LATE_BLOCKS = ("early",), ("coarse0", "coarse1", "coarse2"), ("late",)
REACH = 40
"""No output depends on a pixel further away than this, when both are in aligned 4 × 4 cells."""

Gates = dict[str, np.ndarray]
"""Which units of each residual block were active, for ``backward``."""


@cache
def _layers() -> dict[str, Convolution]:
    with np.load(WEIGHTS_FILE) as weights:
        names = [name.removesuffix(".bias") for name in weights if name.endswith(".bias")]
        return {
            name: Convolution.of(weights[f"{name}.weight"], weights[f"{name}.bias"])
            for name in names
        }


@cache
def _adjoints() -> dict[str, Convolution]:
    return {name: layer.transposed() for name, layer in _layers().items()}


def forward(features: Maps, gates: Gates | None = None) -> Maps:
    """Map the features to corrections: channel 4p + 2y + x is pixel (y, x) of plane p's block."""
    layers = _layers()

    def residual(maps: Maps, names: tuple[str, ...]) -> Maps:
        hidden = maps.like()
        for name in names:
            layers[f"{name}.first"](maps, hidden, rectify=True)
            if gates is not None:
                gates[name] = hidden.padded > 0
            layers[f"{name}.second"](hidden, maps, add=True)
        return maps

    fine = residual(layers["enter"](features), EARLY_BLOCKS)
    coarse = residual(layers["down"](_fold(fine)), COARSE_BLOCKS)
    _add_unfolded(fine, layers["up"](coarse))
    return layers["leave"](residual(fine, LATE_BLOCKS))


def backward(gradient: Maps, gates: Gates) -> Maps:
    """Turn a gradient by the outputs into one by the features, at the run that set ``gates``."""
    adjoints = _adjoints()

    def residual(maps: Maps, names: tuple[str, ...]) -> Maps:
        hidden = maps.like()
        for name in reversed(names):
            adjoints[f"{name}.second"](maps, hidden)
            hidden.padded *= gates[name]
            adjoints[f"{name}.first"](hidden, maps, add=True)
        return maps

    fine = residual(adjoints["leave"](gradient), LATE_BLOCKS)
    coarse = residual(adjoints["up"](_fold(fine)), COARSE_BLOCKS)
    _add_unfolded(fine, adjoints["down"](coarse))
    return adjoints["enter"](residual(fine, EARLY_BLOCKS))


def _fold(fine: Maps) -> Maps:
    blocks = to_blocks(fine.inner)
    coarse = Maps(fine.height // 2, fine.width // 2, 4 * blocks.shape[-1])
    coarse.inner.reshape(blocks.shape)[:] = blocks
    return coarse


def _add_unfolded(fine: Maps, coarse: Maps) -> None:
    blocks = to_blocks(fine.inner)
    blocks += coarse.inner.reshape(blocks.shape)
