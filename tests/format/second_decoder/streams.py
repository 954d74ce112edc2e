"""Bit fields and arithmetic decoding."""


class Refused(Exception):
    """The argument is damaged, malformed, newer, foreign or too large."""


def must(condition, otherwise="malformed"):
    if not condition:
        raise Refused(otherwise)


class Fields:
    def __init__(self, data):
        self.data, self.position = data, 0

    def bits(self, count):
        value = 0
        for _ in range(count):
            byte, bit = divmod(self.position, 8)
            must(byte < len(self.data))
            value = 2 * value + (self.data[byte] >> (7 - bit)) % 2
            self.position += 1
        return value

    def number(self, least=0):
        length = self.bits(5)
        value = 2 ** (length - 1) + self.bits(length - 1) if length else 0
        must(value >= least)
        return value

    def cut(self, lengths):
        """Return the pieces after the padding, and then the rest."""
        must(self.bits(-self.position % 8) == 0)
        rest, pieces = self.data[self.position // 8 :], []
        for length in lengths:
            must(length <= len(rest))
            pieces.append(rest[:length])
            rest = rest[length:]
        return [*pieces, rest]


class Decisions:
    def __init__(self, stream):
        self.length, self.padded = len(stream), stream + bytes(4)
        self.code, self.range, self.used = int.from_bytes(self.padded[:4]), 2**32, 1

    def decide(self, chance):
        split = self.range * (65536 - chance) >> 16
        bit = int(self.code >= split)
        if bit:
            self.code, self.range = self.code - split, self.range - split
        else:
            self.range = split
        while self.range < 2**24:
            must(self.used < self.length)
            self.code = self.code * 256 + self.padded[self.used + 3]
            self.range, self.used = self.range * 256, self.used + 1
        return bit

    def finish(self):
        must(self.used == self.length)
