"""Exact files of tiles."""

import math

from inpaintcodec.encoder.exact_file import bounded_file, lossless_file
from inpaintcodec.encoder.job import Job
from inpaintcodec.encoder.tiles.file import Tile, TiledFile, previews_of
from inpaintcodec.format.grid import Box, Grid
from inpaintcodec.runtime.parallel import in_order


def exact_tiles(job: Job, grid: Grid, most_bytes: float = math.inf) -> TiledFile | None:
    """Return the file within the job's bound, or a lossless one, unless it is too large."""
    tiles: list[Tile | None] = []
    room = most_bytes

    def encode(box: Box) -> Tile | None:
        part = job.part(box)
        file = lossless_file(part, room) if job.options.error_bound is None else bounded_file(part)
        return Tile.of(file) if file else None

    def keep(index: int, tile: Tile | None) -> None:
        nonlocal room
        room = room - len(tile.contents.values) if tile else 0
        tiles.append(tile)

    in_order(encode, grid.boxes, keep, lambda share: job.progress("exact", share))
    if len(whole := [tile for tile in tiles if tile]) < len(tiles):
        return None
    return TiledFile(job, grid, whole, previews_of(job), max(tile.bound for tile in whole))
