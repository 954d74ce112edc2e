"""Region merging in the manner of Mumford and Shah, with a slanted plane in each region.

Pictures here are (H, W, planes). A region is described by its moments: the sums of 1, y, x, y²,
xy and x², and then for each plane the sums of v, vy and vx.
"""

from itertools import pairwise

import numpy as np

from inpaintcodec.format.edges import graphs
from inpaintcodec.format.edges.graphs import Links
from inpaintcodec.runtime.jit import inner_kernel, kernel

_GEOMETRY = 6
# What a merge saves, in bits: for each crack, and for the region. Higher prices merge more.
_BITS_PER_CRACK, _BITS_PER_REGION = 1.5, 10.0
# The penalty on a squared slope. With less, small regions pass off a step as a steep slope.
_STIFFNESS = 100.0
# Merging goes by rounds, whose limits rise from this share of the multiplier.
_FIRST_LIMIT = 1 / 200
# It begins in bands, as the moments take 120 bytes for each pixel that differs from its neighbours.
_BAND_PIXELS = 1 << 20
# The boundary's price in bits when single pixels change sides: for each crack and each corner.
_BITS_PER_STEP, _BITS_PER_CORNER = 1.2, 0.3
_STRAIGHTENING_PASSES = 4


def differences(picture: np.ndarray) -> np.ndarray:
    """Return the squared difference of each pixel from its right and its lower neighbour."""
    squares = np.zeros((2, *picture.shape[:2]), np.float32)
    for plane in np.moveaxis(picture, 2, 0):
        squares[0, :, :-1] += np.square(np.diff(plane, axis=1))
        squares[1, :-1] += np.square(np.diff(plane, axis=0))
    return squares


