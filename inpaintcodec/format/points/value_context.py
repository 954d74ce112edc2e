"""What the value model knows about a point before its value is coded.

Everything here feeds a probability, so it keeps to IEEE + − × ÷ √ in a fixed order.
"""

import math
from typing import NamedTuple

import numpy as np

from inpaintcodec.format.step_map import StepMap
from inpaintcodec.format.steps import step_shares
from inpaintcodec.geometry.neighbours import nearest, nearest_earlier
from inpaintcodec.runtime.aligned import aligned_scratch
from inpaintcodec.runtime.jit import inner_kernel, kernel
from inpaintcodec.runtime.parallel import for_chunks
from inpaintcodec.runtime.simd import load, store

EARLIER = 12
AROUND = 6

# The network's inputs, as docs/format-planes.md lists them: a block for each earlier neighbour and
# for each neighbour around, the point's own, and a block for each of two guides.
_VALUE, _REMAINDER, _DY, _DX, _WEIGHT, _SHARE, _GUIDE_GAP, _PER_EARLIER = range(8)
_AROUND_DY, _AROUND_DX, _AROUND_SHARE, _IS_CODED, _PER_AROUND = range(5)
_ROLE, _SPREAD, _OWN_SHARE, _FAR, _NEAR, _BASE, _CENTRE, _FIRST, _CHROMA, _OWN = 0, *range(3, 12)
_SURPRISE, _CORRELATION, _EXPECTED_SHIFT, _GUIDE_SPREAD, _PER_GUIDE = range(5)
_AROUND_START = _PER_EARLIER * EARLIER
_OWN_START = _AROUND_START + _PER_AROUND * AROUND
FEATURES = _OWN_START + _OWN + 2 * _PER_GUIDE

_LANES = 16
# Added to the variogram between different points: stored values are noisy.
_NUGGET = 0.25
# Added to a neighbour's weight in a spread, so that each one has a say.
_LEAST_SAY = 0.03125
_CHUNK = 2048


class Geometry(NamedTuple):
    """What follows from a mask alone, with its points in coding order.

    ``shares`` are of the base step, by area alone. ``steps`` are those times the step map.
    """

    order: np.ndarray
    points: np.ndarray
    shares: np.ndarray
    steps: np.ndarray
    earlier: np.ndarray
    weights: np.ndarray
    around: np.ndarray


class Context(NamedTuple):
    """A plane's geometry, with what changes from one step to another.

    ``guides`` holds luma and the first chroma as estimated at this plane's points, ``values`` those
    coded so far, and ``remainders`` each value less its centre. All are in coding order.
    """

    geometry: Geometry
    step: float
    role: int
    guides: np.ndarray
    values: np.ndarray
    remainders: np.ndarray


class Prediction(NamedTuple):
    """What the earlier neighbours say of a quantity at a point, and how far they disagree."""

    centre: float
    spread: float


def geometry_of(points: np.ndarray, areas: np.ndarray, step_map: StepMap | None) -> Geometry:
    """Order the points, those that stand for most pixels first, and find their predictors."""
    shares = step_shares(areas)
    steps = shares * step_map.factors(points, areas) if step_map else shares
    # Whole octaves, so that points of one class stay in raster order and near in memory.
    order = np.argsort(np.frexp(shares * shares)[1].astype(np.int8), kind="stable")
    ordered = points[order]
    earlier, weights = predictors(ordered, ordered, nearest_earlier(ordered, EARLIER))
    around = np.ascontiguousarray(nearest(ordered, ordered, AROUND + 1)[:, 1:])
    return Geometry(order, ordered, shares[order], steps[order], earlier, weights, around)


