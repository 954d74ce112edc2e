"""The prior's network: residual blocks at half and at quarter resolution, joined as a U."""

from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path

import numpy as np

from inpaintcodec.prior.convolution import Convolution, Maps
from inpaintcodec.prior.features import CHANNELS, to_blocks

WEIGHTS_FILE = Path(__file__).with_name("prior.npz")

EARLY_BLOCKS, COARSE_BLOCKS, LATE_BLOCKS = ("early",), ("coarse0", "coarse1", "coarse2"), ("late",)
_OUTER_LAYERS = ("enter", "down", "up", "leave")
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
    """Turn features into corrections, in place. Channel 4p + 2y + x is pixel (y, x) of plane p."""
    layers = _layers()

    def block(name: str, maps: Maps, hidden: Maps) -> None:
        layers[f"{name}.first"](maps, hidden, rectify=True)
        if gates is not None:
            gates[name] = hidden.padded > 0
        layers[f"{name}.second"](hidden, maps, add=True)

    outer = [layers[name] for name in _OUTER_LAYERS]
    return _run(features, outer, (EARLY_BLOCKS, COARSE_BLOCKS, LATE_BLOCKS), block)


def backward(gradient: Maps, gates: Gates) -> Maps:
    """Turn a gradient by the outputs into one by the features, in place, at ``gates``."""
    adjoints = _adjoints()

    def block(name: str, maps: Maps, hidden: Maps) -> None:
        adjoints[f"{name}.second"](maps, hidden)
        hidden.padded *= gates[name]
        adjoints[f"{name}.first"](hidden, maps, add=True)

    outer = [adjoints[name] for name in reversed(_OUTER_LAYERS)]
    return _run(
        gradient, outer, (LATE_BLOCKS[::-1], COARSE_BLOCKS[::-1], EARLY_BLOCKS[::-1]), block
    )


def _run(
    source: Maps,
    outer: Sequence[Convolution],
    names: Sequence[Sequence[str]],
    block: Callable[[str, Maps, Maps], None],
) -> Maps:
    """Walk the U, which is alike in both directions. The result overwrites ``source``."""
    (enter, down, up, leave), (early, middle, late) = outer, names
    half = (source.height, source.width, CHANNELS)
    rows, columns = source.height // 2, source.width // 2
    quarter = (rows, columns, 2 * CHANNELS)
    fine, folded, coarse, coarse_spare = Maps.several(
        half, (rows, columns, 4 * CHANNELS), quarter, quarter
    )
    enter(source, fine)
    for name in early:
        block(name, fine, source)
    blocks = to_blocks(fine.inner)
    folded.inner.reshape(blocks.shape)[:] = blocks
    down(folded, coarse)
    for name in middle:
        block(name, coarse, coarse_spare)
    blocks += up(coarse, folded).inner.reshape(blocks.shape)
    for name in late:
        block(name, fine, source)
    return leave(fine, source)
