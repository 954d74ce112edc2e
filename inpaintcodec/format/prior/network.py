"""The prior's network: residual blocks at half and at quarter resolution, joined as a U."""

from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np

from inpaintcodec.format.prior.convolution import TILE, Convolution, Maps, Resampling
from inpaintcodec.format.prior.features import CHANNELS
from inpaintcodec.format.weights import weights_file
from inpaintcodec.runtime.parallel import Stage

EARLY_BLOCKS, COARSE_BLOCKS, LATE_BLOCKS = ("early",), ("coarse0", "coarse1", "coarse2"), ("late",)
_OUTER_LAYERS = ("enter", "down", "up", "leave")
REACH = 40
"""No output depends on a pixel further away than this, when both are in aligned 4 × 4 cells."""
GRAIN = 2 * TILE
"""A stage takes rows of the features from a multiple of this."""


class Network:
    """The maps for one picture, and the stages that fill them.

    Channel 4p + 2y + x of ``outputs`` is pixel (y, x) of plane p.
    """

    def __init__(self, height: int, width: int, weights: int) -> None:
        self._layers = _layers(weights)
        half, quarter = (height, width, CHANNELS), (height // 2, width // 2, 2 * CHANNELS)
        self._coarse, self._spare, self._fine, self.features = Maps.several(
            quarter, quarter, half, half
        )
        self.outputs = self.features

    def stages(self) -> Iterator[Stage]:
        """Go down the U from ``features``, and up again to ``outputs``."""
        enter, down, up, leave = (self._layers[name] for name in _OUTER_LAYERS)
        fine, coarse = self._fine, self._coarse
        yield lambda *band: enter(self.features, fine, range(*band))
        for name in EARLY_BLOCKS:
            yield from self._block(name, fine, self.outputs)
        yield lambda *band: down(fine, coarse, self._rows(coarse, *band))
        for name in COARSE_BLOCKS:
            yield from self._block(name, coarse, self._spare)
        yield lambda *band: up(coarse, fine, self._rows(coarse, *band))
        for name in LATE_BLOCKS:
            yield from self._block(name, fine, self.outputs)
        yield lambda *band: leave(fine, self.outputs, range(*band))

    def _block(self, name: str, maps: Maps, hidden: Maps) -> Iterator[Stage]:
        first, second = (self._layers[f"{name}.{part}"] for part in ("first", "second"))
        yield lambda *band: first(maps, hidden, self._rows(maps, *band), rectify=True)
        yield lambda *band: second(hidden, maps, self._rows(maps, *band), add=True)

    def _rows(self, maps: Maps, start: int, stop: int) -> range:
        return range(start, stop) if maps is self._fine else range(start // 2, stop // 2)


@cache
def _layers(weights: int) -> dict[str, Any]:
    with np.load(weights_file("prior", weights)) as stored:
        names = [name.removesuffix(".bias") for name in stored if name.endswith(".bias")]
        return {name: _layer(stored[f"{name}.weight"], stored[f"{name}.bias"]) for name in names}


def _layer(weights: np.ndarray, bias: np.ndarray) -> Convolution | Resampling:
    if weights.shape[2] == 1:
        return Resampling(weights[:, :, 0, 0], bias)
    return Convolution(weights, bias)
