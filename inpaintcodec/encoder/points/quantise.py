"""Rounding that counts the bits of each symbol, and how the points interact.

Moving the values by d from their optimum adds dᵀH d to the squared error, where H is the Gram
matrix of the points' influences. H is estimated locally, and the rounding descends on it.
"""

from typing import NamedTuple

import numpy as np

from inpaintcodec.geometry.neighbours import nearest, unpack_cell, voronoi
from inpaintcodec.runtime.jit import fast_kernel, inner_fast_kernel
from inpaintcodec.runtime.parallel import for_chunks
from inpaintcodec.runtime.simd import fused, load, store
from inpaintcodec.solvers import local_systems as systems
from inpaintcodec.solvers.green import Table
from inpaintcodec.solvers.local_systems import ROW, SIDE_BY_SIDE

# Points, itself included, that each point is taken to interact with.
_PARTNERS = 12
# A cell's pixels are sampled on a lattice that holds at most about this many of them.
_SAMPLES, _MOST_SAMPLES = 20, 27
# Of the descent over all points. More take longer, to settle a few more symbols.
_PASSES = 4
# Cells whose blocks of H are held at once.
_BATCH = 1 << 15
_CHUNK = 1024
# A symbol's bits also change what later symbols cost, which offsets part of any saving.
_BITS_TRUSTED = 0.8


class Gram(NamedTuple):
    """Rows of H: each point's partners, itself first, and the entries for them."""

    partners: np.ndarray
    entries: np.ndarray


def estimate_gram(table: Table, points: np.ndarray, shape: tuple[int, int]) -> Gram:
    """Krige sample pixels of each point's cell under G's ``table``, and sum the outer products."""
    partners = nearest(points, points, _PARTNERS)
    samples = _sample_cells(voronoi(points, shape), points)
    gram = Gram(partners, np.zeros(partners.shape, np.float32))
    for first in range(0, len(points), _BATCH):
        blocks = np.zeros((min(_BATCH, len(points) - first), _PARTNERS, _PARTNERS), np.float32)
        cells = (first, points, partners)
        for_chunks(_cell_blocks, len(blocks), _CHUNK, table, cells, samples, blocks)
        _add_blocks(first, blocks, gram)
    return gram


def improve_rounding(
    gram: Gram, ideal: np.ndarray, steps: np.ndarray, bits: np.ndarray, multiplier: float
) -> np.ndarray:
    """Move symbols by one from the nearest, wherever error plus ``multiplier`` times bits falls.

    ``bits`` holds the cost of each nearest symbol less one, as it is, and plus one.
    """
    symbols = np.rint(ideal / steps).astype(np.int64)
    costs = bits * np.float32(multiplier * _BITS_TRUSTED)
    return symbols + _descend(gram, symbols * steps - ideal, steps, costs)


@fast_kernel
def _sample_cells(cells: np.ndarray, points: np.ndarray) -> tuple[np.ndarray, ...]:
    """Return each cell's area, where its samples start and end, and the sampled pixels."""
    height, width = cells.shape
    areas = np.zeros(len(points), np.int64)
    for y in range(height):
        for x in range(width):
            areas[unpack_cell(cells[y, x])[1]] += 1
    gaps, starts = np.zeros(len(points), np.int64), np.zeros(len(points) + 1, np.int64)
    for point in range(len(points)):
        while areas[point] > _SAMPLES * (gaps[point] + 1) ** 2:
            gaps[point] = 2 * gaps[point] + 1
        starts[point + 1] = starts[point] + min(areas[point] - 1, _MOST_SAMPLES)
    ends, pixels = np.zeros(len(points), np.int64), np.zeros(starts[-1], np.int64)
    for point in range(len(points)):
        ends[point] = starts[point]
    for y in range(height):
        for x in range(width):
            distance, point = unpack_cell(cells[y, x])
            half = (gaps[point] + 1) // 2
            off = ((y - points[point, 0] + half) | (x - points[point, 1] + half)) & gaps[point]
            if off == 0 and distance > 0 and ends[point] < starts[point + 1]:
                pixels[ends[point]] = y * width + x
                ends[point] += 1
    return areas, starts, ends, pixels


