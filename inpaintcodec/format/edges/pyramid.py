"""The `edges` model: stored values diffuse from coarse to fine, and never across a crack.

A crack lies between two pixels. ``cracks[0]`` marks those to the right of a pixel and
``cracks[1]`` those below it. docs/format-edges.md has the exact rules.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from inpaintcodec.format.edges.graphs import Links, components, contract, pixel_links
from inpaintcodec.format.edges.pixel_sweep import INERTIA, PixelSweep

LEVELS = 8
"""Level n cuts the picture into blocks of 2^n pixels a side, and those at the cracks into nodes."""
SWEEPS = 2
"""Diffusion steps on each level. More makes a source smoother, and its neighbours less distinct."""

# The step of a source of one pixel, over the base step. It makes up for what the sweeps spread.
_SOURCE_STEP = 3.0
_FINEST_REGION_STEP, _COARSEST_REGION_STEP = -10, 6


class Level(NamedTuple):
    """The nodes of one level, in the raster order of their first pixels."""

    area: np.ndarray
    first_pixel: np.ndarray
    parent: np.ndarray
    """Each node's number on the next level, or its region's on the last."""
    sweep: sparse.csr_array | PixelSweep
    """One step of diffusion. Row i holds node i and its neighbours."""

    def graphs(self) -> Iterable[tuple[int, np.ndarray, np.ndarray]]:
        """Return the sweep in bands: the first row, where each row starts, and the columns."""
        sweep = self.sweep
        if isinstance(sweep, PixelSweep):
            return sweep.graphs()
        return [(0, sweep.indptr.astype(np.int64), sweep.indices.astype(np.int32, copy=False))]


@dataclass
class PlaneSymbols:
    """A plane's value in each region and its sources on each level, as counts of steps."""

    regions: np.ndarray
    sources: list[np.ndarray]


class Pyramid:
    """The levels that one set of cracks makes, and the regions that it cuts off altogether."""

    def __init__(self, cracks: np.ndarray) -> None:
        self.cracks, self.shape = cracks, cracks.shape[1:]
        self.levels: list[Level] = []
        count, inner = cracks[0].size, ~cracks
        inner[0, :, 1::2] = inner[1, 1::2] = False
        area = np.broadcast_to(1.0, count)
        first_pixel = np.arange(count, dtype=np.int32)
        parent, links = components(count, pixel_links(inner)), pixel_links(~cracks & ~inner)
        sweep: sparse.csr_array | PixelSweep = PixelSweep(cracks)
        for number in range(LEVELS):
            if number:
                parent = components(len(area), self._within_blocks(links, first_pixel, number + 1))
                sweep = _sweep(links, INERTIA * area / 2**number)
            self.levels.append(Level(area, first_pixel, parent, sweep))
            links, area = contract(links, parent), np.bincount(parent, area)
            # A group's lowest node is where the running maximum of the group numbers rises.
            rises = np.diff(np.maximum.accumulate(parent), prepend=np.int32(-1))
            first_pixel = first_pixel[rises > 0]
        self.region_area, self.region_first_pixel = area, first_pixel
        regions = np.arange(len(area), dtype=np.int32)
        for level in reversed(self.levels):
            regions = regions[level.parent]
        self.region_map = regions.reshape(self.shape)

    def blank(self) -> PlaneSymbols:
        sources = [np.zeros(len(level.area), np.int32) for level in self.levels]
        return PlaneSymbols(np.zeros(len(self.region_area), np.int32), sources)

    def region_exponents(self, step: float) -> np.ndarray:
        """Return log₂ of each region's step: the power of two at or below step / √area."""
        exponents = np.full(len(self.region_area), _FINEST_REGION_STEP)
        for exponent in range(_FINEST_REGION_STEP + 1, _COARSEST_REGION_STEP + 1):
            exponents += 4.0**exponent * self.region_area <= step * step
        return exponents

    def source_steps(self, number: int, step: float, nodes: np.ndarray) -> np.ndarray:
        """Return the steps of the sources at some nodes of a level above the pixels."""
        return _SOURCE_STEP * step / np.sqrt(self.levels[number].area[nodes])

    def diffuse(self, symbols: PlaneSymbols, step: float) -> np.ndarray:
        """Return the plane that the regions' values and the sources above level 0 make."""
        pixels = self.levels[0]
        return swept(pixels.sweep, self.coarse(symbols, step)[pixels.parent]).reshape(self.shape)

    def coarse(self, symbols: PlaneSymbols, step: float) -> np.ndarray:
        """Return the field on level 1, from which ``diffuse`` makes the pixels."""
        field = np.ldexp(symbols.regions.astype(np.float64), self.region_exponents(step))
        for number in range(LEVELS - 1, 0, -1):
            level, sources = self.levels[number], symbols.sources[number]
            field, at = field.take(level.parent), np.flatnonzero(sources)
            field[at] += sources[at] * self.source_steps(number, step, at)
            field = swept(level.sweep, field)
        return field

    def points(self, symbols: PlaneSymbols) -> np.ndarray:
        """Return (row, column) of the first pixel of each region and source, without repeats."""
        pairs = zip(self.levels, symbols.sources, strict=True)
        pixels = [level.first_pixel[sources != 0] for level, sources in pairs]
        distinct = np.unique(np.concatenate([self.region_first_pixel, *pixels]))
        return np.column_stack(np.divmod(distinct, self.shape[1])).astype(np.int32)

    def _within_blocks(self, links: Links, first_pixel: np.ndarray, number: int) -> Links:
        if number == LEVELS:
            return links
        row, column = np.divmod(first_pixel, self.shape[1])
        block = (row >> number) * self.shape[1] + (column >> number)
        return links.where(block[links.first] == block[links.second])


def swept(sweep: sparse.sparray | PixelSweep, field: np.ndarray) -> np.ndarray:
    """Apply a level's diffusion steps to a field, or to the columns of a matrix."""
    for _ in range(SWEEPS):
        field = sweep @ field
    return field


def contrast(plane: np.ndarray, cracks: np.ndarray) -> np.ndarray:
    """Return the mean of each pixel's neighbours across cracks, less the pixel; else zero."""
    links, flat = pixel_links(cracks), plane.ravel()
    jump = flat[links.second] - flat[links.first]
    ends = np.concatenate([links.first, links.second])
    beside, which = np.unique(ends, return_inverse=True)
    means = np.zeros(flat.size)
    means[beside] = np.bincount(which, np.concatenate([jump, -jump])) / np.bincount(which)
    return means.reshape(plane.shape)


def _sweep(links: Links, inertia: np.ndarray) -> sparse.csr_array:
    nodes = np.arange(len(inertia), dtype=np.int32)
    rows = np.concatenate([links.first, nodes, links.second])
    columns = np.concatenate([links.second, nodes, links.first])
    weights = np.concatenate([links.weight, inertia, links.weight])
    weights /= np.bincount(rows, weights)[rows]
    return sparse.csr_array((weights, (rows, columns)), (len(nodes), len(nodes)))
