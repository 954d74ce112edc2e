"""Exact alpha."""

from collections import Counter

from .streams import Decisions, must


class ExactAlpha:
    def __init__(self, file):
        self.width, self.height = file.width, file.height
        size, peak = (2, 65535) if file.deep else (1, 255)
        self.divisor = int.from_bytes(file.alpha_section[:size])
        must(self.divisor and peak % self.divisor == 0)
        self.top, self.stream = peak // self.divisor, Decisions(file.alpha_section[size:])
        self.levels, self.weights, self.uses = Counter(), Counter(), Counter()

    def samples(self):
        rows = [self.row(y) for y in range(self.height)]
        self.stream.finish()
        return rows

    def row(self, y):
        x, broken = 0, False
        while x < self.width:
            left, reach = self.levels[y, x - 1], x - 1
            while reach < self.width + 2 and self.levels[y - 1, reach] == left:
                reach += 1
            length = reach - 2 - x
            if broken or length <= 0:
                self.levels[y, x] = self.level(y, x)
                broken = broken and self.levels[y, x] == left
                x += 1
            elif self.answer(18, 0, [(length if pair % 2 else 0, 0) for pair in range(7)]):
                for _ in range(length):
                    self.levels[y, x] = left
                    x += 1
            else:
                broken = True
        return [self.levels[y, x] * self.divisor for x in range(self.width)]

    def level(self, y, x):
        def at(name):
            return self.levels[y - name.count("N"), x + name.count("E") - name.count("W")]

        def seen(guess):
            held = min(max(guess, 0), self.top)
            return self.top - held if w + n > self.top else held

        w, n, nw, ne = map(at, ["W", "N", "NW", "NE"])
        pairs = [
            (w, n),
            (nw, ne),
            (w + n - nw, w + ne - n),
            (2 * w - at("WW"), 2 * n - at("NN")),
            (n + ne - at("NNE"), n + nw - at("NNW")),
            (2 * ne - at("NNEE"), 2 * nw - at("NNWW")),
            (at("NEE"), w + nw - at("NWW")),
        ]
        pairs = [(seen(first), seen(second)) for first, second in pairs]
        least, most, stage = 0, self.top, 0
        while least < most:
            threshold = {0: 1, 1: self.top}.get(stage, (least + most + 1) // 2)
            if self.answer(stage, threshold, pairs):
                least = threshold
            else:
                most = threshold - 1
            stage += 1
        return seen(least)

    def answer(self, stage, threshold, pairs):
        def class_of(guess):
            if guess >= threshold:
                return min((guess - threshold + 1).bit_length(), 12)
            return -min((threshold - guess).bit_length(), 12)

        contexts = [(stage, number, *map(class_of, pair)) for number, pair in enumerate(pairs)]
        total = sum(self.weights[context] for context in contexts)
        size = min(abs(total), 61439)
        unlikely = 2**28 // (4096 + ((4096 + size % 4096) << (size // 4096)))
        chance = 65536 - unlikely if total > 0 else unlikely
        bit = self.stream.decide(chance)
        error = 65536 * bit - chance
        for context in contexts:
            self.weights[context] += (
                error * (24 + 19200 // (8 + self.uses[context])) + 32768
            ) >> 16
            self.uses[context] += abs(error) > 4096
        return bit
