"""The quantised grey values, each coded under a mixture of logistics that a network predicts."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from inpaintcodec.format.fields import malformed
from inpaintcodec.format.points import network as net
from inpaintcodec.format.points import value_context
from inpaintcodec.format.points.masks import role_of
from inpaintcodec.format.points.network import OUTPUTS, Network, chance, exponential
from inpaintcodec.format.points.value_context import EARLIER, FEATURES, Context, describe
from inpaintcodec.format.range_coder import Coder, code_bit, ran_out
from inpaintcodec.format.step_map import StepMap
from inpaintcodec.format.steps import LARGEST_VALUE, base_step
from inpaintcodec.geometry.neighbours import cell_areas, nearest
from inpaintcodec.runtime.jit import inner_kernel, kernel
from inpaintcodec.runtime.parallel import thread_map

COMPONENTS = 4
SHARPNESS_OFFSET = 1.0
"""Added to a component's log inverse scale, so that an untrained network is not far off."""

# Faster follows a picture sooner, and forgets more of the training.
_LEARNING_RATE = 0.0005
_WEIGHT, _MEAN, _SHARPNESS = range(3)  # The rows of a mixture.
_MOST_DOUBLINGS = 42
_MOST_BYTES_PER_VALUE = 130


class CodedValues(NamedTuple):
    """The stream, and for each point the bits of its symbol less one, itself, and plus one."""

    data: bytes
    bits: list[np.ndarray]


class ValueCoder:
    """Codes whole-number symbols for given masks. Symbols are in raster order of the points."""

    def __init__(
        self,
        masks: Sequence[np.ndarray],
        shape: tuple[int, int],
        weights: int = 0,
        step_map: StepMap | None = None,
    ) -> None:
        self._weights = weights
        self._geometries = thread_map(
            lambda points: value_context.geometry_of(points, cell_areas(points, shape), step_map),
            masks,
        )
        pairs = [(plane, guide) for plane in range(len(masks)) for guide in range(role_of(plane))]
        self._links = dict(zip(pairs, thread_map(self._link, pairs), strict=True))

    def steps(self, step_code: int) -> list[np.ndarray]:
        """Return each point's step. Its value is its symbol times this."""
        return [
            _to_raster(base_step(step_code) * geometry.steps, geometry.order)
            for geometry in self._geometries
        ]

    def values(self, symbols: Sequence[np.ndarray], step_code: int) -> list[np.ndarray]:
        return [plane * steps for plane, steps in zip(symbols, self.steps(step_code), strict=True)]

    def encode(self, symbols: Sequence[np.ndarray], step_code: int) -> CodedValues:
        coder = Coder.encoder(_MOST_BYTES_PER_VALUE * sum(map(len, symbols)))
        _, bits = self._code(coder, symbols, step_code, priced=True)
        return CodedValues(coder.finish(), bits)

    def decode(self, data: bytes, step_code: int) -> list[np.ndarray]:
        coder = Coder.decoder(data)
        blanks = [np.zeros(len(geometry.order), np.int64) for geometry in self._geometries]
        symbols, _ = self._code(coder, blanks, step_code, priced=False)
        coder.check_used_up("its values do not match its masks")
        return self.values(symbols, step_code)

    def context(self, earlier_planes: Sequence[Context], step_code: int) -> Context:
        """Prepare the plane that follows ``earlier_planes``, whose values are all known."""
        plane = len(earlier_planes)
        geometry = self._geometries[plane]
        guides = np.zeros((role_of(plane), len(geometry.order)))
        for guide, estimates in enumerate(guides):
            _estimate(*self._links[plane, guide], earlier_planes[guide].values, estimates)
        values, remainders = np.zeros((2, len(geometry.order)))
        return Context(geometry, base_step(step_code), role_of(plane), guides, values, remainders)

    def _link(self, pair: tuple[int, int]) -> tuple[np.ndarray, np.ndarray]:
        sites, points = (self._geometries[plane].points for plane in pair)
        return value_context.predictors(points, sites, nearest(points, sites, EARLIER))

    def _code(
        self, coder: Coder, given: Sequence[np.ndarray], step_code: int, priced: bool
    ) -> tuple[list[np.ndarray], list[np.ndarray]]:
        network = net.fresh_network("value", self._weights)
        contexts: list[Context] = []
        symbols, bits = [], []
        for plane_symbols, geometry in zip(given, self._geometries, strict=True):
            contexts.append(self.context(contexts, step_code))
            ordered = plane_symbols[geometry.order]
            costs = np.empty((len(ordered), 3 if priced else 0), np.float32)
            if not _code_plane(coder, network, contexts[-1], ordered, costs):
                raise malformed("its values end early or are out of range")
            symbols.append(_to_raster(ordered, geometry.order))
            bits.append(_to_raster(costs, geometry.order))
        return symbols, bits


def _to_raster(ordered: np.ndarray, order: np.ndarray) -> np.ndarray:
    raster = np.empty_like(ordered)
    raster[order] = ordered
    return raster


