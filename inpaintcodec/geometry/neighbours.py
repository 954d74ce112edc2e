"""Exact nearest neighbours among pixels. All in integers, as the entropy model depends on it.

Points are int32 rows (y, x). Ties in distance go to the lower index.
"""

import math
from typing import NamedTuple

import numpy as np

from inpaintcodec.runtime.aligned import aligned_scratch
from inpaintcodec.runtime.jit import inner_kernel, kernel
from inpaintcodec.runtime.parallel import for_chunks, thread_map
from inpaintcodec.runtime.simd import exceeds, larger, load, nonzero_bits, smaller, store

# A sort key is the squared distance, which saturates, followed by the index.
_INDEX_BITS = 28
_INDEX_MASK = (1 << _INDEX_BITS) - 1
_FARTHEST = 1 << 34
_EVERYTHING = (_FARTHEST << _INDEX_BITS) | _INDEX_MASK
_NEVER = _EVERYTHING + 1
# Sites that are searched side by side, and candidates that wait to be ranked.
_LANES, _WAITING = 8, 32
# A band of the grid is so many mean spacings high, so that the lanes' sites make about a square.
_BAND_SPACINGS = 2.5
_FIRST_BATCH = 128
_CHUNK = 2048
# Steps of the chamfer distance, whose ratio is near √2.
STRAIGHT_STEP, DIAGONAL_STEP = 5, 7


class _Grid(NamedTuple):
    """Points sorted into bands, and along each band into narrow cells. Sides are powers of two."""

    band_shift: int
    cell_shift: int
    columns: int
    starts: np.ndarray
    entries: np.ndarray
    """Rows of y, x and the index."""


def points_of(mask: np.ndarray) -> np.ndarray:
    """List the true pixels of ``mask`` in raster order."""
    return np.stack(np.divmod(np.flatnonzero(mask), mask.shape[1]), axis=1).astype(np.int32)


