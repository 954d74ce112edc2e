"""The prior's network: residual blocks at half and at quarter resolution, joined as a U."""

from collections.abc import Iterator, Sequence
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

    Channel 4p + 2y + x of ``outputs`` is pixel (y, x) of plane p. Only a ``reversible`` network
    keeps its features, and what else ``backward`` needs.
    """

    def __init__(self, height: int, width: int, weights: int, reversible: bool = False) -> None:
        self._weights = weights
        half, quarter = (height, width, CHANNELS), (height // 2, width // 2, 2 * CHANNELS)
        maps = Maps.several(quarter, quarter, *[half] * (3 if reversible else 2))
        self._coarse, self._spare, self._fine, self.features = maps[:4]
        self.outputs = maps[-1]
        # Which units of each residual block were active.
        self._gates = {
            name: np.empty(self._maps_of(name)[1].inner.shape, np.bool_)
            for name in (EARLY_BLOCKS + COARSE_BLOCKS + LATE_BLOCKS if reversible else ())
        }

    def forward(self) -> list[Stage]:
        """Return the stages from ``features`` to ``outputs``."""
        blocks = (EARLY_BLOCKS, COARSE_BLOCKS, LATE_BLOCKS)
        stages = [[stage for name in names for stage in self._block(name)] for names in blocks]
        outer = [_layers(self._weights)[name] for name in _OUTER_LAYERS]
        return list(self._walk(self.features, outer, stages))

    def backward(self) -> list[Stage]:
        """Return the stages that turn a gradient by ``outputs`` into one by the features there."""
        blocks = (LATE_BLOCKS[::-1], COARSE_BLOCKS[::-1], EARLY_BLOCKS[::-1])
        stages = [[stage for name in names for stage in self._adjoint(name)] for names in blocks]
        outer = [_adjoints(self._weights)[name] for name in reversed(_OUTER_LAYERS)]
        return list(self._walk(self.outputs, outer, stages))

    def _walk(
        self, source: Maps, outer: Sequence[Any], blocks: list[list[Stage]]
    ) -> Iterator[Stage]:
        """Go down the U and up again, which is alike in both directions."""
        (enter, down, up, leave), fine, coarse = outer, self._fine, self._coarse
        yield lambda *band: enter(source, fine, range(*band))
        yield from blocks[0]
        yield lambda *band: down.down(fine, coarse, self._rows(coarse, *band))
        yield from blocks[1]
        yield lambda *band: up.up(coarse, fine, self._rows(coarse, *band))
        yield from blocks[2]
        yield lambda *band: leave(fine, self.outputs, range(*band))

    def _block(self, name: str) -> tuple[Stage, Stage]:
        maps, hidden = self._maps_of(name)
        first, second = (_layers(self._weights)[f"{name}.{part}"] for part in ("first", "second"))

        def rectify(start: int, stop: int) -> None:
            rows = self._rows(maps, start, stop)
            first(maps, hidden, rows, rectify=True)
            if self._gates:
                band = slice(rows.start, rows.stop)
                np.greater(hidden.inner[band], 0, out=self._gates[name][band])

        return rectify, lambda *band: second(hidden, maps, self._rows(maps, *band), add=True)

    def _adjoint(self, name: str) -> tuple[Stage, Stage]:
        maps, hidden = self._maps_of(name)
        first, second = (_adjoints(self._weights)[f"{name}.{part}"] for part in ("first", "second"))

        def gate(start: int, stop: int) -> None:
            rows = self._rows(maps, start, stop)
            second(maps, hidden, rows)
            band = slice(rows.start, rows.stop)
            hidden.inner[band] *= self._gates[name][band]

        return gate, lambda *band: first(hidden, maps, self._rows(maps, *band), add=True)

    def _maps_of(self, block: str) -> tuple[Maps, Maps]:
        """Return what a block adds to, and the room for its hidden layer."""
        return (self._coarse, self._spare) if block in COARSE_BLOCKS else (self._fine, self.outputs)

    def _rows(self, maps: Maps, start: int, stop: int) -> range:
        return range(start, stop) if maps is self._fine else range(start // 2, stop // 2)


@cache
def _layers(weights: int) -> dict[str, Any]:
    with np.load(weights_file("prior", weights)) as stored:
        names = [name.removesuffix(".bias") for name in stored if name.endswith(".bias")]
        return {name: _layer(stored[f"{name}.weight"], stored[f"{name}.bias"]) for name in names}


def _layer(weights: np.ndarray, bias: np.ndarray) -> Convolution | Resampling:
    if weights.shape[2] == 1:
        return Resampling.of(weights[:, :, 0, 0], bias)
    return Convolution.of(weights, bias)


@cache
def _adjoints(weights: int) -> dict[str, Any]:
    return {name: layer.transposed() for name, layer in _layers(weights).items()}
