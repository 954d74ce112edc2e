"""The edges model's nodes, values and fill."""

from collections import Counter
from itertools import product
from math import sqrt

import numpy as np

from .cracks import Cracks, Learner, moved
from .exact import held
from .masks import around
from .streams import Decisions, must

# Regions are the nodes of a level whose one block is larger than any picture.
REGIONS = 31


def sign(number):
    return (number > 0) - (number < 0)


class Level:
    """A level's nodes: each pixel's node, and each node's first pixel, area and neighbours."""

    def __init__(self, links, n):
        self.node, self.first = {}, []
        for start in links:
            if start not in self.node:
                self.flood(start, links, n)
        self.area, self.w = Counter(self.node.values()), [Counter() for _ in self.first]
        for pixel, others in links.items():
            i = self.node[pixel]
            self.w[i].update(self.node[other] for other in others if self.node[other] != i)

    def flood(self, start, links, n):
        stack = [start]
        while stack:
            y, x = pixel = stack.pop()
            if pixel not in self.node and (y >> n, x >> n) == (start[0] >> n, start[1] >> n):
                self.node[pixel] = len(self.first)
                stack += links[pixel]
        self.first.append(start)


class Edges:
    def __init__(self, file):
        must(not any(file.strengths) and not file.steps)
        self.file, self.cracks, self.stream = file, Cracks(file), Decisions(file.values)
        self.pixels = list(product(range(file.height), range(file.width)))
        links = {pixel: self.next_to(pixel, cracked=False) for pixel in self.pixels}
        self.levels = {n: Level(links, n) for n in (*range(8), REGIONS)}
        self.regions, self.source_learner = self.levels[REGIONS], Learner(self.stream)
        self.shades, self.blends = self.plain(6), Counter()

    def planes(self):
        """Return each plane's points, its stored numbers, and the planes."""
        learner, masks, stored, planes = Learner(self.stream), [], [], []
        for pixel in self.pixels:
            if self.shades and self.next_to(pixel, cracked=True):
                self.read_blend(learner, pixel)
        leading, sources = Counter(), Counter()
        for _ in range(self.file.planes):
            values, leading = self.read_regions(leading)
            sources = self.read_sources(sources)
            points = {self.levels[n].first[i] for (n, i), source in sources.items() if source}
            masks.append(sorted(points.union(self.regions.first)))
            nodes = [(n, i) for n in range(8) for i in range(len(self.levels[n].first))]
            blends = [self.blends[pixel] for pixel in self.pixels]
            stored.append([*values, *(sources[node] for node in nodes), *blends])
            planes.append(self.fill(values, sources))
        self.stream.finish()
        must(sum(map(len, masks)) == self.file.points)
        return masks, stored, planes

    def plain(self, count):
        return sum(self.stream.decide(32768) << place for place in reversed(range(count)))

    def nearest_inside(self, pixel):
        return held(pixel[0], 0, self.file.height - 1), held(pixel[1], 0, self.file.width - 1)

    def next_to(self, pixel, cracked):
        others = [moved(pixel, k) for k in range(4) if self.cracks.beside(pixel, k) == cracked]
        return [other for other in others if other == self.nearest_inside(other)]

    def parent(self, n, i):
        return self.levels[n + 1 if n < 7 else REGIONS].node[self.levels[n].first[i]]

    def read_blend(self, learner, pixel):
        def foreign(other):
            return self.regions.node[self.nearest_inside(other)] != self.regions.node[pixel]

        def at(name):
            other = pixel[0] - name.count("N"), pixel[1] + name.count("E") - name.count("W")
            return self.shades - self.blends[other] if foreign(other) else self.blends[other]

        w, n, nw, ne = map(at, ["W", "N", "NW", "NE"])
        pairs = [(w, n), (nw, ne), (2 * w - at("WW"), 2 * n - at("NN")), (w + n - nw, w + ne - n)]
        pairs.append((n + ne - at("NNE"), n + nw - at("NNW")))
        sides = tuple(self.cracks.beside(pixel, heading) for heading in range(4))
        close, wide = tuple(map(foreign, around(*pixel, 1))), sum(map(foreign, around(*pixel, 2)))
        blend = 0
        while blend < self.shades:
            contexts = [
                (sides, blend > 0, *(sign(g - blend) * min((g - blend).bit_length(), 5) for g in p))
                for p in pairs
            ]
            stage = 16 * blend // self.shades
            if not learner([*contexts, stage, (stage, close), (stage, sides, wide)]):
                break
            blend += 1
        self.blends[pixel] = blend

    def read_regions(self, leading_before):
        learner, values, leading = Learner(self.stream), [], Counter()
        for region, (y, x) in enumerate(self.regions.first):
            area, step = self.regions.area[region], self.file.base
            e = max((e for e in range(-10, 7) if 4.0**e * area <= step * step), default=-10)
            near = leading[self.regions.node[(y - 1, x) if y else (0, x - 1)]] if region else 0
            length, digits, guide = 10 - e, 0, leading_before[region] >> 6
            for depth in range(min(length, 12)):
                prefix, hint = 2**depth + digits, held((near >> (11 - depth)) - 2 * digits, -2, 3)
                contexts = [prefix, (prefix + 1031 * guide) % 65536, (depth, hint)]
                digits = 2 * digits + learner([*contexts, (prefix, length > 7)])
            for _ in range(12, length):
                digits = 2 * digits + self.plain(1)
            values.append(digits * 2.0**e - 512)
            leading[region] = (digits << 12) >> length
        return values, leading

    def read_sources(self, before):
        sources = Counter()
        for n in reversed(range(8)):
            level = self.levels[n]
            for i, neighbours in enumerate(level.w if self.plain(1) else []):
                if n > 0 and not neighbours:
                    continue
                lower = [sources[n, j] for j in neighbours if j < i and sources[n, j]]
                above = sources[n + 1, self.parent(n, i)]
                shape = 4 * level.area[i] // 4**n, min(len(neighbours), 4)
                others = min(len(lower), 2), sign(sum(lower)), sign(above)
                sources[n, i] = self.read_source([n, shape, others, held(before[n, i], -3, 3)])
        return sources

    def read_source(self, contexts):
        def ask(question):
            return self.source_learner([(question, context) for context in contexts])

        if not ask(0):
            return 0
        negative, length = ask(1), 1
        while length < 20 and ask(1 + length):
            length += 1
        return (2 ** (length - 1) + self.plain(length - 1)) * (-1 if negative else 1)

    def fill(self, u, sources):
        step = self.file.base
        for n in reversed(range(8)):
            area, w = self.levels[n].area, self.levels[n].w
            u = [u[self.parent(n, i)] for i in range(len(w))]
            if n > 0:
                u = [u[i] + sources[n, i] * 3 * step / sqrt(area[i]) for i in range(len(w))]
            k = [2 * area[i] / 2**n for i in range(len(w))]
            for _ in range(2):
                sums = [sum(count * u[j] for j, count in links.items()) for links in w]
                u = [(k[i] * u[i] + sums[i]) / (k[i] + w[i].total()) for i in range(len(w))]
        sharp = np.reshape(u, (self.file.height, self.file.width))
        plane = sharp + step * np.reshape([sources[0, i] for i in range(len(u))], sharp.shape)
        for pixel, blend in self.blends.items():
            across = np.mean([sharp[other] for other in self.next_to(pixel, cracked=True)])
            plane[pixel] += (across - sharp[pixel]) * blend / self.shades
        return plane
