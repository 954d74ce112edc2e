"""The masks, coded as quadtrees from the root down.

Each occupied cell says which of its four children are occupied. Empty regions cost nothing, so
the time follows the number of points and not of pixels.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from inpaintcodec.format.fields import malformed
from inpaintcodec.format.points import network as net
from inpaintcodec.format.points.network import OUTPUTS, Network, chance, exponential
from inpaintcodec.format.range_coder import Coder, bytes_used, code_bit, ran_out
from inpaintcodec.runtime.jit import inner_kernel, kernel
from inpaintcodec.runtime.simd import as_floats, load, smaller, store

FEATURES = 290
# Empty cells around each grid, so that no window needs clipping.
_MARGIN = 7
_ANCESTORS = 3
_DEEPEST_NAMED_LEVEL = 7
# Faster follows a picture sooner, and forgets more of the training.
_LEARNING_RATE = 0.002
_MOST_BYTES_PER_CELL = 7
_MOST_COUNTED = 16
_ROOTS = np.sqrt(np.arange(_MOST_COUNTED + 1)).astype(np.float32)


class Level(NamedTuple):
    """What the coder sees while it splits the cells of one level. Grids hold counts of points."""

    rows: int
    columns: int
    role: int
    children: np.ndarray
    above: tuple[np.ndarray, ...]
    guides: tuple[np.ndarray, ...]
    constants: np.ndarray


def encode_masks(masks: Sequence[np.ndarray], shape: tuple[int, int], weights: int = 0) -> bytes:
    total = sum(map(len, masks))
    coder = Coder.encoder(_MOST_BYTES_PER_CELL * total * _depth(shape) + 8)
    network = net.fresh_network("mask", weights)
    for _, _, level, cells in levels_of(masks, shape):
        code_cells(coder, network, level, cells, np.empty(0))
    return coder.finish()


def decode_masks(
    data: bytes, shape: tuple[int, int], planes: int, total: int, weights: int = 0
) -> list[np.ndarray]:
    """Return each plane's points in raster order. Together they must number ``total``."""
    coder, network = Coder.decoder(data), net.fresh_network("mask", weights)
    masks: list[np.ndarray] = []
    pyramids: list[list[np.ndarray]] = []
    for _ in range(planes):
        cells = np.zeros((1, 2), np.int32)
        pyramids.append(_pyramid(cells[:0], shape))
        for grid in pyramids[-1][_depth(shape) :]:
            grid[_MARGIN, _MARGIN] = 1
        for height in reversed(range(_depth(shape))):
            level = _level(pyramids, height, shape, total)
            code_cells(coder, network, level, cells, np.empty(0))
            cells = _occupied(level.children)
            if ran_out(coder) or len(cells) + sum(map(len, masks)) > total:
                raise malformed("its masks do not match its header")
        masks.append(cells)
        pyramids[-1] = _pyramid(cells, shape)
    if sum(map(len, masks)) != total or bytes_used(coder) != len(data):
        raise malformed("its masks do not match its header")
    return masks


def levels_of(
    masks: Sequence[np.ndarray], shape: tuple[int, int]
) -> Iterator[tuple[int, int, Level, np.ndarray]]:
    """Yield, in coding order: a plane, the children's level, the context, the cells to split."""
    pyramids = []
    for plane, points in enumerate(masks):
        pyramids.append(_pyramid(points, shape))
        for height in reversed(range(_depth(shape))):
            level = _level(pyramids, height, shape, sum(map(len, masks)))
            yield plane, height, level, _occupied(level.above[0])


def role_of(plane: int) -> int:
    """Return 1 or 2 for a chroma plane, and 0 for luma, grey and alpha.

    Alpha follows one or three colour planes. After one it is coded as a chroma would be.
    """
    return plane % 3


def _depth(shape: tuple[int, int]) -> int:
    return (max(shape) - 1).bit_length()


def _occupied(grid: np.ndarray) -> np.ndarray:
    cells = np.divmod(np.flatnonzero(grid != 0), grid.shape[1])
    return (np.stack(cells, axis=1) - _MARGIN).astype(np.int32)


def _pyramid(points: np.ndarray, shape: tuple[int, int]) -> list[np.ndarray]:
    grids = []
    for height in range(_depth(shape) + _ANCESTORS + 1):
        rows, columns = (((size - 1) >> height) + 1 + 2 * _MARGIN for size in shape)
        grids.append(np.zeros((rows, columns), np.uint8))
        _count(points, height, grids[-1])
    return grids


