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
from inpaintcodec.solvers.green import Table
from inpaintcodec.solvers.local_systems import (
    SIDE_BY_SIDE,
    VARIANCES,
    X,
    Y,
    condition,
    fill_systems,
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
# A site itself, the eight pixels around it, and nine on a lattice.
_MOST_PLACES = 18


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
    present_bits: float
    """The estimated cost of the mask as it stands."""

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
    # A point is its own nearest neighbour. On the flat array, the shift needs no copy.
    flat = neighbours[:count].reshape(-1)
    flat[:-1] = flat[1:]
    field = _Field(
        fit.kernels.squared.table, fit.field, mask_of(points, fit.field.shape), fit.weights
    )
    verdicts = _Verdicts(sites.copy(), np.zeros((len(sites), 2)), np.zeros((len(sites), 2)))
    importance = fit.kernels.importance
    importances = np.ones(len(sites), np.float32) if importance is None else importance[*sites.T]
    terms = _Terms(importances, prices, float(multiplier), sweep)
    rebates = np.random.default_rng(sweep).exponential(heat, len(sites))
    for_chunks(_judge, len(sites), _CHUNK, field, sites, neighbours, terms, verdicts)
    guards, bits = neighbours[:, :_GUARDED].copy(), float(verdicts.bits[:count, _STAY].sum())
    return Proposals(points, *verdicts, guards, rebates, bits)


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
    # The spots are the known neighbours, then e as if it were one, the site, and its other places.
    known, (spots, work) = neighbours.shape[1] - 1, make_scratch()
    own, columns = known + 1, known + 1 + _MOST_PLACES
    ends, spacings = np.zeros(SIDE_BY_SIDE, np.int64), np.zeros(SIDE_BY_SIDE, np.int64)
    for first in range(start, stop, SIDE_BY_SIDE):
        for lane in range(SIDE_BY_SIDE):
            site = min(first + lane, stop - 1)
            place_neighbours(sites, neighbours[site, :known], spots[lane])
            for column in range(known, columns):
                spots[lane, Y, column], spots[lane, X, column] = sites[site, 0], sites[site, 1]
            spacings[lane] = spacing_class(sites, site, neighbours[site])
            stride = 2 << ((site + terms.sweep) % max(1, spacings[lane] // 2 - 1))
            ends[lane] = _list_places(field.mask, spots[lane], own, stride)
        fill_systems(field.table, spots, own + 1, columns, work)
        for lane in range(SIDE_BY_SIDE):
            level = field.e[spots[lane, Y, 0], spots[lane, X, 0]]
            for column in range(1, columns):
                y, x = np.uint64(spots[lane, Y, column]), np.uint64(spots[lane, X, column])
                work[min(column, known), max(column, known), lane] = field.e[y, x] - level
        condition(work, known, own + 1, columns)
        for lane in range(min(SIDE_BY_SIDE, stop - first)):
            site = first + lane
            verdicts.bits[site, _BEST] = 1e9
            if neighbours[site, 0] < 0:  # The last point stays.
                verdicts.gains[site, _STAY], verdicts.bits[site, _STAY] = 1e300, terms.prices[-1, 0]
            else:
                system = work, spots, lane, own, ends[lane]
                _choose_place(site, system, spacings[lane], field.weights, terms, verdicts)


@inner_fast_kernel
def _choose_place(
    site: int,
    system: tuple[np.ndarray, np.ndarray, int, int, int],
    spacing: int,
    weights: np.ndarray,
    terms: _Terms,
    verdicts: _Verdicts,
) -> None:
    (work, spots, lane, own, end), (places, gains, bits) = system, verdicts
    present, best = site < len(weights), -1e300
    weight = -weights[site] if present else 0.0
    for column in range(own, end):
        y, x = spots[lane, Y, column], spots[lane, X, column]
        remainder = work[own - 1, column, lane] + weight * work[own, column, lane]  # ẽ + w cov
        fall = remainder * remainder / work[VARIANCES, column, lane] + _LEAST_FALL
        fall, price = fall * terms.importances[site], price_of(terms.prices, spacing, y, x)
        if present and column == own:
            gains[site, _STAY], bits[site, _STAY] = fall, price
        elif fall - terms.multiplier * price > best:
            best = fall - terms.multiplier * price
            gains[site, _BEST], bits[site, _BEST] = fall, price
            places[site, 0], places[site, 1] = y, x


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
