"""Choosing samples, each within a bound of the original, that the exact coder codes cheaply.

A *cover* is a short list of values with one in reach of every value that the picture uses. With
the shortest, each sample has one choice. One with overlaps has more values, but lets edges run
straight and noise settle. A trial on a few strips picks between the two and the original.
"""

from typing import NamedTuple

import numpy as np

from inpaintcodec.format.exact import encode_samples
from inpaintcodec.images.channels import colour_and_alpha
from inpaintcodec.runtime.jit import kernel

# How far the overlapping cover moves on, as a share of one value's reach.
_OVERLAPPING = 0.55
_MOST_CHOICES = 4
# A value stays as it is if it has this share of the samples, and so many times its neighbours'.
_SPIKE_SHARE = 0.05
_SPIKE_HEIGHT = 8
# With fewer samples than this for each of its values, a cover costs more to list than it saves.
_FEWEST_USES = 16

_STRIP_ROWS = 16
_TRIAL_SHARE = 1 / 16
_FEWEST_TRIAL_PIXELS = 8192
_FEWEST_TELLING_BYTES = 64

# The rough prices of a choice that the neighbours predict, that one of them has, and that is new.
_PREDICTED, _NEIGHBOURING, _NEW = 0.0, 1.0, 2.0
_CHANGE_PRICE = 0.05
# Among choices of equal price, this favours the nearest.
_ERROR_PRICE = 0.02


class _Cover(NamedTuple):
    """A sample of v may take ``values[first[v] : first[v] + choices[v]]``."""

    values: np.ndarray
    first: np.ndarray
    choices: np.ndarray


def within(
    samples: np.ndarray, bound: int, no_data: int | None = None, *, quick: bool = False
) -> np.ndarray:
    """Return samples whose colours are within ``bound`` of the given. Alpha stays as it is.

    Samples of ``no_data`` keep it, and no other takes it. With ``quick``, the shortest cover is
    taken without a trial.
    """
    if bound == 0:
        return samples.copy()
    planes = np.atleast_3d(samples)
    # One cover serves all the channels, so that grey stays grey.
    counts = np.zeros(np.iinfo(samples.dtype).max + 1, np.int64)
    for row in colour_and_alpha(planes)[0]:
        found = np.bincount(row.ravel())
        counts[: len(found)] += found
    bound = min(int(bound), len(counts))
    if quick:
        return _choose(samples, _cover(counts, bound, no_data, 1.0), bound)
    covers = [_cover(counts, bound, no_data, advance) for advance in (1.0, _OVERLAPPING)]

    strips = _strips(planes)
    trials = [_choose(strips, cover, bound) for cover in covers]
    *sizes, as_it_is = _sizes([*trials, strips])
    # A tie goes to the original, unless the strips are too blank to tell.
    if as_it_is < min(sizes) + (strips is planes or min(sizes) > _FEWEST_TELLING_BYTES):
        return samples.copy()
    return _choose(samples, covers[sizes.index(min(sizes))], bound)


def _sizes(trials: list[np.ndarray]) -> list[int]:
    """Code each distinct trial once: a bound below the gaps between values changes nothing."""
    distinct = {trial.tobytes(): trial for trial in trials}
    sizes = {key: len(encode_samples(trial) or b"") for key, trial in distinct.items()}
    return [sizes[trial.tobytes()] for trial in trials]


def _strips(planes: np.ndarray) -> np.ndarray:
    height, width = planes.shape[:2]
    rows = max(height * _TRIAL_SHARE, _FEWEST_TRIAL_PIXELS / width)
    count = max(round(rows / _STRIP_ROWS), 2)
    if count * _STRIP_ROWS >= height:
        return planes
    tops = ((np.arange(count) + 0.5) * height / count - _STRIP_ROWS / 2).astype(int)
    return planes[(tops[:, None] + np.arange(_STRIP_ROWS)).ravel()]


