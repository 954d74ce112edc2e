"""Exchange: improve a binary mask by moving, removing and adding points.

Each change is judged locally, with the grey values re-optimised. Let e = G(g − u) after GVO.
Write var and cov for Q conditioned on a site's nearest other points, and ẽ for e less its kriging
prediction from them. Against a mask without the point k, a point at j lowers the squared error by

    (ẽ(j) + w_k cov(j, k))² / var(j),

where j = k keeps the point, and w_k = 0 gives an addition.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from inpaintcodec.geometry.neighbours import mask_of, nearest, unpack_cell, voronoi
from inpaintcodec.optimize.gvo import GreyValues
from inpaintcodec.optimize.prices import price_of, spacing_class
from inpaintcodec.runtime.jit import fast_kernel, inner_fast_kernel
from inpaintcodec.runtime.parallel import for_chunks
from inpaintcodec.runtime.simd import fused, load, store
from inpaintcodec.solvers.green import Table
from inpaintcodec.solvers.kriging import (
    FIELD,
    LANES,
    VARIANCES,
    X,
    Y,
    condition,
    fill_kernel,
    make_scratch,
    place_neighbours,
)

# Changes this close interact, so only one of them is made in a sweep.
_GUARDED = 2
# The share of the points' cells in which an addition is tried.
_ADDITION_SHARE = 0.5
# Every point is worth this, so that a mask can fill up to a density even where it is exact.
_LEAST_FALL = 1e-7
_CHUNK = 512
_PROFIT_CLASSES = 1 << 12
_STAY, _BEST = 0, 1


class Effect(NamedTuple):
    """What some changes are predicted to add to a plane's totals."""

    error: float
    bits: float
    points: float


class _Field(NamedTuple):
    """A plane after GVO: Q's table, e, the mask, and −w."""

    table: Table
    e: np.ndarray
    mask: np.ndarray
    weights: np.ndarray


class _Terms(NamedTuple):
    importances: np.ndarray
    prices: np.ndarray
    multiplier: float
    sweep: int


class _Verdicts(NamedTuple):
    """For each site: its best other place, and the fall and the price of staying and of that."""

    places: np.ndarray
    gains: np.ndarray
    bits: np.ndarray


@dataclass(frozen=True)
class Proposals:
    """For each point and then each possible addition: staying put, and its best other place."""

    points: np.ndarray
    places: np.ndarray
    gains: np.ndarray
    bits: np.ndarray
    guards: np.ndarray
    rebates: np.ndarray

    @property
    def present_bits(self) -> float:
        """The estimated cost of the mask as it stands."""
        return float(self.bits[: len(self.points), _STAY].sum())

    def worths(self) -> np.ndarray:
        """Return the squared error that each point saves for each of its bits."""
        count = len(self.points)
        return self.gains[:count, _STAY] / self.bits[:count, _STAY]

    def choose(self, multiplier: float, most_added: int) -> tuple[np.ndarray, Effect]:
        """Pick the best changes that do not interact, when a bit is worth ``multiplier`` in error.

        Returns a code for each site (0 nothing, 1 go to its place, −1 remove) and the effect.
        """
        order, actions = _rank(self.gains, self.bits, self.rebates, multiplier)
        chosen = _independent(order, actions, self.guards, len(self.points), most_added)
        return chosen, Effect(*_effect(chosen, self.gains, self.bits, len(self.points)))

    def apply(self, chosen: np.ndarray) -> np.ndarray:
        """Return the changed mask's points in raster order: ``points`` itself, if unchanged."""
        if not chosen.any():
            return self.points
        points = np.concatenate(
            [self.points[chosen[: len(self.points)] == 0], self.places[chosen > 0]]
        )
        keys = (points[:, 0].astype(np.int64) << 32) | points[:, 1]
        keys.sort()
        keys = keys[np.diff(keys, prepend=-1) > 0]
        return np.stack([keys >> 32, keys & 0xFFFFFFFF], axis=1).astype(np.int32)


