"""A file of tiles, with its preview."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from inpaintcodec.decoder.tiles import paint
from inpaintcodec.encoder.candidate import Candidate
from inpaintcodec.encoder.choose_target import target_of
from inpaintcodec.encoder.job import Job
from inpaintcodec.encoder.routes import exchange
from inpaintcodec.format.container import Contents
from inpaintcodec.format.grid import Grid, shape_of
from inpaintcodec.format.tiled import PREVIEW_SIDE, Tiled, pack_tiled
from inpaintcodec.images.fit import fitted
from inpaintcodec.options import Box, EncodeOptions
from inpaintcodec.picture import Picture
from inpaintcodec.runtime.cached import cached_property
from inpaintcodec.runtime.parallel import thread_map

# A file of 20 kB has a preview, which takes under 1.5% of it, and no more than a clear one needs.
_LEAST_WITH_PREVIEW, _PREVIEW_SHARE, _MOST_PREVIEW_BYTES = 19_500, 0.014, 2400
# Its budget falls in steps of this factor, so that the drafts of one search share a preview.
_BUDGET_STEP = 1.2
_PREVIEW_EFFORT = 3
# Pixels along each axis that are averaged for one of the preview, at least.
_OVERSAMPLING = 4


class Tile(NamedTuple):
    """What is kept of a tile's file. ``again`` makes it anew, with its step moved by some codes."""

    contents: Contents
    points: int
    mses: Callable[[], tuple[float, float]]
    again: Callable[[int], "Tile"] | None = None
    bound: int = 0

    @classmethod
    def of(cls, file: Candidate) -> "Tile":
        """Keep a file whose figures need no further solve. Only a whole file states a bound."""
        mses, header = file.mses(), file.contents.header
        contents = replace(file.contents, header=replace(header, bound=None))
        return cls(contents, file.points, lambda: mses, bound=header.bound or 0)


Previews = Callable[[int], Contents | None]


def previews_of(job: Job) -> Previews:
    """Return what gives the preview for a file of so many bytes."""

    @cache
    def within(budget: int) -> Contents | None:
        stride = max(max(job.shape) // (_OVERSAMPLING * PREVIEW_SIDE), 1)
        picture, side = Picture(job.pixels[::stride, ::stride]), PREVIEW_SIDE
        tune = "visual" if job.tuning == "visual" else "psnr"
        options = EncodeOptions(size=budget, effort=_PREVIEW_EFFORT, tune=tune, lossy_alpha=True)
        while side:  # A mask of missing pixels may leave no room at first.
            pixels = fitted(picture, Box(side, side), job.no_data).pixels
            small = replace(job, pixels=pixels, options=options, tuning=tune, focus=None).part()
            if small.sections.size < budget / 2:
                file = exchange.encode(small, target_of(small, small.forecast))
                return file.contents if file else None
            side //= 2
        return None

    def preview(size: int) -> Contents | None:
        if size < _LEAST_WITH_PREVIEW:
            return None
        steps = math.ceil(math.log(_MOST_PREVIEW_BYTES / (_PREVIEW_SHARE * size), _BUDGET_STEP))
        return within(int(_MOST_PREVIEW_BYTES / _BUDGET_STEP ** max(steps, 0)))

    return preview


class TiledFile(Candidate):
    """Its figures are of the whole picture. ``bound`` is given where all the tiles are exact."""

    def __init__(
        self, job: Job, grid: Grid, tiles: Sequence[Tile], previews: Previews, bound: int | None
    ) -> None:
        self.job, self._tiles = job, tiles
        contents = [tile.contents for tile in tiles]
        self.model = Counter(one.header.model.name for one in contents).most_common(1)[0][0]
        self._areas = [math.prod(shape_of(box)) for box in grid.boxes]
        self.points = sum(tile.points for tile in tiles) * job.area // sum(self._areas)
        bare = Tiled(job.exact_header(bound), grid, contents, None, job.sections.metadata)
        self._tiled = replace(bare, preview=previews(len(pack_tiled(bare))))

    @cached_property
    def data(self) -> bytes:
        return pack_tiled(self._tiled)

    @cached_property
    def samples(self) -> np.ndarray:
        if self._tiled.header.bound == 0:
            return self.job.pixels
        return paint(self._tiled, self._tiled.grid.whole)[0]

    @cached_property
    def size_slope(self) -> float:
        points = sum(tile.contents.header.points for tile in self._tiles if tile.again)
        return -points / (8 * math.log(2) * self.size)

    @cached_property
    def error_slope(self) -> float:
        return 0.2 * any(tile.again for tile in self._tiles)

    def mses(self) -> tuple[float, float]:
        each = thread_map(lambda tile: tile.mses(), self._tiles)
        with_own_values, after_gvo = np.average(each, axis=0, weights=self._areas)
        return float(with_own_values), float(after_gvo)