def _cover(counts: np.ndarray, bound: int, no_data: int | None, advance: float) -> _Cover:
    every = np.arange(len(counts))
    used = every[(counts > 0) & (every != no_data)]
    heights = np.pad(counts[used], 1)
    steep = heights[1:-1] >= _SPIKE_HEIGHT * np.maximum(heights[:-2], heights[2:])
    spikes = used[steep & (counts[used] >= _SPIKE_SHARE * counts.sum())]
    values = _values_covering(used, spikes, bound, no_data, advance)
    if counts[used].sum() < _FEWEST_USES * len(values):
        cells = (used[-1] - used[0]) // (2 * bound + 1) + 1
        span = every[used[0] : used[0] + cells * (2 * bound + 1)]
        values = _values_covering(span[span != no_data], spikes, bound, no_data, advance)

    first = np.searchsorted(values, every - bound)
    choices = np.minimum(np.searchsorted(values, every + bound, "right") - first, _MOST_CHOICES)
    first[spikes], choices[spikes] = np.searchsorted(values, spikes), 1
    if no_data is not None and 0 <= no_data < len(counts):
        first[no_data], choices[no_data] = len(values), 1
        values = np.append(values, no_data)
    return _Cover(values, first, choices)


def _values_covering(
    used: np.ndarray, spikes: np.ndarray, bound: int, no_data: int | None, advance: float
) -> np.ndarray:
    """Take the spikes, and the middles of groups of the other values, from the lowest group up."""
    for spike in spikes:
        used = used[abs(used - spike) > bound]
    # For each value: where a group that starts there ends, and where the next one starts.
    ends = np.searchsorted(used, used + 2 * bound, "right")
    if no_data is not None:
        ends = np.where(used < no_data, np.minimum(ends, np.searchsorted(used, no_data)), ends)
    following = np.minimum(np.searchsorted(used, used + advance * (2 * bound + 1)), ends)
    values, start, covered = spikes.tolist(), 0, 0
    while covered < len(used):
        if ends[start] > covered:
            covered = ends[start]
            values.append((used[start] + used[covered - 1]) // 2)
        start = following[start]
    return np.unique(np.array(values, np.int64))


def _choose(samples: np.ndarray, cover: _Cover, bound: int) -> np.ndarray:
    chosen = samples.copy()
    for channel in np.moveaxis(colour_and_alpha(chosen)[0], 2, 0):
        plane = np.array(channel, np.uint16, order="C")
        _choose_rows(plane, cover, _ERROR_PRICE / bound)
        channel[:] = plane
    return chosen


@kernel
def _choose_rows(plane: np.ndarray, cover: _Cover, error_price: float) -> None:
    """Replace each row by its cheapest choices given the row above, by Viterbi's algorithm."""
    values, first, choices = cover
    width = plane.shape[1]
    above = np.zeros(width + 2, np.int64)
    came_from = np.zeros((width, _MOST_CHOICES), np.uint8)
    prices = np.zeros((2, _MOST_CHOICES))
    for row in plane:
        above[0], above[width + 1] = above[1], above[width]
        west_first, west_choices = above[1], 1
        prices[1, 0] = 0.0
        for x in range(width):
            nw, n, ne = above[x], above[x + 1], above[x + 2]
            for choice in range(choices[row[x]]):
                own, cheapest = first[row[x]] + choice, np.inf
                for west_choice in range(west_choices):
                    w = west_first + west_choice
                    price = _NEIGHBOURING if (own == w) | (own == n) | (own == ne) else _NEW
                    if own == min(max(w + n - nw, min(w, n)), max(w, n)):
                        price = _PREDICTED
                    price += _CHANGE_PRICE * (np.int64(own != w) + np.int64(own != n))
                    price += prices[1 - (x & 1), west_choice]
                    if price < cheapest:
                        cheapest, came_from[x, choice] = price, west_choice
                prices[x & 1, choice] = cheapest + error_price * abs(values[own] - row[x])
            west_first, west_choices = first[row[x]], choices[row[x]]
        choice = 0
        for other in range(west_choices):
            if prices[width - 1 & 1, other] < prices[width - 1 & 1, choice]:
                choice = other
        for x in range(width - 1, -1, -1):
            above[x + 1] = first[row[x]] + choice
            row[x], choice = values[above[x + 1]], came_from[x, choice]
