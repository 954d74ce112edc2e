"""Convolution of feature maps, held as (row, column, channel) inside a border of zeros."""

from dataclasses import dataclass

import numpy as np
from llvmlite import binding

from inpaintcodec.jit import fast_kernel
from inpaintcodec.parallel import for_chunks
from inpaintcodec.simd import fused, larger, load, store

# The inner loop keeps this many pixels by this many channels in registers.
_PIXELS = 6
_CHANNELS = 32 if binding.get_host_cpu_features().get("avx512f") else 16
_ROWS_A_CHUNK = 16


class Maps:
    """Feature maps of zeros, to be filled through ``inner``."""

    def __init__(self, height: int, width: int, channels: int) -> None:
        self.height, self.width = height, width
        columns = -(-width // _PIXELS) * _PIXELS + 2
        self.padded = np.zeros((height + 2, columns, channels), np.float32)
        self.inner = self.padded[1:-1, 1 : width + 1]


@dataclass(frozen=True)
class Convolution:
    """A 1 × 1 or 3 × 3 correlation, with weights as (block, row, column, input, output)."""

    blocks: np.ndarray
    bias: np.ndarray

    @classmethod
    def of(cls, weights: np.ndarray, bias: np.ndarray) -> "Convolution":
        """Lay out weights given as (output, input, row, column). Outputs come in 32s."""
        blocks = weights.reshape(-1, _CHANNELS, *weights.shape[1:]).transpose(0, 3, 4, 2, 1)
        return cls(np.ascontiguousarray(blocks, np.float32), bias.astype(np.float32))

    def transposed(self) -> "Convolution":
        """Return the adjoint, which carries a gradient backwards."""
        weights = self.blocks[:, ::-1, ::-1].transpose(3, 0, 4, 1, 2)
        weights = weights.reshape(len(weights), -1, *weights.shape[3:])
        return Convolution.of(weights, np.zeros(len(weights)))

    def __call__(self, source: Maps, rectify: bool = False, onto: Maps | None = None) -> Maps:
        """Convolve ``source``. The result is added to ``onto`` in place, if that is given."""
        result = onto or Maps(source.height, source.width, len(self.bias))
        layer = (self.blocks, self.bias, np.float32(0 if rectify else -np.inf))
        for_chunks(_convolve, source.height, _ROWS_A_CHUNK, source.padded, layer, result.padded)
        result.padded[:, source.width + 1 :] = 0
        return result


@fast_kernel
def _convolve(
    start: int,
    stop: int,
    source: np.ndarray,
    layer: tuple[np.ndarray, np.ndarray, float],
    result: np.ndarray,
) -> None:
    blocks, bias, floor = layer
    _, columns, inputs = source.shape
    taps, outputs = blocks.shape[1], result.shape[2]
    corner = 1 - taps // 2
    flat = source.reshape(source.size)
    pitch = np.uint64(inputs)
    for y in range(start, stop):
        for block in range(len(blocks)):
            for x in range(0, columns - 2, _PIXELS):
                a = b = c = d = e = f = load(bias, block * _CHANNELS, _CHANNELS)
                weight_at = block * taps * taps * inputs * _CHANNELS
                for row in range(taps):
                    first = ((y + corner + row) * columns + x + corner) * inputs
                    for at in range(np.uint64(first), np.uint64(first + taps * inputs)):
                        weights = load(blocks, weight_at, _CHANNELS)
                        weight_at += _CHANNELS
                        a = fused(weights, flat[at], a)
                        b = fused(weights, flat[at + pitch], b)
                        c = fused(weights, flat[at + pitch * np.uint64(2)], c)
                        d = fused(weights, flat[at + pitch * np.uint64(3)], d)
                        e = fused(weights, flat[at + pitch * np.uint64(4)], e)
                        f = fused(weights, flat[at + pitch * np.uint64(5)], f)
                write = ((y + 1) * columns + x + 1) * outputs + block * _CHANNELS
                for total in (a, b, c, d, e, f):
                    store(result, write, load(result, write, _CHANNELS) + larger(total, floor))
                    write += outputs
