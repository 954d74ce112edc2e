"""The masks."""

from collections import Counter, defaultdict
from math import sqrt

from .exact import Network, added, chance, exp
from .streams import Decisions, must

CHILDREN = {8: (0, 0), 4: (0, 1), 2: (1, 0), 1: (1, 1)}


def read_masks(file):
    """Return each plane's points, as (row, column) in raster order."""
    must(file.points >= file.planes)
    stream, network, masks = Decisions(file.masks), Network("mask", file.weight_set), []
    for plane in range(file.planes):
        guides = [cell_counts(points, file) for points in masks[: plane % 3]]
        masks.append(read_mask(file, stream, network, guides))
    must(sum(map(len, masks)) == file.points)
    stream.finish()
    return masks


def depth_of(file):
    return (max(file.height, file.width) - 1).bit_length()


def cell_counts(points, file):
    levels = range(depth_of(file) + 1)
    return [Counter((y >> level, x >> level) for y, x in points) for level in levels]


def read_mask(file, stream, network, guides):
    occupied = defaultdict(lambda: {(0, 0)})
    for level in reversed(range(depth_of(file))):
        occupied[level] = set()
        for y, x in sorted(occupied[level + 1]):
            cells = {bit: (2 * y + dy, 2 * x + dx) for bit, (dy, dx) in CHILDREN.items()}
            outside = sum(
                bit
                for bit, (row, column) in cells.items()
                if row << level >= file.height or column << level >= file.width
            )
            outputs = network.outputs(features(file, occupied, guides, level, y, x))
            mass = [exp(outputs[s]) if s and not s & outside else 0 for s in range(16)]
            symbol = read_symbol(stream, mass)
            network.adapt([((s == symbol) - mass[s] / added(mass)) * 0.002 for s in range(16)])
            occupied[level] |= {cell for bit, cell in cells.items() if symbol & bit}
    return sorted(occupied[0])


def read_symbol(stream, mass):
    symbol = 0
    for bit in CHILDREN:
        without = added(mass[symbol : symbol + bit])
        within = added(mass[symbol + bit : symbol + 2 * bit])
        if without == 0 or (within > 0 and stream.decide(chance(within, without))):
            symbol += bit
    return symbol


def box(top, bottom, left, right):
    return [(y, x) for y in range(top, bottom + 1) for x in range(left, right + 1)]


def around(y, x, radius):
    return box(y - radius, y + radius, x - radius, x + radius)


def one_at(position, count):
    return [index == position for index in range(count)]


def features(file, occupied, guides, level, y, x):
    before = box(2 * y - 6, 2 * y - 1, 2 * x - 6, 2 * x + 7)
    before += box(2 * y, 2 * y + 1, 2 * x - 6, 2 * x - 1)
    result = [cell in occupied[level] for cell in before]
    result += [cell in occupied[level + 1] for cell in around(y, x, 3)]
    for k in (1, 2, 3):
        result += [cell not in occupied[level + 1 + k] for cell in around(y >> k, x >> k, 2)]
    for guide in guides:
        counts = [guide[level][cell] for cell in box(2 * y - 1, 2 * y + 2, 2 * x - 1, 2 * x + 2)]
        counts += [guide[level + 1][cell] for cell in around(y, x, 1)]
        result += [sqrt(min(count, 16)) for count in counts]
    result += [0] * 25 * (2 - len(guides))
    for k in (0, 1):
        result += one_at(2 * (y >> k & 1) + (x >> k & 1), 4)
    result += one_at(len(guides), 3) + one_at(min(level, 7), 8)
    return [*result, min((file.width * file.height // file.points).bit_length(), 12) / 4 - 1.5]