def _level(
    pyramids: list[list[np.ndarray]], height: int, shape: tuple[int, int], total: int
) -> Level:
    own, role = pyramids[-1], role_of(len(pyramids) - 1)
    # A plane without a guide passes its own grids, which ``describe`` then ignores.
    luma, chroma = pyramids[0], pyramids[1 if role == 2 else 0]
    constants = np.zeros(12, np.float32)
    constants[role] = constants[3 + min(height, _DEEPEST_NAMED_LEVEL)] = 1
    constants[11] = min((shape[0] * shape[1] // max(total, 1)).bit_length(), 12) / 4 - 1.5
    rows, columns = (((size - 1) >> height) + 1 for size in shape)
    above = tuple(own[height + 1 : height + 2 + _ANCESTORS])
    guides = (luma[height], luma[height + 1], chroma[height], chroma[height + 1])
    return Level(rows, columns, role, own[height], above, guides, constants)


@kernel
def _count(points: np.ndarray, height: int, grid: np.ndarray) -> None:
    for index in range(len(points)):
        y, x = (points[index, 0] >> height) + _MARGIN, (points[index, 1] >> height) + _MARGIN
        grid[y, x] = min(np.int64(grid[y, x]) + 1, _MOST_COUNTED)


@inner_kernel
def _flags(
    grid: np.ndarray, box: tuple[int, int, int, int], empty: float, features: np.ndarray, at: int
) -> int:
    """Append a box of cells (top, left, rows, columns), as ``empty`` or as 1 less that.

    Up to 16 features beyond them are overwritten.
    """
    top, left, rows, columns = box
    for y in range(top + _MARGIN, top + _MARGIN + rows):
        occupied = smaller(as_floats(load(grid, y * grid.shape[1] + left + _MARGIN, 16)), 1.0)
        store(features, at, occupied * (1 - 2 * empty) + empty)
        at += columns
    return at


@inner_kernel
def _roots(
    grid: np.ndarray, corner: tuple[int, int], side: int, features: np.ndarray, at: int
) -> None:
    """Write the roots of the counts in a square of cells."""
    for y in range(np.uint64(corner[0] + _MARGIN), np.uint64(corner[0] + _MARGIN + side)):
        for x in range(np.uint64(corner[1] + _MARGIN), np.uint64(corner[1] + _MARGIN + side)):
            features[np.uint64(at)] = _ROOTS[grid[y, x]]
            at += 1


@inner_kernel
def describe(level: Level, y: int, x: int, features: np.ndarray) -> None:
    """Write the network's inputs for splitting the cell at (y, x)."""
    at = _flags(level.children, (2 * y - 6, 2 * x - 6, 6, 14), 0.0, features, np.int64(0))
    at = _flags(level.children, (2 * y, 2 * x - 6, 2, 6), 0.0, features, at)
    at = _flags(level.above[0], (y - 3, x - 3, 7, 7), 0.0, features, at)
    # Zeros cost the network no time, and far up the tree it is the empty cells that are rare.
    for up in range(1, _ANCESTORS + 1):
        at = _flags(level.above[up], ((y >> up) - 2, (x >> up) - 2, 5, 5), 1.0, features, at)
    for guide in range(2):
        store(features, at, load(features, 0, 32) * 0.0)
        if guide < level.role:
            _roots(level.guides[2 * guide], (2 * y - 1, 2 * x - 1), np.int64(4), features, at)
            _roots(level.guides[2 * guide + 1], (y - 1, x - 1), np.int64(3), features, at + 16)
        at += 25
    for up in range(2):
        for corner in range(4):
            features[at] = 1.0 if corner == 2 * ((y >> up) & 1) + ((x >> up) & 1) else 0.0
            at += 1
    for index in range(len(level.constants)):
        features[at + index] = level.constants[index]


@inner_kernel
def children_inside(level: Level, y: int, x: int) -> int:
    """Return a bit for each child that lies in the picture. Bit 3 is top left, 0 bottom right."""
    return (15 if 2 * y + 1 < level.rows else 12) & (15 if 2 * x + 1 < level.columns else 10)


@inner_kernel
def children_present(level: Level, y: int, x: int) -> int:
    """Return the cell's symbol: a bit for each occupied child."""
    symbol = 0
    for child in range(4):
        count = level.children[2 * y + child // 2 + _MARGIN, 2 * x + child % 2 + _MARGIN]
        symbol = 2 * symbol + (1 if count else 0)
    return symbol


@kernel
def code_cells(
    coder: Coder, network: Network, level: Level, cells: np.ndarray, costs: np.ndarray
) -> None:
    """Code the children of ``cells``. ``costs``, unless it is empty, takes each one's bits."""
    features = np.zeros(FEATURES, np.float32)
    masses = np.zeros(OUTPUTS)
    scores, steps = np.zeros(OUTPUTS, np.float32), np.zeros(OUTPUTS, np.float32)
    for cell in range(len(cells)):
        y, x = np.int64(cells[cell, 0]), np.int64(cells[cell, 1])
        describe(level, y, x, features)
        net.evaluate(network, features, scores)
        inside, total = children_inside(level, y, x), 0.0
        for symbol in range(1, OUTPUTS):
            masses[symbol] = 0.0 if symbol & ~inside else exponential(np.float64(scores[symbol]))
            total += masses[symbol]
        symbol = _code_symbol(coder, masses, children_present(level, y, x))
        for child in range(4):
            if symbol & (8 >> child):
                top, left = 2 * y + child // 2 + _MARGIN, 2 * x + child % 2 + _MARGIN
                level.children[top, left] = max(level.children[top, left], 1)
        if len(costs):
            costs[cell] = min(math.log2(total / masses[symbol]), 24.0)
        for other in range(OUTPUTS):
            miss = (1.0 if other == symbol else 0.0) - masses[other] / total
            steps[other] = miss * _LEARNING_RATE
        net.adapt(network, steps)
        if ran_out(coder):
            return


@inner_kernel
def _code_symbol(coder: Coder, masses: np.ndarray, given: int) -> int:
    """Code the children one by one. A child whose state is forced takes no decision."""
    symbol = 0
    for child in range(4):
        bit = 8 >> child
        without = with_child = 0.0
        for rest in range(bit):
            without += masses[symbol + rest]
            with_child += masses[symbol + bit + rest]
        if without == 0 or (
            with_child > 0 and code_bit(coder, given & bit, chance(with_child, without))
        ):
            symbol += bit
    return symbol
