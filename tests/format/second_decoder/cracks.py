"""The edges model's learnt decisions and its cracks."""

from collections import Counter
from itertools import product
from math import floor, sqrt

from .exact import added, held
from .masks import around
from .streams import Decisions

HEADINGS = [(0, 1), (1, 0), (0, -1), (-1, 0)]


class Learner:
    def __init__(self, stream):
        self.stream, self.weights, self.sums = stream, Counter(), Counter()

    def __call__(self, contexts):
        contexts = list(enumerate(contexts))
        total = added(self.weights[context] for context in contexts)
        odds = 1 + abs(total) / 32
        for _ in range(5):
            odds *= odds
        p = 1 - 1 / (1 + odds) if total > 0 else 1 / (1 + odds)
        bit = self.stream.decide(held(floor(p * 65536), 1, 65535))
        miss = bit - p
        for context in contexts:
            self.sums[context] += miss * miss
            self.weights[context] += 0.375 * miss / sqrt(0.5 + self.sums[context])
        return bit


def moved(place, heading):
    return place[0] + HEADINGS[heading % 4][0], place[1] + HEADINGS[heading % 4][1]


def side_of(corner, heading):
    """Name a side by its middle, in half pixels."""
    return moved((2 * corner[0], 2 * corner[1]), heading)


class Cracks:
    def __init__(self, file):
        stream = Decisions(file.masks)
        starts, self.moves = Learner(stream), Learner(stream)
        inside = product(range(1, 2 * file.height), range(1, 2 * file.width))
        self.open = {(y, x) for y, x in inside if (y + x) % 2}
        self.found, self.walked = set(), set()
        for y, x in product(range(file.height), range(file.width)):
            sides = {side_of((y, x), 0), side_of((y, x), 1)}
            if sides & self.open:
                n = len(self.walked.intersection(around(y, x, 1)))
                if starts([0, 1 if y == 0 or x == 0 else 2 * min(n, 2)]):
                    self.walk((y, x))
                self.open -= sides
        stream.finish()

    def beside(self, pixel, heading):
        return moved((2 * pixel[0] + 1, 2 * pixel[1] + 1), heading) in self.found

    def walk(self, start):
        stack = [(start, 0, 1, (2,) * 32)]
        while stack:
            corner, heading, last, h = stack.pop()
            self.walked.add(corner)
            turns = [0, 4 - last, last]
            sides = [side_of(corner, heading + turn) for turn in turns]
            joined, found = not self.found.isdisjoint(sides), False
            for m, (side, turn) in enumerate(zip(sides, turns, strict=True)):
                if side not in self.open:
                    continue
                self.open.remove(side)
                s = (m, found, joined, not self.open.isdisjoint(sides[m + 1 :]))
                if self.moves([(s, rest) for rest in move_contexts(heading, last, h)]):
                    self.found.add(side)
                    found, onward = True, (heading + turn) % 4
                    stack.append((moved(corner, onward), onward, turn or last, (m, *h[:31])))


def move_contexts(heading, last, h):
    a = leading_zeros(h)
    b = leading_zeros(h[a + 1 :])
    runs, drifts = (a, b, h[a], h[a + 1 + b]), [(h[0], drift(h, n)) for n in (6, 14)]
    return [(), (h[0], heading, last), h[:2], h[:4], h[:7], runs, *drifts]


def leading_zeros(moves):
    return next((count for count in range(15) if moves[count]), 15)


def drift(h, n):
    total, angle, sense = 0, 0, 1
    for move in h[:n]:
        angle += sense if move else 0
        sense = -sense if move == 1 else sense
        total += angle
    return held(total, -n, 2 * n)
