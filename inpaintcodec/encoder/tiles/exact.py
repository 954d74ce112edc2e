"""Exact files of tiles."""

import math
from dataclasses import replace

from inpaintcodec.encoder.exact_file import lossless_file
from inpaintcodec.encoder.job import Job
from inpaintcodec.encoder.routes import exact
from inpaintcodec.encoder.targets import Target
from inpaintcodec.encoder.tiles.file import Tile, TiledFile, previews_of
from inpaintcodec.format.grid import Box, Grid
from inpaintcodec.runtime.parallel import in_order


def exact_tiles(job: Job, grid: Grid, most_bytes: float = math.inf) -> TiledFile | None:
    """Return the file within the job's bound, or a lossless one, unless it is too large."""
    tiles: list[Tile | None] = []
    room, bound = most_bytes, 0

    def encode(box: Box) -> Tile | None:
        part = job.part(box)
        file = exact.encode(part, Target()) if exact.suits(job) else lossless_file(part, room)
        return Tile.of(file) if file else None

    def keep(index: int, tile: Tile | None) -> None:
        nonlocal room, bound
        room = room - len(tile.contents.values) if tile else 0
        bound = max(bound, tile.contents.header.bound or 0) if tile else 0
        tiles.append(tile and without_bound(tile))

    in_order(encode, grid.boxes, keep, lambda share: job.progress("exact", share))
    if len(whole := [tile for tile in tiles if tile]) < len(tiles):
        return None
    return TiledFile(job, grid, whole, previews_of(job), bound)


def without_bound(tile: Tile) -> Tile:
    """Only a whole file says what its bound is."""
    header = replace(tile.contents.header, bound=None)
    return tile._replace(contents=replace(tile.contents, header=header))
