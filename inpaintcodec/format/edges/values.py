"""The values section of an `edges` file, as in docs/format-edges.md."""

from dataclasses import dataclass

import numpy as np

from inpaintcodec.format.edges.blends import code_blends
from inpaintcodec.format.edges.learner import CONTEXTS_PER_SLOT, Learner, code_learnt, new_learner
from inpaintcodec.format.edges.pyramid import LEVELS, PlaneSymbols, Pyramid, contrast
from inpaintcodec.format.range_coder import ONE, Coder, code_bit, code_plain, ran_out
from inpaintcodec.runtime.jit import kernel

_SHADE_BITS = 6
MOST_SHADES = (1 << _SHADE_BITS) - 1
_RANGE_BITS = 9
REGION_RANGE = 1 << _RANGE_BITS
"""A region's value is at least minus this, and less than this."""
_LONGEST_SOURCE = 20
LARGEST_SOURCE = (1 << _LONGEST_SOURCE) - 1

_REGION_SLOTS, _SOURCE_SLOTS = 4, 4
# The digits of a region's value whose every prefix has a context, and so learns a palette.
_PALETTE_DIGITS = 12
# The digits of the plane before that pick a palette. Palettes overlap, to fit in one slot.
_GUIDE_DIGITS, _GUIDE_STRIDE = 6, 1031
_SMALL_REGION_DIGITS = 7
_QUESTIONS = 32
_IS_SOURCE, _IS_NEGATIVE, _IS_LONGER = range(3)
_ROOM_PER_SAMPLE, _SPARE_BYTES = 32, 1024


@dataclass
class EdgeValues:
    """All that an `edges` file holds but its cracks. A blend counts in 1 / ``shades``."""

    planes: list[PlaneSymbols]
    shades: int
    blends: np.ndarray

    def render(self, pyramid: Pyramid, step: float) -> list[np.ndarray]:
        """Return the planes: diffused, blended at the cracks, and corrected pixel by pixel."""
        return [
            corrected(self.blended(pyramid.diffuse(symbols, step), pyramid.cracks), symbols, step)
            for symbols in self.planes
        ]

    def blended(self, plane: np.ndarray, cracks: np.ndarray) -> np.ndarray:
        """Soften the edges of a diffused plane."""
        if not self.shades:
            return plane
        softened = contrast(plane, cracks)
        softened *= self.blends
        softened /= self.shades
        softened += plane
        return softened


def corrected(plane: np.ndarray, symbols: PlaneSymbols, step: float) -> np.ndarray:
    """Return a blended plane with the pixels' own sources added."""
    result, at = plane.astype(np.float32), np.flatnonzero(symbols.sources[0])
    result.ravel()[at] = plane.ravel()[at] + step * symbols.sources[0][at]
    return result


def encode_edge_values(values: EdgeValues, pyramid: Pyramid, step: float) -> bytes:
    samples = values.blends.size * len(values.planes)
    coder = Coder.encoder(_ROOM_PER_SAMPLE * samples + _SPARE_BYTES)
    _code_section(coder, values, pyramid, step)
    return coder.finish()


def decode_edge_values(data: bytes, pyramid: Pyramid, step: float, planes: int) -> EdgeValues:
    coder = Coder.decoder(data)
    blank = [pyramid.blank() for _ in range(planes)]
    values = EdgeValues(blank, 0, np.zeros(pyramid.shape, np.int32))
    _code_section(coder, values, pyramid, step)
    coder.check_used_up("its values section has the wrong length")
    return values


def _code_section(coder: Coder, values: EdgeValues, pyramid: Pyramid, step: float) -> None:
    """Encode ``values``, or, in a decoder, fill them in."""
    values.shades = code_plain(coder, values.shades, _SHADE_BITS)
    if values.shades:
        values.blends = code_blends(coder, values.blends, values.shades, pyramid)
    digits = _RANGE_BITS + 1 - pyramid.region_exponents(step)
    regions = digits, _earlier_regions(pyramid), np.zeros(len(digits), np.int64)
    learner, guide = new_learner(_SOURCE_SLOTS), pyramid.blank()
    for symbols in values.planes:
        _code_regions(coder, new_learner(_REGION_SLOTS), symbols.regions, regions)
        above = np.zeros_like(symbols.regions)
        for number in reversed(range(LEVELS)):
            level, sources = pyramid.levels[number], symbols.sources[number]
            if code_plain(coder, int(sources.any()), 1):
                coverage = (level.area * (4 / 4**number)).astype(np.uint8)
                hints = coverage, above[level.parent], guide.sources[number]
                for band in level.graphs():
                    _code_sources(coder, learner, sources, (*band, *hints), number)
            above = sources
        guide = symbols


