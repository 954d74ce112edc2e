"""The step map."""

from math import floor, sqrt

from .exact import held
from .streams import Decisions, must


class StepMap:
    def __init__(self, file):
        self.levels = {}
        if not file.steps:
            return
        self.octave, self.steepness = 4 + file.steps[0] // 16, file.steps[0] % 16 - 8
        self.rows = ((file.height - 1) >> self.octave) + 1
        self.columns = ((file.width - 1) >> self.octave) + 1
        self.stream, self.counts = Decisions(file.steps[1:]), [[1, 1] for _ in range(8)]
        for y in range(self.rows):
            for x in range(self.columns):
                self.levels[y, x] = self.read_level(y, x)
                must(-12 <= self.levels[y, x] <= 12)
        self.stream.finish()

    def read_level(self, y, x):
        west = self.levels[y, x - 1] if x > 0 else self.levels[y - 1, x] if y > 0 else 0
        north = self.levels[y - 1, x] if y > 0 else west
        gap, miss = abs(west - north), 0
        if self.counted(min(gap, 2)):
            positive, miss = self.counted(3 + gap % 2), 1
            while self.counted(4 + min(miss, 3)):
                miss += 1
                must(miss <= 24)
            if not positive:
                miss = -miss
        return ((west + north) >> 1) + miss

    def counted(self, context):
        count = self.counts[context]
        bit = self.stream.decide(held(65536 * count[1] // (count[0] + count[1]), 1, 65535))
        count[bit] += 2
        return bit

    def scale(self, y, x):
        level = self.levels[y, x]
        return 2.0 ** (level >> 1) * (sqrt(2) if level % 2 else 1)

    def between(self, place, count):
        position = held((place + 0.5) / 2**self.octave - 0.5, 0, count - 1)
        return floor(position), min(floor(position) + 1, count - 1), position - floor(position)

    def factor(self, y, x, area):
        if not self.levels:
            return 1
        top, bottom, down = self.between(y, self.rows)
        left, right, across = self.between(x, self.columns)
        upper = self.scale(top, left) * (1 - across) + self.scale(top, right) * across
        lower = self.scale(bottom, left) * (1 - across) + self.scale(bottom, right) * across
        factor, root = upper * (1 - down) + lower * down, sqrt(sqrt(sqrt(sqrt(area / 16))))
        for _ in range(abs(self.steepness)):
            factor = factor / root if self.steepness > 0 else factor * root
        return factor