@fast_kernel
def _cell_blocks(
    start: int,
    stop: int,
    table: Table,
    cells: tuple[int, np.ndarray, np.ndarray],
    samples: tuple[np.ndarray, ...],
    blocks: np.ndarray,
) -> None:
    first, points, partners = cells
    areas, starts, ends, pixels = samples
    spots, work = systems.make_scratch()
    known, shares = partners.shape[1], np.zeros((_MOST_SAMPLES, SIDE_BY_SIDE))
    for batch in range(start, stop, SIDE_BY_SIDE):
        most = 0
        for lane in range(SIDE_BY_SIDE):
            point = first + min(batch + lane, stop - 1)
            count = ends[point] - starts[point]
            most = max(most, count)
            systems.place_neighbours(points, partners[point], spots, lane)
            for sample in range(_MOST_SAMPLES):
                y, x = systems.spot(spots, 0, lane)
                if sample < count:
                    y, x = divmod(pixels[starts[point] + sample], table.far.shape[1] - 1)
                systems.place(spots, known + sample, lane, y, x)
                shares[sample, lane] = (areas[point] - 1) / count if sample < count else 0.0
        systems.fill_systems(table, spots, known, known + most, work)
        systems.condition(work, known, known, known + most)
        systems.turn_into_weights(work, known, known + most)
        for one in range(known):
            for other in range(one + 1):
                _sum_products(work, (one, other), known, shares, most)
                for lane in range(min(SIDE_BY_SIDE, stop - batch)):
                    blocks[batch + lane, one, other] = work[0, 0, lane]
                    blocks[batch + lane, other, one] = work[0, 0, lane]
    for block in range(start, stop):  # The point itself, or a whole cell that has no sample.
        point = first + block
        blocks[block, 0, 0] += 1 if ends[point] > starts[point] else areas[point]


@inner_fast_kernel
def _sum_products(
    work: np.ndarray, pair: tuple[int, int], known: int, shares: np.ndarray, count: int
) -> None:
    """Write to the corner the products of two partners' weights, summed over the samples."""
    one, other = pair[0] * ROW + known * SIDE_BY_SIDE, pair[1] * ROW + known * SIDE_BY_SIDE
    total = load(shares, 0, SIDE_BY_SIDE) * 0.0
    for at in range(0, count * SIDE_BY_SIDE, SIDE_BY_SIDE):
        product = load(work, one + at, SIDE_BY_SIDE) * load(work, other + at, SIDE_BY_SIDE)
        total = fused(product, load(shares, at, SIDE_BY_SIDE), total)
    store(work, 0, total)


@fast_kernel
def _add_blocks(first: int, blocks: np.ndarray, gram: Gram) -> None:
    partners, entries = gram
    slots = np.zeros(len(partners), np.int64)
    for block in range(len(blocks)):
        members = partners[first + block]
        count = min(_PARTNERS, len(partners))
        for slot in range(count):
            slots[members[slot]] = slot + 1
        for slot in range(count):
            if blocks[block, slot, slot] > 0:
                for entry in range(count):
                    other = slots[partners[members[slot], entry]]
                    if other:
                        entries[members[slot], entry] += blocks[block, slot, other - 1]
        for slot in range(count):
            slots[members[slot]] = 0


@fast_kernel
def _descend(gram: Gram, misses: np.ndarray, steps: np.ndarray, costs: np.ndarray) -> np.ndarray:
    partners, entries = gram
    moves = np.zeros(len(misses), np.int64)
    for _ in range(_PASSES):
        for point in range(len(misses)):
            slope = 0.0
            for entry in range(min(_PARTNERS, len(misses))):
                slope += entries[point, entry] * misses[partners[point, entry]]
            best, least = moves[point], costs[point, moves[point] + 1] * 1.0
            for move in range(-1, 2):
                shift = (move - moves[point]) * steps[point]
                cost = shift * (2 * slope + shift * entries[point, 0]) + costs[point, move + 1]
                if cost < least:
                    best, least = move, cost
            misses[point] += (best - moves[point]) * steps[point]
            moves[point] = best
    return moves