def propose(
    fit: GreyValues, prices: np.ndarray, multiplier: float, sweep: int, heat: float = 0.0
) -> Proposals:
    """Judge every point, and the likeliest additions. ``sweep`` varies the places tried.

    With ``heat``, each change is offered a random rebate of that many bits on average.
    """
    points, count = fit.points, len(fit.points)
    additions = _likely_additions(fit)
    sites = np.concatenate([points, additions])
    neighbours = nearest(points, sites, fit.kernels.neighbours + 1)
    # A point is its own nearest neighbour.
    neighbours[:count, :-1] = neighbours[:count, 1:]
    neighbours[:, -1] = -1
    field = _Field(
        fit.kernels.squared.table, fit.field, mask_of(points, fit.field.shape), fit.weights
    )
    verdicts = _Verdicts(sites.copy(), np.zeros((len(sites), 2)), np.zeros((len(sites), 2)))
    importance = fit.kernels.importance
    importances = np.ones(len(sites), np.float32) if importance is None else importance[*sites.T]
    terms = _Terms(importances, prices, float(multiplier), sweep)
    rebates = np.random.default_rng(sweep).exponential(heat, len(sites))
    for_chunks(_judge, len(sites), _CHUNK, field, sites, neighbours, terms, verdicts)
    return Proposals(points, *verdicts, np.ascontiguousarray(neighbours[:, :_GUARDED]), rebates)


def _likely_additions(fit: GreyValues) -> np.ndarray:
    shape = fit.field.shape
    scores, places = _peak_of_each_cell(fit.field, voronoi(fit.points, shape), fit.points)
    if fit.kernels.importance is not None:
        scores *= fit.kernels.importance[*places.T]
    least = np.quantile(scores, 1 - _ADDITION_SHARE, method="lower")
    return places[(scores >= least) & (scores > 0)]


