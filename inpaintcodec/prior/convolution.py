"""Convolution of feature maps, held as (row, column, channel) inside a border of zeros.

A 3 × 3 layer uses Winograd's F(4 × 4, 3 × 3): a 6 × 6 patch of inputs gives 4 × 4 outputs with 36
products for each pair of channels, where the direct sum takes 144.
"""

import math
from dataclasses import dataclass

import numpy as np
from llvmlite import binding

from inpaintcodec.jit import fast_kernel, inner_fast_kernel
from inpaintcodec.parallel import for_chunks
from inpaintcodec.simd import fused, larger, load, store

# The inner product keeps this many patches by this many channels in registers.
_GROUP = 6
_LANES = 32 if binding.get_host_cpu_features().get("avx512f") else 16
_PATCH, _TILE = 6, 4
_SPAN = _GROUP * _TILE
_BANDS_A_CHUNK = 4

# Evaluates a three-tap filter at 0, ±1, ±2 and ∞, with the interpolation's denominators.
_FILTER_TRANSFORM = (
    np.array([[6, 0, 0], [-4, -4, -4], [-4, 4, -4], [1, 2, 4], [1, -2, 4], [0, 0, 24]]) / 24
)

Layer = tuple[np.ndarray, np.ndarray, float, float]
"""Weights, biases, the least output, and the share of the old result to keep."""


class Maps:
    """Feature maps of zeros, to be filled through ``inner``."""

    def __init__(
        self, height: int, width: int, channels: int, zeros: np.ndarray | None = None
    ) -> None:
        self.height, self.width = height, width
        shape = _padded_shape(height, width, channels)
        self.padded = np.zeros(shape, np.float32) if zeros is None else zeros.reshape(shape)
        self.inner = self.padded[1 : height + 1, 1 : width + 1]

    @classmethod
    def several(cls, *shapes: tuple[int, int, int]) -> list["Maps"]:
        """Return maps that share one allocation, which takes far fewer page faults."""
        ends = np.cumsum([math.prod(_padded_shape(*shape)) for shape in shapes])
        parts = np.split(np.zeros(ends[-1], np.float32), ends[:-1])
        return [cls(*shape, part) for shape, part in zip(shapes, parts, strict=True)]

    def like(self, channels: int | None = None) -> "Maps":
        """Return new maps of the same size."""
        return Maps(self.height, self.width, channels or self.padded.shape[2])


