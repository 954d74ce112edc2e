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
from inpaintcodec.solvers.green import Table
from inpaintcodec.solvers.kriging import (
    LANES,
    condition,
    fill_kernel,
    make_scratch,
    place_neighbours,
)

# Points, itself included, that each point is taken to interact with.
_PARTNERS = 12
# A cell's pixels are sampled on a lattice that holds at most about this many of them.
_SAMPLES = 20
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
        starts[point + 1] = starts[point] + min(areas[point] - 1, LANES - _PARTNERS - 1)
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
    spots, work = make_scratch()
    for block in range(start, stop):
        point = first + block
        count = ends[point] - starts[point]
        blocks[block, 0, 0] = 1 if count else areas[point]
        if count == 0:
            continue
        known = place_neighbours(points, partners[point], spots)
        for sample in range(count):
            y, x = divmod(pixels[starts[point] + sample], table.far.shape[1] - 1)
            spots[0, known + sample], spots[1, known + sample] = y, x
        fill_kernel(table, spots, known, known + count, work)
        condition(work, known, known)
        _turn_into_weights(work, known)
        for one in range(known):
            for other in range(one + 1):
                total = 0.0
                for lane in range(np.uint64(known), np.uint64(known + count)):
                    total += work[one, lane] * work[other, lane]
                blocks[block, one, other] += total * (areas[point] - 1) / count
                blocks[block, other, one] = blocks[block, one, other]


@inner_fast_kernel
def _turn_into_weights(work: np.ndarray, known: int) -> None:
    """Back-substitute in every lane, so that row i holds the kriging weights of neighbour i."""
    first = load(work, 0, LANES) * 0.0 + 1.0
    for row in range(known - 1, 0, -1):
        line = load(work, row * LANES, LANES)
        for later in range(row + 1, known):
            line = fused(load(work, later * LANES, LANES), -work[row, later], line)
        line = line * (1.0 / work[row, row] if work[row, row] > 0 else 0.0)
        store(work, row * LANES, line)
        first = first - line
    store(work, 0, first)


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
