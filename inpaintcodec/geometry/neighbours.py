"""Exact nearest neighbours among pixels. All in integers, as the entropy model depends on it.

Points are int32 rows (y, x). Ties in distance go to the lower index.
"""

import math

import numpy as np

from inpaintcodec.runtime.jit import inner_kernel, kernel
from inpaintcodec.runtime.parallel import for_chunks
from inpaintcodec.runtime.simd import exceeds, load, store

Grid = tuple[int, int, np.ndarray, np.ndarray]

# A sort key is the squared distance, which saturates, followed by the index.
_INDEX_BITS = 28
_INDEX_MASK = (1 << _INDEX_BITS) - 1
_FARTHEST = 1 << 34
_EVERYTHING = (_FARTHEST << _INDEX_BITS) | _INDEX_MASK
# Candidates that one query ranks; a search that finds more is narrowed.
_MOST_CANDIDATES = 96
_LANES = 32
_CHUNK = 2048
# Steps of the chamfer distance, whose ratio is near √2.
STRAIGHT_STEP, DIAGONAL_STEP = 5, 7


def points_of(mask: np.ndarray) -> np.ndarray:
    """List the true pixels of ``mask`` in raster order."""
    return np.stack(np.divmod(np.flatnonzero(mask), mask.shape[1]), axis=1).astype(np.int32)


def mask_of(points: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    """Draw ``points`` as a boolean picture."""
    mask = np.zeros(shape, np.bool_)
    mask[points[:, 0], points[:, 1]] = True
    return mask


def nearest(points: np.ndarray, sites: np.ndarray, count: int) -> np.ndarray:
    """Index the ``count`` points nearest to each site, nearest first, padded with −1."""
    found = np.empty((len(sites), count), np.int32)
    limits = np.full(len(sites), len(points), np.int32)
    for_chunks(_search, len(sites), _CHUNK, _make_grid(points), sites, limits, found)
    return found


def nearest_earlier(points: np.ndarray, count: int) -> np.ndarray:
    """Like ``nearest``, for each point among those listed before it."""
    found = np.empty((len(points), count), np.int32)
    limits = np.arange(len(points), dtype=np.int32)
    stop = len(points)
    while stop:
        # A grid of its own for each batch, so that few of its points are too late to count.
        batch = slice(stop // 2 if stop > 2 * _MOST_CANDIDATES else 0, stop)
        arguments = (_make_grid(points[:stop]), points[batch], limits[batch], found[batch])
        for_chunks(_search, stop - batch.start, _CHUNK, *arguments)
        stop = batch.start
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


def _make_grid(points: np.ndarray) -> Grid:
    """Bucket the points into square cells that hold about one each."""
    height, width = int(points[:, 0].max()) + 1, int(points[:, 1].max()) + 1
    side = max(math.sqrt(height * width / len(points)), max(height, width) / len(points), 2)
    shift = int(math.log2(side))
    columns = ((width - 1) >> shift) + 1
    starts = np.zeros((((height - 1) >> shift) + 1) * columns + 1, np.int32)
    grid = (shift, columns, starts, np.empty((len(points), 3), np.int32))
    _fill_grid(points, grid)
    return grid


@kernel
def _fill_grid(points: np.ndarray, grid: Grid) -> None:
    shift, columns, starts, entries = grid
    for index in range(len(points)):
        starts[(points[index, 0] >> shift) * columns + (points[index, 1] >> shift)] += 1
    for cell in range(1, len(starts)):
        starts[cell] += starts[cell - 1]
    for index in range(len(points)):
        y, x = points[index, 0], points[index, 1]
        cell = (y >> shift) * columns + (x >> shift)
        starts[cell] -= 1
        entries[starts[cell], 0], entries[starts[cell], 1], entries[starts[cell], 2] = y, x, index


@inner_kernel
def _collect(grid: Grid, y: int, x: int, limit: int, bound: int, keys: np.ndarray) -> int:
    """Gather the keys up to ``bound`` of the points before ``limit``; stop when there are many."""
    shift, columns, starts, entries = grid
    squared = bound >> _INDEX_BITS
    radius = int(math.sqrt(squared)) if squared < _FARTHEST else _FARTHEST
    left, right = max(x - radius, 0) >> shift, min(((x + radius) >> shift) + 1, columns)
    bottom = min(((y + radius) >> shift) + 1, (len(starts) - 1) // columns)
    count = 0
    for row in range(max(y - radius, 0) >> shift, bottom if left < right else 0):
        first, last = starts[row * columns + left], starts[row * columns + right]
        for at in range(np.uint32(first), np.uint32(last)):
            dy, dx = int(entries[at, 0]) - y, int(entries[at, 1]) - x
            key = (min(dy * dy + dx * dx, _FARTHEST) << _INDEX_BITS) | int(entries[at, 2])
            keys[np.uint32(count)] = key
            count += int(key <= bound) & int(entries[at, 2] < limit)
            if count > _MOST_CANDIDATES:
                return count
    return count


@inner_kernel
def _sort(keys: np.ndarray, count: int, ranks: np.ndarray, ranked: np.ndarray) -> None:
    """Rank distinct keys by counting the smaller ones, which has no branch to mispredict."""
    for first in range(0, count, _LANES):
        lanes = load(keys, first, _LANES)
        smaller = exceeds(lanes, lanes)
        for other in range(np.uint64(count)):
            smaller = smaller + exceeds(lanes, keys[other])
        store(ranks, first, smaller)
    for one in range(np.uint64(count)):
        ranked[np.uint64(ranks[one])] = keys[one]


@kernel
def _search(
    start: int, stop: int, grid: Grid, sites: np.ndarray, limits: np.ndarray, found: np.ndarray
) -> None:
    room = np.zeros((3, _MOST_CANDIDATES + _LANES), np.int64)
    keys, ranks, ranked = room[0], room[1], room[2]
    bound = found.shape[1] << _INDEX_BITS
    for site in range(start, stop):
        y, x, limit = int(sites[site, 0]), int(sites[site, 1]), int(limits[site])
        wanted = min(found.shape[1], limit)
        too_near = too_far = -1
        while True:
            count = _collect(grid, y, x, limit, bound, keys)
            if count < wanted:
                too_near = bound
            elif count > _MOST_CANDIDATES:
                too_far = bound
            else:
                break
            if too_far < 0:
                bound = min(min(bound, _EVERYTHING >> 1) * 2 + _INDEX_MASK, _EVERYTHING)
            else:
                bound = too_near + (too_far - too_near) // 2
        _sort(keys, count, ranks, ranked)
        for rank in range(found.shape[1]):
            found[site, rank] = ranked[rank] & _INDEX_MASK if rank < wanted else -1
        if wanted:
            bound = min(ranked[wanted - 1] + (ranked[wanted - 1] >> 1), _EVERYTHING) | _INDEX_MASK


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