def _padded_shape(height: int, width: int, channels: int) -> tuple[int, int, int]:
    return -(-height // _TILE) * _TILE + 2, -(-width // _SPAN) * _SPAN + 2, channels


@dataclass(frozen=True)
class Convolution:
    """A 1 × 1 or 3 × 3 correlation. Its channel counts are multiples of 32."""

    weights: np.ndarray
    blocks: np.ndarray
    bias: np.ndarray

    @classmethod
    def of(cls, weights: np.ndarray, bias: np.ndarray) -> "Convolution":
        """Prepare weights that are given as (output, input, row, column)."""
        taps = weights.astype(np.float32).transpose(2, 3, 1, 0)
        if len(taps) == 3:
            transform = _FILTER_TRANSFORM.astype(np.float32)
            taps = np.einsum(
                "bx,axio->abio", transform, np.einsum("ay,yxio->axio", transform, taps)
            )
        blocks = taps.reshape(len(taps) ** 2, weights.shape[1], -1, _LANES).transpose(2, 0, 1, 3)
        return cls(weights, np.ascontiguousarray(blocks), bias.astype(np.float32))

    def transposed(self) -> "Convolution":
        """Return the adjoint, which carries a gradient backwards."""
        weights = self.weights[:, :, ::-1, ::-1].transpose(1, 0, 2, 3)
        return Convolution.of(weights, np.zeros(len(weights)))

    def __call__(
        self, source: Maps, into: Maps | None = None, rectify: bool = False, add: bool = False
    ) -> Maps:
        """Convolve ``source``, and write or ``add`` the result ``into`` other maps."""
        result = into or source.like(len(self.bias))
        layer = (self.blocks, self.bias, -1e30 * (not rectify), float(add))
        bands = len(source.padded) // _TILE
        convolve = _pointwise if self.blocks.shape[1] == 1 else _winograd
        for_chunks(convolve, bands, _BANDS_A_CHUNK, source.padded, layer, result.padded)
        result.padded[source.height + 1 :] = result.padded[:, source.width + 1 :] = 0
        return result


@fast_kernel
def _pointwise(start: int, stop: int, source: np.ndarray, layer: Layer, result: np.ndarray) -> None:
    blocks, bias, floor, kept = layer
    _, columns, inputs = source.shape
    flat, sums = source.reshape(source.size), np.empty(_GROUP * _LANES, np.float32)
    for y in range(start * _TILE + 1, stop * _TILE + 1):
        for pixel in range(y * columns + 1, (y + 1) * columns - 1, _GROUP):
            for block in range(len(blocks)):
                _multiply(flat, pixel * inputs, blocks, block * inputs, sums, np.int64(0))
                offset = load(bias, block * _LANES, _LANES)
                for member in range(_GROUP):
                    at = (pixel + member) * len(bias) + block * _LANES
                    value = larger(load(sums, member * _LANES, _LANES) + offset, floor)
                    store(result, at, fused(load(result, at, _LANES), kept, value))


@fast_kernel
def _winograd(start: int, stop: int, source: np.ndarray, layer: Layer, result: np.ndarray) -> None:
    blocks = layer[0]
    _, columns, inputs = source.shape
    outputs, places = result.shape[2], _PATCH * _PATCH
    flat = source.reshape(source.size)
    halfway = np.empty(_PATCH * (_SPAN + 2) * inputs, np.float32)
    patches = np.empty(places * _GROUP * inputs, np.float32)
    sums = np.empty(places * _GROUP * _LANES, np.float32)
    for y in range(start * _TILE, stop * _TILE, _TILE):
        for x in range(0, columns - 2, _SPAN):
            _transform_patches(flat, (y * columns + x) * inputs, columns, halfway, patches)
            for block in range(len(blocks)):
                for place in range(places):
                    read, write = place * _GROUP * inputs, place * _GROUP * _LANES
                    _multiply(patches, read, blocks, (block * places + place) * inputs, sums, write)
                corner = ((y + 1) * columns + x + 1) * outputs + block * _LANES
                _finish_tiles(sums, layer, block, result, corner)


@inner_fast_kernel
def _multiply(
    source: np.ndarray, read: int, blocks: np.ndarray, row: int, sums: np.ndarray, write: int
) -> None:
    """Multiply a group of consecutive input vectors by the matrix that starts at ``row``."""
    inputs = np.uint64(blocks.shape[2])
    a = b = c = d = e = f = load(blocks, 0, _LANES) * 0.0
    for at in range(np.uint64(read), np.uint64(read) + inputs):
        weights = load(blocks, row * _LANES, _LANES)
        row += 1
        a = fused(weights, source[at], a)
        b = fused(weights, source[at + inputs], b)
        c = fused(weights, source[at + inputs * np.uint64(2)], c)
        d = fused(weights, source[at + inputs * np.uint64(3)], d)
        e = fused(weights, source[at + inputs * np.uint64(4)], e)
        f = fused(weights, source[at + inputs * np.uint64(5)], f)
    store(sums, write, a)
    store(sums, write + _LANES, b)
    store(sums, write + 2 * _LANES, c)
    store(sums, write + 3 * _LANES, d)
    store(sums, write + 4 * _LANES, e)
    store(sums, write + 5 * _LANES, f)


@inner_fast_kernel
def _transform_patches(
    source: np.ndarray, corner: int, columns: int, halfway: np.ndarray, patches: np.ndarray
) -> None:
    """Transform a group's patches, down and then across, into (row, column, patch, channel)."""
    inputs = len(halfway) // (_PATCH * (_SPAN + 2))
    line, place = (_SPAN + 2) * inputs, _GROUP * inputs
    for at in range(0, line, _LANES):
        _transform_inputs(source, corner + at, columns * inputs, halfway, at, line)
    for row in range(_PATCH):
        for patch in range(_GROUP):
            for lane in range(0, inputs, _LANES):
                read = row * line + patch * _TILE * inputs + lane
                write = row * _PATCH * place + patch * inputs + lane
                _transform_inputs(halfway, read, inputs, patches, write, place)


@inner_fast_kernel
def _transform_inputs(
    source: np.ndarray, read: int, gap: int, target: np.ndarray, write: int, pitch: int
) -> None:
    a, b = load(source, read, _LANES), load(source, read + gap, _LANES)
    c, d = load(source, read + 2 * gap, _LANES), load(source, read + 3 * gap, _LANES)
    e, f = load(source, read + 4 * gap, _LANES), load(source, read + 5 * gap, _LANES)
    even, odd = fused(c, -4.0, e), fused(b, -4.0, d)
    store(target, write, fused(a, 4.0, even - c))
    store(target, write + pitch, even + odd)
    store(target, write + 2 * pitch, even - odd)
    store(target, write + 3 * pitch, fused(d - b, 2.0, e - c))
    store(target, write + 4 * pitch, fused(d - b, -2.0, e - c))
    store(target, write + 5 * pitch, fused(d - b, -4.0, f - d))


@inner_fast_kernel
def _transform_sums(sums: np.ndarray, at: int, gap: int) -> None:
    """Turn six sums into four outputs, in place."""
    b, c = load(sums, at + gap, _LANES), load(sums, at + 2 * gap, _LANES)
    d, e = load(sums, at + 3 * gap, _LANES), load(sums, at + 4 * gap, _LANES)
    store(sums, at, load(sums, at, _LANES) + (b + c) + (d + e))
    store(sums, at + gap, fused(d - e, 2.0, b - c))
    store(sums, at + 2 * gap, fused(d + e, 4.0, b + c))
    store(sums, at + 3 * gap, fused(d - e, 8.0, b - c) + load(sums, at + 5 * gap, _LANES))


@inner_fast_kernel
def _finish_tiles(
    sums: np.ndarray, layer: Layer, block: int, result: np.ndarray, corner: int
) -> None:
    _, bias, floor, kept = layer
    _, columns, outputs = result.shape
    offset, place = load(bias, block * _LANES, _LANES), _GROUP * _LANES
    for at in range(0, _PATCH * place, _LANES):
        _transform_sums(sums, at, _PATCH * place)
    for row in range(_TILE):
        for patch in range(_GROUP):
            first = row * _PATCH * place + patch * _LANES
            _transform_sums(sums, first, np.int64(place))
            for column in range(_TILE):
                at = corner + (row * columns + patch * _TILE + column) * outputs
                value = larger(load(sums, first + column * place, _LANES) + offset, floor)
                store(result, at, fused(load(result, at, _LANES), kept, value))