class Regions:
    """Segments one picture at any worth of a bit."""

    def __init__(self, picture: np.ndarray) -> None:
        self._picture, self.jumps = picture, differences(picture)
        count = min(-(-self.jumps[0].size // _BAND_PIXELS), len(picture))
        rows = np.linspace(0, len(picture), count + 1).astype(int)
        self._bands = [slice(top, bottom) for top, bottom in pairwise(rows)]
        self._flats = [
            graphs.components(level[0].size, graphs.pixel_links(level)).reshape(level.shape[1:])
            for level in (self.jumps[:, band] == 0 for band in self._bands)
        ]

    def labels(self, multiplier: float, rounds: int = 14) -> np.ndarray:
        """Return a region number for each pixel, where a bit is worth ``multiplier``."""
        rising = multiplier * np.geomspace(_FIRST_LIMIT, 1, rounds)
        labels, count = np.empty(self._picture.shape[:2], np.int32), 0
        for band, flats in zip(self._bands, self._flats, strict=True):
            merged, moments = _merged(self._picture[band], flats, rising)
            labels[band], count = merged + count, count + len(moments)
        labels, moments = _merged(self._picture, labels, np.full(2, multiplier))
        padded = np.pad(labels, 1, "edge")
        for _ in range(_STRAIGHTENING_PASSES):
            _straighten(padded, self._picture, moments, multiplier)
        return padded[1:-1, 1:-1]


def boundaries(labels: np.ndarray) -> np.ndarray:
    """Return where each pixel's label differs from its right and its lower neighbour's."""
    apart = np.zeros((2, *labels.shape), np.bool_)
    apart[0, :, :-1], apart[1, :-1] = labels[:, :-1] != labels[:, 1:], labels[:-1] != labels[1:]
    return apart


def _merged(
    picture: np.ndarray, labels: np.ndarray, limits: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the labels and the moments after a round of merging at each of the ``limits``."""
    moments = _moments(picture, labels, labels.max() + 1)
    links, merges = graphs.pixel_links(boundaries(labels)), [labels.ravel()]
    for limit in limits:
        links = graphs.contract(links, merges[-1])
        moments, groups = _merge_round(moments, links, limit)
        merges.append(groups)
    final = np.arange(len(moments), dtype=np.int32)
    for groups in reversed(merges):
        final = final[groups]
    return final.reshape(labels.shape), moments


def _merge_round(moments: np.ndarray, links: Links, limit: float) -> tuple[np.ndarray, np.ndarray]:
    """Merge, cheapest first, wherever the error added for each bit saved is within ``limit``."""
    costs = _costs(moments, tuple(links))
    cheap = np.flatnonzero(costs <= limit)
    leaders = np.arange(len(moments), dtype=np.int32)
    ordered = links.where(cheap[np.argsort(costs[cheap], kind="stable")])
    _merge(moments, leaders, tuple(ordered), limit)
    return moments[leaders == np.arange(len(leaders))], graphs.number_groups(leaders)


@kernel
def _moments(picture: np.ndarray, labels: np.ndarray, count: int) -> np.ndarray:
    moments = np.zeros((count, _GEOMETRY + 3 * picture.shape[2]))
    for y in range(labels.shape[0]):
        for x in range(labels.shape[1]):
            sums, geometry = moments[labels[y, x]], (1, y, x, y * y, x * y, x * x)
            for index in range(_GEOMETRY):
                sums[index] += geometry[index]
            for plane in range(picture.shape[2]):
                for index in range(3):
                    value = float(picture[y, x, plane])
                    sums[_GEOMETRY + 3 * plane + index] += value * geometry[index]
    return moments


@inner_kernel
def _fit(moments: np.ndarray, region: int, plane: int) -> tuple[float, float, float]:
    """Return the best plane's value at the origin, and its slopes along y and x."""
    sums, at = moments[region], _GEOMETRY + 3 * plane
    share = 1 / sums[0]
    y, x, mean = sums[1] * share, sums[2] * share, sums[at] * share
    yy, xx = sums[3] - y * sums[1] + _STIFFNESS, sums[5] - x * sums[2] + _STIFFNESS
    xy, vy, vx = sums[4] - y * sums[2], sums[at + 1] - y * sums[at], sums[at + 2] - x * sums[at]
    scale = 1 / (yy * xx - xy * xy)
    down, across = (vy * xx - vx * xy) * scale, (vx * yy - vy * xy) * scale
    return mean - down * y - across * x, down, across


@inner_kernel
def _explained(moments: np.ndarray, region: int) -> float:
    """Return the part of a region's sum of squares that its planes account for."""
    total = 0.0
    for plane in range((moments.shape[1] - _GEOMETRY) // 3):
        fitted = _fit(moments, region, plane)
        for index in range(3):
            total += fitted[index] * moments[region, _GEOMETRY + 3 * plane + index]
    return total


@inner_kernel
def _cost(moments: np.ndarray, pair: tuple[int, int], length: int, union: np.ndarray) -> float:
    """Return the error that a merge adds for each bit saved, and put its moments in ``union``."""
    for index in range(moments.shape[1]):
        union[0, index] = moments[pair[0], index] + moments[pair[1], index]
    added = _explained(moments, pair[0]) + _explained(moments, pair[1]) - _explained(union, 0)
    return added / (_BITS_PER_CRACK * length + _BITS_PER_REGION)


@kernel
def _costs(moments: np.ndarray, links: tuple) -> np.ndarray:
    first, second, lengths = links
    costs, union = np.empty(len(first)), np.empty((1, moments.shape[1]))
    for link in range(len(first)):
        costs[link] = _cost(moments, (int(first[link]), int(second[link])), lengths[link], union)
    return costs


@kernel
def _merge(moments: np.ndarray, leaders: np.ndarray, links: tuple, limit: float) -> None:
    first, second, lengths = links
    union = np.empty((1, moments.shape[1]))
    for link in range(len(first)):
        one, other = graphs.leader_of(leaders, first[link]), graphs.leader_of(leaders, second[link])
        kept, gone = int(min(one, other)), int(max(one, other))
        if kept != gone and _cost(moments, (kept, gone), lengths[link], union) <= limit:
            leaders[gone] = kept
            for index in range(moments.shape[1]):
                moments[kept, index] = union[0, index]


@kernel
def _straighten(
    labels: np.ndarray, picture: np.ndarray, moments: np.ndarray, multiplier: float
) -> None:
    """Give each pixel to the neighbouring region where error and boundary cost least."""
    for y in range(picture.shape[0]):
        for x in range(picture.shape[1]):
            own = labels[y + 1, x + 1]
            up, down = labels[y, x + 1], labels[y + 2, x + 1]
            left, right = labels[y + 1, x], labels[y + 1, x + 2]
            if up == own and down == own and left == own and right == own:
                continue
            best, least = own, np.inf
            for label in (own, up, down, left, right):
                labels[y + 1, x + 1] = label
                cost = multiplier * _boundary_bits(labels, y + 1, x + 1)
                for plane in range(picture.shape[2]):
                    origin, slope_y, slope_x = _fit(moments, label, plane)
                    cost += (origin + slope_y * y + slope_x * x - picture[y, x, plane]) ** 2
                if cost < least:
                    best, least = label, cost
            labels[y + 1, x + 1] = best


@inner_kernel
def _boundary_bits(labels: np.ndarray, y: int, x: int) -> float:
    """Price the cracks and turns at the four corners of a pixel."""
    bits = 0.0
    for row in (y - 1, y + 1):
        for column in (x - 1, x + 1):
            own, beside = labels[y, x], labels[y, column]
            over, opposite = labels[row, x], labels[row, column]
            bits += _BITS_PER_STEP / 2 * (int(own != beside) + int(own != over))
            if (own != beside or over != opposite) and (own != over or beside != opposite):
                bits += _BITS_PER_CORNER
    return bits
