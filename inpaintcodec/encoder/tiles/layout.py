"""Whether a picture is cut into tiles, and where."""

import math

import numpy as np

from inpaintcodec.encoder.job import Job
from inpaintcodec.encoder.survey import has_few_colours, looks_drawn
from inpaintcodec.format.grid import Grid
from inpaintcodec.images.channels import colour_and_alpha
from inpaintcodec.runtime.limits import MOST_EDGE_PIXELS
from inpaintcodec.solvers.cosine import quick_length

LARGE_PIXELS = 1 << 20
"""A photograph of more pixels is tiled unasked."""
# Smaller tiles follow the content and stay in the cache. Larger ones spend less on their borders.
_SIDE, _OVERLAP = 512, 8
# With fewer bytes for each tile, their sides and their overlap are doubled.
_FEWEST_BYTES = 1500
# With fewer for each of those, their headers and borders cost more than tiles gain.
_FEWEST_BYTES_AT_ALL = 300
# The exact coder learns as it goes, so its tiles are larger.
_EXACT_SIDE = 1024
_PALETTE = 256


def lossy_grid(job: Job, expected_bytes: float = math.inf) -> Grid | None:
    """Return the tiles for a file of about ``expected_bytes``, or None for no tiles."""
    options = job.options
    if options.tile is not None:
        return _asked_grid(job, min(_OVERLAP, options.tile // 8))
    if job.area <= LARGE_PIXELS or not options.chooses_freely:
        return None
    if job.area <= MOST_EDGE_PIXELS and is_drawn(job, surely=True):
        return None
    if (job.most_bytes or math.inf) * (2 * _SIDE) ** 2 < _FEWEST_BYTES_AT_ALL * job.area:
        return None
    scale = 1 if expected_bytes * _SIDE**2 >= _FEWEST_BYTES * job.area else 2
    sparse = _even_grid(job.shape, scale * _SIDE, scale * _OVERLAP)
    return sparse or _even_grid(job.shape, _SIDE, scale * _OVERLAP)


def exact_grid(job: Job) -> Grid | None:
    """Return the tiles for an exact file. A drawing has none: it repeats itself from afar."""
    if job.options.tile is not None:
        return _asked_grid(job, 0)
    if job.area <= LARGE_PIXELS:
        return None
    is_raster = job.pixels.itemsize == 2
    if not is_raster and (is_drawn(job) or has_few_colours(job.pixels, _PALETTE)):
        return None
    return _even_grid(job.shape, min(_EXACT_SIDE, math.isqrt(job.area // 4)), 0)


def is_drawn(job: Job, surely: bool = False) -> bool:
    """Like ``looks_drawn``, without making the whole picture's planes."""
    channels = list(np.moveaxis(colour_and_alpha(job.pixels)[0], 2, 0))
    scale = 1 / job.stretch / 257 if job.pixels.itemsize == 2 else 1
    return looks_drawn(channels, surely, scale)


def _asked_grid(job: Job, overlap: int) -> Grid | None:
    side = min(job.options.tile or 0, max(job.shape))
    return grid if side and (grid := Grid(job.shape, (side, side), overlap)).count > 1 else None


def _even_grid(shape: tuple[int, int], side: int, overlap: int) -> Grid | None:
    """Cut each axis into near equal parts. Tiles that overlap get sides that transform quickly."""

    def step(length: int) -> int:
        least = -(-(length - overlap) // max(round(length / side), 1))
        return max(quick_length(least + overlap) - overlap if overlap else least, side // 2)

    grid = Grid(shape, (step(shape[0]), step(shape[1])), overlap)
    return grid if grid.count > 1 else None