def predictors(
    points: np.ndarray, sites: np.ndarray, neighbours: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return ``neighbours`` and each site's kriging weights on them, under a linear variogram."""
    weights = np.zeros(neighbours.shape, np.float32)
    for_chunks(_krige, len(sites), _CHUNK, points, sites, neighbours, weights)
    return neighbours, weights


@inner_kernel
def _variogram(points: np.ndarray, one: int, y: int, x: int) -> float:
    dy, dx = np.float64(points[one, 0] - y), np.float64(points[one, 1] - x)
    return math.sqrt(dy * dy + dx * dx) + _NUGGET


@kernel
def _krige(
    start: int,
    stop: int,
    points: np.ndarray,
    sites: np.ndarray,
    neighbours: np.ndarray,
    weights: np.ndarray,
) -> None:
    """Solve for differences from the nearest neighbour, by Gauss-Jordan elimination."""
    system = aligned_scratch(np.int64(_LANES * _LANES)).reshape(_LANES, _LANES)
    for site in range(start, stop):
        count = 0
        while count < neighbours.shape[1] and neighbours[site, count] >= 0:
            count += 1
        for row in range(count):
            one = neighbours[site, row]
            for column in range(row):
                other = neighbours[site, column]
                system[row, column] = _variogram(points, one, points[other, 0], points[other, 1])
                system[column, row] = system[row, column]
            system[row, row] = 0.0
            system[row, count] = _variogram(points, one, sites[site, 0], sites[site, 1])
            for column in range(count + 1, _LANES):
                system[row, column] = 0.0
        for row in range(1, count):
            at = row * _LANES
            store(system, at, load(system, 0, _LANES) + system[0, row] - load(system, at, _LANES))
        for pivot in range(1, count):
            line = load(system, pivot * _LANES, _LANES) / system[pivot, pivot]
            for row in range(1, count):
                at = row * _LANES
                store(system, at, load(system, at, _LANES) - line * system[row, pivot])
            store(system, pivot * _LANES, line)
        first = 1.0
        for row in range(1, count):
            weights[site, row] = system[row, count]
            first -= system[row, count]
        if count:
            weights[site, 0] = first


@inner_kernel
def predict(neighbours: np.ndarray, weights: np.ndarray, values: np.ndarray, site: int) -> float:
    """Sum the weighted values of a site's neighbours."""
    total = 0.0
    for slot in range(neighbours.shape[1]):
        if neighbours[site, slot] >= 0:
            total += np.float64(weights[site, slot]) * values[neighbours[site, slot]]
    return total


@inner_kernel
def _squash(x: float) -> float:
    return x / (1.0 + 0.25 * abs(x))


@inner_kernel
def _soft_log(x: float) -> float:
    return 4.0 * math.sqrt(math.sqrt(math.sqrt(x))) - 4.0


@inner_kernel
def _prediction(geometry: Geometry, values: np.ndarray, point: int, step: float) -> Prediction:
    """centre = Σ wⱼ vⱼ, and spread² = step² + Σ (|wⱼ| + 1/32) (vⱼ − centre)²."""
    centre = predict(geometry.earlier, geometry.weights, values, point)
    total = step * step
    for slot in range(min(point, EARLIER)):
        difference = values[geometry.earlier[point, slot]] - centre
        say = abs(np.float64(geometry.weights[point, slot])) + _LEAST_SAY
        total += say * (difference * difference)
    return Prediction(centre, math.sqrt(total) if point else step + 128.0)


@inner_kernel
def _offset(points: np.ndarray, one: int, other: int) -> tuple[float, float]:
    dy, dx = points[other, 0] - points[one, 0], points[other, 1] - points[one, 1]
    return np.float64(dy), np.float64(dx)


@inner_kernel
def _reach(points: np.ndarray, neighbours: np.ndarray, point: int) -> float:
    """Return the distance to the third neighbour, or 1 if there are fewer."""
    if neighbours[point, 2] < 0:
        return 1.0
    dy, dx = _offset(points, point, neighbours[point, 2])
    return math.sqrt(dy * dy + dx * dx)


@inner_kernel
def describe(context: Context, point: int, features: np.ndarray) -> Prediction:
    """Write the network's inputs for a point, and return the prediction of its value."""
    geometry = context.geometry
    points, share = geometry.points, geometry.shares[point]
    step = context.step * geometry.steps[point]
    centre, spread = own = _prediction(geometry, context.values, point, step)
    far, near = _reach(points, geometry.earlier, point), _reach(points, geometry.around, point)
    for index in range(FEATURES):
        features[index] = 0.0
    for slot in range(min(point, EARLIER)):
        other, at = geometry.earlier[point, slot], _PER_EARLIER * slot
        dy, dx = _offset(points, point, other)
        features[at + _VALUE] = _squash((context.values[other] - centre) / spread)
        features[at + _REMAINDER] = _squash(context.remainders[other] / spread)
        features[at + _DY], features[at + _DX] = _squash(dy / far), _squash(dx / far)
        features[at + _WEIGHT] = 4.0 * np.float64(geometry.weights[point, slot])
        features[at + _SHARE] = _squash(geometry.shares[other] / share - 1.0)
    for slot in range(AROUND):
        other, at = geometry.around[point, slot], _AROUND_START + _PER_AROUND * slot
        if other >= 0:
            dy, dx = _offset(points, point, other)
            features[at + _AROUND_DY] = _squash(dy / near)
            features[at + _AROUND_DX] = _squash(dx / near)
            features[at + _AROUND_SHARE] = _squash(geometry.shares[other] / share - 1.0)
            features[at + _IS_CODED] = 1.0 if other < point else 0.0
    features[_OWN_START + _ROLE + context.role] = 1.0
    features[_OWN_START + _SPREAD] = _soft_log(spread / step)
    features[_OWN_START + _OWN_SHARE] = _soft_log(share)
    features[_OWN_START + _FAR] = _soft_log(far / near)
    features[_OWN_START + _NEAR] = _soft_log(1.0 / near)
    features[_OWN_START + _BASE] = _squash(_soft_log(context.step / 32.0))
    features[_OWN_START + _CENTRE] = _squash(centre / 128.0)
    features[_OWN_START + _FIRST] = 1.0 / (1.0 + point)
    features[_OWN_START + _CHROMA] = _squash(centre / spread) if context.role else 0.0
    for guide in range(context.role):
        _describe_guide(context, point, guide, own, features)
    return own


@inner_kernel
def _describe_guide(
    context: Context, point: int, guide: int, own: Prediction, features: np.ndarray
) -> None:
    """Say how an earlier plane g departs from its own prediction here, and how the two covary."""
    geometry, guiding = context.geometry, context.guides[guide]
    centre, spread = _prediction(geometry, guiding, point, context.step * geometry.steps[point])
    covariance = 0.0  # Σ (|wⱼ| + 1/32) (gⱼ − g's centre) (vⱼ − v's centre)
    for slot in range(min(point, EARLIER)):
        other = geometry.earlier[point, slot]
        say = abs(np.float64(geometry.weights[point, slot])) + _LEAST_SAY
        covariance += say * ((guiding[other] - centre) * (context.values[other] - own.centre))
        if guide == 0:
            gap = abs(guiding[other] - guiding[point])
            features[_PER_EARLIER * slot + _GUIDE_GAP] = _squash(gap / spread)
    correlation, surprise = covariance / (spread * own.spread), (guiding[point] - centre) / spread
    at = _OWN_START + _OWN + _PER_GUIDE * guide
    features[at + _SURPRISE] = _squash(surprise)
    features[at + _CORRELATION] = correlation
    features[at + _EXPECTED_SHIFT] = _squash(2.0 * correlation * surprise)
    features[at + _GUIDE_SPREAD] = _soft_log(spread / own.spread)
