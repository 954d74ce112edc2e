"""Convolution of feature maps, held as (row, column, channel) inside a border of zeros.

A 3 × 3 layer uses Winograd's F(4 × 4, 3 × 3): a 6 × 6 patch of inputs gives 4 × 4 outputs with 36
products for each pair of channels, where the direct sum takes 144.
"""

import math
from collections.abc import Sequence
from itertools import accumulate, pairwise

import numpy as np

from inpaintcodec.runtime.aligned import aligned_copy, aligned_zeros
from inpaintcodec.runtime.jit import fast_kernel, inner_fast_kernel
from inpaintcodec.runtime.simd import VECTOR_FLOATS, fused, larger, load, prefetch, store

TILE = 4
"""The side of the square of outputs that one patch gives. Rows are convolved this many at once."""

# The inner product keeps this many patches by this many channels in registers.
_GROUP = 6
_LANES = 2 * VECTOR_FLOATS
_PATCH = TILE + 2
_SPAN = _GROUP * TILE
_NO_FLOOR = -1e30
_CACHE_LINE_FLOATS = 16

# Evaluates a three-tap filter at 0, ±1, ±2 and ∞, with the interpolation's denominators.
_FILTER_TRANSFORM = (
    np.array([[6, 0, 0], [-4, -4, -4], [-4, 4, -4], [1, 2, 4], [1, -2, 4], [0, 0, 24]]) / 24
)

Layer = tuple[np.ndarray, np.ndarray, float, float]
"""Weights, biases, the least output, and the share of the old result to keep."""