def _earlier_regions(pyramid: Pyramid) -> np.ndarray:
    """Return the region above each one's first pixel, or in the top row to its left."""
    first, width = pyramid.region_first_pixel, pyramid.shape[1]
    return pyramid.region_map.ravel()[np.where(first >= width, first - width, (first - 1).clip(0))]


@kernel
def _code_regions(coder: Coder, learner: Learner, symbols: np.ndarray, regions: tuple) -> None:
    """Code each value from its highest digit. ``leading`` carries those of the plane before."""
    lengths, earlier, leading = regions
    contexts, guides = learner[1], leading.copy()
    leading[:] = 0
    for region in range(len(symbols)):
        if ran_out(coder):
            return
        length, neighbour = int(lengths[region]), int(leading[earlier[region]])
        wanted, prefix = int(symbols[region]) + (1 << length - 1), 1
        guide = int(guides[region]) >> _PALETTE_DIGITS - _GUIDE_DIGITS
        for depth in range(length):
            bit = wanted >> length - 1 - depth & 1
            if depth >= _PALETTE_DIGITS:
                prefix = 2 * prefix + code_bit(coder, bit, ONE // 2)
                continue
            theirs = neighbour >> _PALETTE_DIGITS - 1 - depth
            lead = min(max(theirs - 2 * (prefix - (1 << depth)), -2), 3) + 2
            contexts[0] = prefix
            contexts[1] = (prefix + guide * _GUIDE_STRIDE) % CONTEXTS_PER_SLOT
            contexts[2] = 6 * depth + lead
            contexts[3] = 2 * prefix + (1 if length > _SMALL_REGION_DIGITS else 0)
            prefix = 2 * prefix + code_learnt(coder, learner, bit == 1)
        symbols[region] = prefix - (1 << length) - (1 << length - 1)
        leading[region] = (prefix - (1 << length) << _PALETTE_DIGITS) >> length


@kernel
def _code_sources(
    coder: Coder, learner: Learner, sources: np.ndarray, nodes: tuple, level: int
) -> None:
    first, starts, neighbours, coverage, parents, guides = nodes
    for row in range(len(starts) - 1):
        if ran_out(coder):
            return
        node, start, end = first + row, starts[row], starts[row + 1]
        if level and end - start == 1:
            continue  # A whole region, which has its own value.
        count = total = 0
        for at in range(start, end):
            if neighbours[at] < node and sources[neighbours[at]]:
                count += 1
                total += int(sources[neighbours[at]])
        links = min(end - start - 1, 4)
        hints = (
            level,
            5 * int(coverage[node]) + links,
            (3 * min(count, 2) + _sign(total)) * 3 + _sign(int(parents[node])),
            min(max(int(guides[node]), -3), 3) + 3,
        )
        sources[node] = _code_source(coder, learner, int(sources[node]), hints)


@kernel
def _sign(number: int) -> int:
    return min(max(number, -1), 1) + 1


@kernel
def _code_source(coder: Coder, learner: Learner, source: int, hints: tuple) -> int:
    if not _ask(coder, learner, source != 0, _IS_SOURCE, hints):
        return 0
    negative, length = _ask(coder, learner, source < 0, _IS_NEGATIVE, hints), 1
    while length < _LONGEST_SOURCE and _ask(
        coder, learner, abs(source) >> length != 0, _IS_LONGER + length - 1, hints
    ):
        length += 1
    size = (1 << length - 1) + code_plain(coder, abs(source), length - 1)
    return -size if negative else size


@kernel
def _ask(coder: Coder, learner: Learner, bit: bool, question: int, hints: tuple) -> int:
    for slot in range(len(hints)):
        learner[1][slot] = _QUESTIONS * hints[slot] + question
    return code_learnt(coder, learner, bit)