@fast_kernel
def _peak_of_each_cell(
    field: np.ndarray, cells: np.ndarray, points: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Find the largest e² / distance³ near each point: a cheap stand-in for ẽ² / var."""
    scores = np.zeros(len(points))
    places = np.zeros((len(points), 2), np.int32)
    level = field[points[0, 0], points[0, 1]]
    for y in range(field.shape[0]):
        for x in range(field.shape[1]):
            distance, point = unpack_cell(cells[y, x])
            squared, cubed = (field[y, x] - level) ** 2, float(distance) ** 3
            if squared > scores[np.uint64(point)] * cubed and distance > 0:
                scores[point] = squared / cubed
                places[point, 0], places[point, 1] = y, x
    return scores, places


@inner_fast_kernel
def _list_places(mask: np.ndarray, spots: np.ndarray, own: int, stride: int) -> int:
    """After the site in column ``own``, list the free pixels around it, and some on a lattice."""
    y, x = spots[Y, own], spots[X, own]
    column = own + 1
    for step in (1, stride):
        centre_y, centre_x = (y + step // 2) & -step, (x + step // 2) & -step
        for there_y in range(centre_y - step, centre_y + 2 * step, step):
            for there_x in range(centre_x - step, centre_x + 2 * step, step):
                inside = 0 <= there_y < mask.shape[0] and 0 <= there_x < mask.shape[1]
                if inside and not mask[there_y, there_x] and (there_y != y or there_x != x):
                    spots[Y, column], spots[X, column] = there_y, there_x
                    column += 1
    return column


@fast_kernel
def _judge(
    start: int,
    stop: int,
    field: _Field,
    sites: np.ndarray,
    neighbours: np.ndarray,
    terms: _Terms,
    verdicts: _Verdicts,
) -> None:
    (places, gains, bits), (importances, prices, multiplier, sweep) = verdicts, terms
    spots, work = make_scratch()
    falls = np.zeros(LANES)
    for site in range(start, stop):
        known = place_neighbours(sites, neighbours[site], spots)
        if known == 0:
            gains[site, _STAY], bits[site, _STAY] = 1e300, prices[-1, 0]  # the last point stays
            bits[site, _BEST] = 1e9
            continue
        # The spots are the known neighbours, then the site, then the places that it might go to.
        spots[Y, known], spots[X, known] = sites[site, 0], sites[site, 1]
        spacing = spacing_class(sites, site, neighbours[site])
        stride = 2 << ((site + sweep) % max(1, spacing // 2 - 1))
        columns = _list_places(field.mask, spots, known, stride)
        fill_kernel(field.table, spots, known + 1, columns, work)
        for column in range(columns):
            falls[column] = field.e[spots[Y, column], spots[X, column]]
        for row in range(1, known + 1):
            work[row, FIELD] = falls[row] - falls[0]
        condition(work, known, known + 1)
        present = site < len(field.weights)
        _turn_into_falls(work, known, -field.weights[site] if present else 0.0, falls)
        best = -1e300
        bits[site, _BEST] = 1e9
        for column in range(known, columns):
            price = price_of(prices, spacing, spots[Y, column], spots[X, column])
            falls[column] *= importances[site]
            if present and column == known:
                gains[site, _STAY], bits[site, _STAY] = falls[column], price
            elif falls[column] - multiplier * price > best:
                best = falls[column] - multiplier * price
                gains[site, _BEST], bits[site, _BEST] = falls[column], price
                places[site, 0], places[site, 1] = spots[Y, column], spots[X, column]


@inner_fast_kernel
def _turn_into_falls(work: np.ndarray, known: int, weight: float, values: np.ndarray) -> None:
    """Replace e at each spot by the fall in squared error that a point there would give."""
    remainder = load(values, 0, LANES) - values[0]
    for row in range(1, known):  # ẽ(j) = e(j) less its prediction from the neighbours
        remainder = fused(load(work, row * LANES, LANES), -work[row, FIELD], remainder)
    remainder = fused(load(work, known * LANES, LANES), weight, remainder)  # + w_k cov(j, k)
    store(values, 0, remainder * remainder / load(work, VARIANCES * LANES, LANES) + _LEAST_FALL)


@fast_kernel
def _rank(
    gains: np.ndarray, bits: np.ndarray, rebates: np.ndarray, multiplier: float
) -> tuple[np.ndarray, np.ndarray]:
    """List the sites whose best change pays, most profitable first, and say what that change is."""
    profits, actions = np.empty(len(gains), np.float32), np.empty(len(gains), np.int8)
    for site in range(len(gains)):
        best = gains[site, _BEST] - multiplier * (bits[site, _BEST] - rebates[site])
        actions[site] = 1 if best > 0 else -1
        profits[site] = max(
            max(best, 0.0) - gains[site, _STAY] + multiplier * bits[site, _STAY], 0.0
        )
    # A counting sort on a float's leading bits orders the profits to within 6%.
    keys, ends = profits.view(np.uint32), np.zeros(_PROFIT_CLASSES + 1, np.int64)
    for site in range(len(keys)):
        ends[_class_of(keys[site]) + 1] += 1
    for rank in range(_PROFIT_CLASSES):
        ends[rank + 1] += ends[rank]
    paying, order = ends[-2], np.empty(len(keys), np.int32)
    for site in range(len(keys)):
        order[ends[_class_of(keys[site])]] = site
        ends[_class_of(keys[site])] += 1
    return order[:paying], actions


@inner_fast_kernel
def _class_of(key: int) -> int:
    return _PROFIT_CLASSES - 1 - (int(key) >> 19) % _PROFIT_CLASSES


@fast_kernel
def _effect(
    chosen: np.ndarray, gains: np.ndarray, bits: np.ndarray, count: int
) -> tuple[float, float, int]:
    error, spent, points = 0.0, 0.0, 0
    for site in range(len(chosen)):
        if chosen[site]:
            placed = chosen[site] > 0
            error += gains[site, _STAY] - placed * gains[site, _BEST]
            spent += placed * bits[site, _BEST] - bits[site, _STAY]
            points += int(placed) - int(site < count)
    return error, spent, points


@fast_kernel
def _independent(
    order: np.ndarray, actions: np.ndarray, guards: np.ndarray, count: int, most_added: int
) -> np.ndarray:
    """Take sites in ``order`` unless a change was already taken among their nearest points."""
    chosen = np.zeros(len(actions), np.int8)
    changed = np.zeros(count + 1, np.bool_)  # the spare entry absorbs the padding index, −1
    guarded = np.zeros(count + 1, np.bool_)
    for site in order:
        # An addition is stood for by the point nearest to it.
        own = site if site < count else guards[site, 0]
        blocked = guarded[own] or changed[own] or (site >= count and most_added <= 0)
        for slot in range(guards.shape[1]):
            blocked = blocked or changed[guards[site, slot]]
        if not blocked:
            chosen[site] = actions[site]
            most_added -= int(site >= count)
            changed[own] = True
            for slot in range(guards.shape[1]):
                guarded[guards[site, slot]] = True
    return chosen