def mask_of(points: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    mask = np.zeros(shape, np.bool_)
    mask[points[:, 0], points[:, 1]] = True
    return mask


def nearest(points: np.ndarray, sites: np.ndarray, count: int) -> np.ndarray:
    """Index the ``count`` points nearest to each site, nearest first, padded with −1."""
    found = np.empty((len(sites), count), np.int32)
    grid = _make_grid(points)
    queries = (grid if sites is points else _make_grid(sites)).entries
    for_chunks(_search, len(sites), _CHUNK, grid, queries, len(points), found)
    return found


def nearest_earlier(points: np.ndarray, count: int) -> np.ndarray:
    """Like ``nearest``, for each point among those listed before it."""
    found = np.empty((len(points), count), np.int32)

    def search(stop: int) -> None:
        # A grid of its own for each batch, so that few of its points are too late to count.
        start, grid = stop // 2 * (stop > _FIRST_BATCH), _make_grid(points[:stop])
        queries = grid.entries.compress(grid.entries[:, 2] >= start, axis=0)
        for_chunks(_search, len(queries), _CHUNK, grid, queries, 0, found)

    stops = [len(points)]
    while stops[-1] > _FIRST_BATCH:
        stops.append(stops[-1] // 2)
    thread_map(search, stops)
    return found


def coarse_to_fine(points: np.ndarray) -> np.ndarray:
    """Order points by the size of the largest quadtree cell in which each is first in Z-order."""
    codes = _z_codes(points)
    order = np.argsort(codes)
    return order[np.argsort(_fineness(codes[order]), kind="stable")]


def voronoi(points: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    """For each pixel, the chamfer distance to its nearest point and its index, in one integer."""
    cells = np.full(shape, _EVERYTHING, np.int64)
    cells[points[:, 0], points[:, 1]] = np.arange(len(points))
    _propagate(cells)
    return cells


@inner_kernel
def unpack_cell(cell: int) -> tuple[int, int]:
    """Split an entry of ``voronoi`` into the distance and the index."""
    return cell >> _INDEX_BITS, cell & _INDEX_MASK


def cell_areas(points: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    """Count the pixels that are nearest to each point."""
    cells = voronoi(points, shape)
    cells &= _INDEX_MASK
    return np.bincount(cells.reshape(-1), minlength=len(points))


def _make_grid(points: np.ndarray) -> _Grid:
    height, width = int(points[:, 0].max()) + 1, int(points[:, 1].max()) + 1
    spacing = max(math.sqrt(height * width / len(points)), max(height, width) / len(points))
    band_shift = round(math.log2(_BAND_SPACINGS * spacing))
    cell_shift = max(band_shift - 2, 0)
    columns = ((width - 1) >> cell_shift) + 1
    starts = np.zeros((((height - 1) >> band_shift) + 1) * columns + 1, np.int32)
    grid = _Grid(band_shift, cell_shift, columns, starts, np.empty((len(points), 3), np.int32))
    _fill_grid(points, grid)
    return grid


@kernel
def _fill_grid(points: np.ndarray, grid: _Grid) -> None:
    band_shift, cell_shift, columns, starts, entries = grid
    for index in range(len(points)):
        starts[(points[index, 0] >> band_shift) * columns + (points[index, 1] >> cell_shift)] += 1
    for cell in range(1, len(starts)):
        starts[cell] += starts[cell - 1]
    for index in range(len(points)):
        y, x = points[index, 0], points[index, 1]
        cell = (y >> band_shift) * columns + (x >> cell_shift)
        starts[cell] -= 1
        entries[starts[cell], 0], entries[starts[cell], 1], entries[starts[cell], 2] = y, x, index


@kernel
def _search(
    start: int, stop: int, grid: _Grid, queries: np.ndarray, limit: int, found: np.ndarray
) -> None:
    """A point counts if its index is below ``limit``, or below the query's own."""
    count = found.shape[1]
    room = aligned_scratch((3 + _WAITING + count) * _LANES).view(np.int64).reshape(-1, _LANES)
    sites, waiting, best = room[:3], room[3 : 3 + _WAITING], room[3 + _WAITING :]
    squared = count
    for first in range(start, stop, _LANES):
        for lane in range(_LANES):
            y, x, index = queries[min(first + lane, stop - 1)]
            sites[0, lane], sites[1, lane], sites[2, lane] = y, x, limit or index
        while True:  # The search's radius is guessed from the sites before.
            bound, worst = (min(squared, _FARTHEST) << _INDEX_BITS) | _INDEX_MASK, 0
            for rank in range(count):
                for lane in range(_LANES):
                    best[rank, lane] = bound + 1
            _scan(grid, sites, squared, waiting, best)
            for lane in range(_LANES):
                if sites[2, lane]:
                    worst = max(worst, best[min(count, sites[2, lane]) - 1, lane])
            if worst <= bound:
                break
            squared *= 3
        squared = 3 * (worst >> _INDEX_BITS) // 2 + 2
        for lane in range(min(_LANES, stop - first)):
            row = found[queries[first + lane, 2]]
            for rank in range(np.uint64(count)):
                row[rank] = best[rank, lane] & _INDEX_MASK if best[rank, lane] <= bound else -1


@inner_kernel
def _scan(
    grid: _Grid, sites: np.ndarray, squared: int, waiting: np.ndarray, best: np.ndarray
) -> None:
    """Rank the points that are within a ``squared`` distance of any of the sites."""
    band_shift, cell_shift, columns, starts, entries = grid
    top, left, bottom, right = sites[0, 0], sites[1, 0], sites[0, 0], sites[1, 0]
    for lane in range(1, _LANES):
        top, bottom = min(top, sites[0, lane]), max(bottom, sites[0, lane])
        left, right = min(left, sites[1, lane]), max(right, sites[1, lane])
    radius = int(math.sqrt(squared)) if squared < _FARTHEST else _FARTHEST
    top, left = max(top - radius, 0) >> band_shift, max(left - radius, 0) >> cell_shift
    bottom = min(((bottom + radius) >> band_shift) + 1, (len(starts) - 1) // columns)
    right = min(((right + radius) >> cell_shift) + 1, columns)
    ys, xs = load(sites, 0, _LANES), load(sites, _LANES, _LANES)
    last, worst = load(sites, 2 * _LANES, _LANES) - 1, load(best, best.size - _LANES, _LANES)
    count = 0
    for band in range(top * columns, bottom * columns if left < right else 0, columns):
        for at in range(np.uint32(starts[band + left]), np.uint32(starts[band + right])):
            dy, dx, index = ys - entries[at, 0], xs - entries[at, 1], entries[at, 2]
            distances = smaller(dy * dy + dx * dx, _FARTHEST)
            keys = larger(distances * (1 << _INDEX_BITS) + index, exceeds(index, last) * _NEVER)
            store(waiting, count * _LANES, keys)
            count += nonzero_bits(exceeds(worst, keys)) != 0
            if count == _WAITING:
                _insert(waiting, count, best)
                count, worst = 0, load(best, best.size - _LANES, _LANES)
    while count % 4:
        store(waiting, count * _LANES, worst)
        count += 1
    _insert(waiting, count, best)


@inner_kernel
def _insert(waiting: np.ndarray, count: int, best: np.ndarray) -> None:
    """Sink four keys at a time through the sorted rows, which has no branch to mispredict."""
    for at in range(0, count * _LANES, 4 * _LANES):
        a, b = load(waiting, at, _LANES), load(waiting, at + _LANES, _LANES)
        c, d = load(waiting, at + 2 * _LANES, _LANES), load(waiting, at + 3 * _LANES, _LANES)
        for rank in range(0, best.size, _LANES):
            row = load(best, rank, _LANES)
            row, a = smaller(row, a), larger(row, a)
            row, b = smaller(row, b), larger(row, b)
            row, c = smaller(row, c), larger(row, c)
            row, d = smaller(row, d), larger(row, d)
            store(best, rank, row)


@kernel
def _z_codes(points: np.ndarray) -> np.ndarray:
    codes = np.empty(len(points), np.int64)
    for index in range(len(points)):
        y, x = int(points[index, 0]), int(points[index, 1])
        code = 0
        for bit in range(31):
            code |= (((y >> bit) & 1) << (2 * bit + 1)) | (((x >> bit) & 1) << (2 * bit))
        codes[index] = code
    return codes


@kernel
def _fineness(codes: np.ndarray) -> np.ndarray:
    """For sorted Z-codes, the quadtree depth at which each parts from the one before."""
    depths = np.zeros(len(codes), np.uint8)
    for index in range(1, len(codes)):
        difference, depth = codes[index] ^ codes[index - 1], 32
        while difference:
            difference >>= 2
            depth -= 1
        depths[index] = depth
    return depths


@kernel
def _propagate(cells: np.ndarray) -> None:
    """Sweep down and then up, which is exact for a chamfer distance."""
    height, width = cells.shape
    straight, diagonal = STRAIGHT_STEP << _INDEX_BITS, DIAGONAL_STEP << _INDEX_BITS
    for visit in range(2 * height):
        down = visit < height
        y = visit if down else 2 * height - 1 - visit
        row = cells[y]
        if visit != 0 and visit != height:
            before = cells[y - 1 if down else y + 1]
            for x in range(width):
                row[x] = min(row[x], before[x] + straight)
            for x in range(width - 1):
                row[x] = min(row[x], before[x + 1] + diagonal)
            for x in range(width - 1):
                row[x + 1] = min(row[x + 1], before[x] + diagonal)
        carried = _EVERYTHING
        for step in range(width):
            at = np.uint64(step if down else width - 1 - step)
            carried = min(row[at], carried + straight)
            row[at] = carried