class Maps:
    """Feature maps of zeros, to be filled through ``inner``."""

    def __init__(self, height: int, width: int, padded: np.ndarray) -> None:
        self.height, self.width, self.padded = height, width, padded
        self.inner = padded[1 : height + 1, 1 : width + 1]

    @classmethod
    def several(cls, *shapes: tuple[int, int, int]) -> list["Maps"]:
        """Return maps of each height, width and channels. They share one allocation."""
        padded = [
            (-(-height // TILE) * TILE + 2, -(-width // _SPAN) * _SPAN + 2, channels)
            for height, width, channels in shapes
        ]
        parts = map(np.reshape, _parts([math.prod(shape) for shape in padded]), padded)
        return [cls(*shape[:2], part) for shape, part in zip(shapes, parts, strict=True)]

    def clear_border(self, start: int, stop: int) -> None:
        """Wipe what a kernel wrote past the edges while it made these rows."""
        self.padded[start + 1 : stop + 1, self.width + 1 :] = 0
        if stop == self.height:
            self.padded[stop + 1 :] = 0


class Convolution:
    """A 3 × 3 correlation, with weights as (output, input, row, column) in multiples of 32."""

    def __init__(self, weights: np.ndarray, bias: np.ndarray) -> None:
        transform = _FILTER_TRANSFORM.astype(np.float32)
        halfway = np.einsum("ay,oiyx->axio", transform, weights.astype(np.float32))
        taps = np.einsum("bx,axio->abio", transform, halfway)
        self.blocks, self.bias = _in_blocks(taps.reshape(-1, *taps.shape[2:])), aligned_copy(bias)

    def __call__(
        self, source: Maps, into: Maps, rows: range, rectify: bool = False, add: bool = False
    ) -> None:
        """Write or ``add`` some rows of the result ``into`` other maps, from a tile's first row."""
        layer = (self.blocks, self.bias, 0.0 if rectify else _NO_FLOOR, float(add))
        inputs, places = source.padded.shape[2], _PATCH * _PATCH * _GROUP
        sizes = (_PATCH * (_SPAN + 2) * inputs, places * inputs, places * _LANES)
        scratch = _parts(sizes)
        _winograd(rows.start, rows.stop, source.padded, layer, into.padded, scratch)
        into.clear_border(rows.start, rows.stop)


class Resampling:
    """A matrix between a coarse cell and the 2 × 2 fine ones under it, as (output, input).

    Two fine cells side by side are one vector, so it is held as a half for each of their rows.
    """

    def __init__(self, weights: np.ndarray, bias: np.ndarray) -> None:
        self._is_up = weights.shape[1] <= len(weights)
        if not self._is_up:
            parts = zip(np.hsplit(weights, 2), (bias, 0 * bias), (0.0, 1.0), strict=True)
        else:
            parts = zip(np.vsplit(weights, 2), np.split(bias, 2), (1.0, 1.0), strict=True)
        self.halves = [
            (_in_blocks(matrix.T[None]), aligned_copy(offset), _NO_FLOOR, kept)
            for matrix, offset, kept in parts
        ]

    def __call__(self, source: Maps, into: Maps, rows: range) -> None:
        """Write some coarse rows, or add to the fine rows under them."""
        for half, layer in enumerate(self.halves):
            reads = _row_offsets(source, 1, 0) if self._is_up else _row_offsets(source, 2, half)
            writes = _row_offsets(into, 2, half) if self._is_up else _row_offsets(into, 1, 0)
            extent = (rows.start, rows.stop, min(source.width, into.width))
            _pointwise(extent, source.padded.ravel(), reads, layer, into.padded, writes)
        into.clear_border(rows.start << self._is_up, rows.stop << self._is_up)


def _parts(sizes: Sequence[int]) -> tuple[np.ndarray, ...]:
    zeros = aligned_zeros((sum(sizes),))
    return tuple(zeros[start:stop] for start, stop in pairwise(accumulate(sizes, initial=0)))


def _in_blocks(matrices: np.ndarray) -> np.ndarray:
    """Turn (place, input, output) into (block of outputs, place, input, lane)."""
    return aligned_copy(matrices.reshape(*matrices.shape[:2], -1, _LANES).transpose(2, 0, 1, 3))


def _row_offsets(maps: Maps, stride: int, first: int) -> tuple[int, int]:
    """Return where row ``first`` starts in the flat maps, and the gap to ``stride`` rows on."""
    _, columns, channels = maps.padded.shape
    return ((first + 1) * columns + 1) * channels, stride * columns * channels


@fast_kernel
def _pointwise(
    extent: tuple[int, int, int],
    source: np.ndarray,
    reads: tuple[int, int],
    layer: Layer,
    result: np.ndarray,
    writes: tuple[int, int],
) -> None:
    (start, stop, width), (blocks, bias, _, kept) = extent, layer
    inputs, sums = blocks.shape[2], np.empty(_GROUP * _LANES, np.float32)
    for y in range(start, stop):
        for x in range(0, width, _GROUP):
            for block in range(len(blocks)):
                read = reads[0] + y * reads[1] + x * inputs
                _multiply(source, read, blocks, block * inputs, sums, np.int64(0))
                offset = load(bias, block * _LANES, _LANES)
                for member in range(_GROUP):
                    at = writes[0] + y * writes[1] + (x + member) * len(bias) + block * _LANES
                    value = load(sums, member * _LANES, _LANES) + offset
                    store(result, at, fused(load(result, at, _LANES), kept, value))


@fast_kernel
def _winograd(
    start: int,
    stop: int,
    source: np.ndarray,
    layer: Layer,
    result: np.ndarray,
    scratch: tuple[np.ndarray, ...],
) -> None:
    blocks, (halfway, patches, sums) = layer[0], scratch
    _, columns, inputs = source.shape
    outputs, places = result.shape[2], _PATCH * _PATCH
    flat = source.reshape(source.size)
    for y in range(start, stop, TILE):
        for x in range(0, columns - 2, _SPAN):
            _transform_patches(flat, (y * columns + x) * inputs, columns, halfway, patches)
            for block in range(len(blocks)):
                corner = ((y + 1) * columns + x + 1) * outputs + block * _LANES
                ahead = ((y + 2) * columns + x + _SPAN + 2) * inputs + block * _LANES
                for place in range(places):
                    if place < _SPAN:  # Fetch these outputs and the next inputs meanwhile.
                        _fetch(result, corner + place * outputs, columns * outputs)
                        _fetch(source, ahead + place * inputs, columns * inputs)
                    read, write = place * _GROUP * inputs, place * _GROUP * _LANES
                    _multiply(patches, read, blocks, (block * places + place) * inputs, sums, write)
                _finish_tiles(sums, layer, block, result, corner)


@inner_fast_kernel
def _fetch(maps: np.ndarray, top: int, pitch: int) -> None:
    """Prefetch one block of channels, down a column of a tile."""
    for row in range(TILE):
        for lane in range(0, _LANES, _CACHE_LINE_FLOATS):
            prefetch(maps, top + row * pitch + lane)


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
                read = row * line + patch * TILE * inputs + lane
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
    for row in range(TILE):
        for patch in range(_GROUP):
            first = row * _PATCH * place + patch * _LANES
            _transform_sums(sums, first, np.int64(place))
            for column in range(TILE):
                at = corner + (row * columns + patch * TILE + column) * outputs
                value = larger(load(sums, first + column * place, _LANES) + offset, floor)
                store(result, at, fused(load(result, at, _LANES), kept, value))