@kernel
def _estimate(
    neighbours: np.ndarray, weights: np.ndarray, values: np.ndarray, estimates: np.ndarray
) -> None:
    for site in range(len(estimates)):
        estimates[site] = value_context.predict(neighbours, weights, values, site)


@kernel
def _code_plane(
    coder: Coder, network: Network, context: Context, symbols: np.ndarray, costs: np.ndarray
) -> bool:
    features = np.zeros(FEATURES, np.float32)
    mixture = np.zeros((3, COMPONENTS))
    outputs, changes = np.zeros(OUTPUTS, np.float32), np.zeros(OUTPUTS, np.float32)
    for point in range(len(symbols)):
        centre, spread = describe(context, point, features)
        step = context.step * context.geometry.steps[point]
        net.evaluate(network, features, outputs)
        _read_mixture(outputs, centre / step, spread / step, mixture)
        symbol = _code_symbol(coder, mixture, int(math.floor(centre / step + 0.5)), symbols[point])
        if not abs(symbol * step) <= LARGEST_VALUE or ran_out(coder):
            return False
        symbols[point] = symbol
        context.values[point], context.remainders[point] = symbol * step, symbol * step - centre
        if costs.size:
            below = _cumulative(mixture, symbol - 1.5)
            for near in range(3):
                above = _cumulative(mixture, symbol + near - 0.5)
                costs[point, near], below = -math.log2(max(above - below, 1e-9)), above
        _learn(mixture, symbol, spread / step, changes)
        net.adapt(network, changes)
    return True


@inner_kernel
def _read_mixture(outputs: np.ndarray, centre: float, spread: float, mixture: np.ndarray) -> None:
    """Fill the rows of ``mixture`` with weights, means and inverse scales, in steps."""
    total = 0.0
    for part in range(COMPONENTS):
        mixture[_WEIGHT, part] = exponential(np.float64(outputs[part]))
        mixture[_MEAN, part] = centre + spread * np.float64(outputs[COMPONENTS + part])
        sharpness = np.float64(outputs[2 * COMPONENTS + part]) + SHARPNESS_OFFSET
        mixture[_SHARPNESS, part] = exponential(sharpness) / spread
        total += mixture[_WEIGHT, part]
    for part in range(COMPONENTS):
        mixture[_WEIGHT, part] /= total


@inner_kernel
def _logistic(x: float) -> float:
    return 1.0 / (1.0 + exponential(-x))


@inner_kernel
def _cumulative(mixture: np.ndarray, x: float) -> float:
    total = 0.0
    for part in range(COMPONENTS):
        standard = (x - mixture[_MEAN, part]) * mixture[_SHARPNESS, part]
        total += mixture[_WEIGHT, part] * _logistic(standard)
    return total


@inner_kernel
def _code_symbol(coder: Coder, mixture: np.ndarray, guess: int, given: int) -> int:
    """Ask "is it above?" of cuts that gallop away from ``guess``, then of cuts that bisect."""
    endless = 1 << (_MOST_DOUBLINGS + 2)
    low, high, below, above = -endless, endless, 0.0, 1.0
    cut, stride = guess, 1
    while low < high:
        middle = _cumulative(mixture, cut + 0.5)
        chance_above = chance(max(above - middle, 0.0), max(middle - below, 0.0))
        if code_bit(coder, 1 if given > cut else 0, chance_above):
            low, below = cut + 1, middle
        else:
            high, above = cut, middle
        if -endless < low and high < endless:
            cut = (low + high) >> 1
        elif stride >> _MOST_DOUBLINGS:
            return endless
        else:
            cut += stride if high == endless else -stride
            stride *= 2
    return low


@inner_kernel
def _learn(mixture: np.ndarray, symbol: int, spread: float, changes: np.ndarray) -> None:
    """Write a bounded step along the gradient of the symbol's log-probability."""
    mass = max(_cumulative(mixture, symbol + 0.5) - _cumulative(mixture, symbol - 0.5), 1e-9)
    for part in range(COMPONENTS):
        weight, sharpness = mixture[_WEIGHT, part], mixture[_SHARPNESS, part]
        left = (symbol - 0.5 - mixture[_MEAN, part]) * sharpness
        right = (symbol + 0.5 - mixture[_MEAN, part]) * sharpness
        low, high = _logistic(left), _logistic(right)
        low_slope, high_slope = low * (1.0 - low), high * (1.0 - high)
        by_weight = weight * (high - low) / mass - weight
        by_mean = weight * (low_slope - high_slope) * (sharpness * spread) / mass
        by_sharpness = weight * (high_slope * right - low_slope * left) / mass
        # A sharp component needs a finer step for its mean.
        by_mean /= 1.0 + 0.25 * (sharpness * spread) * (sharpness * spread)
        changes[part] = _LEARNING_RATE * _squeeze(by_weight)
        changes[COMPONENTS + part] = _LEARNING_RATE * _squeeze(by_mean)
        changes[2 * COMPONENTS + part] = _LEARNING_RATE * _squeeze(by_sharpness)


@inner_kernel
def _squeeze(x: float) -> float:
    return x if -2.0 < x < 2.0 else (2.0 if x > 0 else -2.0)
