"""How near the main kernels come to one core's limits. This is a part of ``benchmarks.speed``.

Each limit is measured beside its kernel: multiply-adds on registers alone, or a copy of a plane.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numba
import numpy as np

from benchmarks.common import Rows
from benchmarks.timing import in_turns
from inpaintcodec.format.container import unpack
from inpaintcodec.format.points import masks, network
from inpaintcodec.format.prior.convolution import Convolution, Maps
from inpaintcodec.geometry.neighbours import nearest
from inpaintcodec.model import Model
from inpaintcodec.optimize.gvo import Kernels
from inpaintcodec.runtime.cpu import VECTOR_FLOATS
from inpaintcodec.runtime.simd import fused, load, store
from inpaintcodec.solvers.cosine import Cosine
from inpaintcodec.solvers.kriging import regress
from inpaintcodec.solvers.stencils import Uniform

REPEATS = 31
# Eight registers of independent sums: enough to hide their latency, and few enough not to spill.
SINGLES, DOUBLES, ROUNDS = 8 * VECTOR_FLOATS, 4 * VECTOR_FLOATS, 400_000


class Work(NamedTuple):
    """A call, and the multiply-adds or the bytes that it counts for."""

    call: Callable[[], object]
    amount: float


def multiply_adds(lanes: int, dtype: type) -> Work:
    @numba.njit
    def spin(numbers):
        total = addend = load(numbers, 0, lanes)
        for _ in range(ROUNDS):
            total = fused(total, numbers[1], addend)
        store(numbers, lanes, total)

    return Work(partial(spin, np.full(2 * lanes, 0.5, dtype)), lanes * ROUNDS)


def copying(plane: np.ndarray) -> Work:
    return Work(partial(np.copyto, np.ones_like(plane), plane), 2 * plane.nbytes)


def convolution(shape: tuple[int, int], channels: int) -> Work:
    random = np.random.default_rng(0)
    source, result = Maps.several(*[(*shape, channels)] * 2)
    source.inner[:] = random.standard_normal(source.inner.shape)
    layer = Convolution.of(random.standard_normal((channels, channels, 3, 3)), np.zeros(channels))
    products = source.inner.size * channels * 36 / 16
    return Work(partial(layer, source, result, range(shape[0])), products)


@numba.njit
def count_products(model, level, cells):
    features, scores = np.zeros(masks.FEATURES, np.float32), np.zeros(network.OUTPUTS, np.float32)
    products = 0
    for y, x in cells.astype(np.int64):
        masks.describe(level, y, x, features)
        network.evaluate(model, features, scores)
        first, second = np.count_nonzero(model[3][0]), np.count_nonzero(model[3][1])
        products += (np.count_nonzero(features) + first) * network.HIDDEN + second * len(scores)
    return products


def mask_decoding(points: np.ndarray, shape: tuple[int, int]) -> Work:
    model, data = network.fresh_network("mask", 0), masks.encode_masks([points], shape).data
    products = sum(count_products(model, *step[2:]) for step in masks.levels_of([points], shape))
    return Work(partial(masks.decode_masks, data, shape, 1, len(points)), products)


def kriging(points: np.ndarray, kernels: Kernels) -> Work:
    count = kernels.neighbours
    neighbours = nearest(points, points, count + 1)[:, 1:].copy()
    call = partial(regress, kernels.squared.table, points, points, neighbours)
    return Work(call, len(points) * (count**3 / 6 + count**2))


def limits(data: bytes) -> Rows:
    """Yield a table, for the size and the first mask of a file."""
    contents = unpack(data, None)
    header, random = contents.header, np.random.default_rng(0)
    shape, planes = (header.height, header.width), header.layout.coded_planes
    points = masks.decode_masks(contents.masks, shape, planes, header.points, header.weights)[0]
    plane, grids = random.random(shape), random.random((4, *shape), np.float32)
    kernels, cosine = Kernels(Model("tension", 1.0), shape), Cosine(shape[1])
    stencil = Uniform(shape, 1.0)
    singles, doubles = multiply_adds(SINGLES, np.float32), multiply_adds(DOUBLES, np.float64)
    half, quarter = ((shape[0] // scale, shape[1] // scale) for scale in (2, 4))
    transforms = Work(lambda: (cosine.forward(plane), cosine.inverse(plane)), 4 * plane.nbytes)
    sweep = Work(partial(stencil.sweep, *grids, stencil.smoothing[0]), grids.nbytes)
    yield ["Kernel", "Counts", "Billions a second", "Limit", "Share"]
    for name, unit, work, limit in (
        ("The prior, 32 channels", "float32 multiply-adds", convolution(half, 32), singles),
        ("The prior, 64 channels", "float32 multiply-adds", convolution(quarter, 64), singles),
        ("Decoding a mask", "float32 multiply-adds", mask_decoding(points, shape), singles),
        ("Local kriging", "float64 multiply-adds", kriging(points, kernels), doubles),
        ("The DCT", "bytes", transforms, copying(plane)),
        ("A multigrid sweep", "bytes", sweep, copying(plane)),
    ):
        seconds = in_turns([work.call, limit.call], REPEATS)
        rate, most = work.amount / seconds[0], limit.amount / seconds[1]
        yield [name, unit, f"{rate / 1e9:.1f}", f"{most / 1e9:.1f}", f"{rate / most:.0%}"]
