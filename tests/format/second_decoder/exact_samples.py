"""Exact samples, as docs/format-exact.md gives them."""

from collections import defaultdict
from math import floor, sqrt

import numpy as np

from tests.format.second_decoder.exact import PACKAGE, added, held
from tests.format.second_decoder.streams import Decisions, must

K = 0x9E3779B97F4A7C15
WORD = 2**64
single = np.float32

LAYOUT = """
 .  .  .  .  . 31  .  .  .  .
 .  .  .  . 26 23 27  .  .  .
 .  . 28 20 16 13 17 21 29  .
 .  . 18 10  8  5  9 11 19  .
 . 24 14  6  2  1  3  7 15 25
30 22 12  4  0
"""
PLACES = {
    int(name): (y - 5, x - 5)
    for y, line in enumerate(LAYOUT.strip().splitlines())
    for x, name in enumerate(line.split())
    if name != "."
}
W, N, NW, NE, WW, NN, NWW, NNE = 0, 1, 2, 3, 4, 5, 6, 9


def hashed(v):
    p = (v + 1) * K % WORD
    p = (p ^ p >> 32) * K % WORD
    return p ^ p >> 32


def octave(v):
    return min(v, 4095).bit_length()


def half(v, most=24):
    return min((floor(min(v, 4095)) ** 2).bit_length(), most)


def rank(v, *limits):
    return sum(limit <= v for limit in limits)


def ratio(p, q):
    return held(max(p, 2**-40) / max(q, 2**-40), 1 / 256, 256)


def level_sum(colour):
    return sum(colour >> shift & 65535 for shift in (0, 16, 32, 48))


def decode(stream, height, width, channels, depth):
    """Return samples of shape (height, width, channels)."""
    shape, size = (height, width, channels), depth // 8
    if len(stream) == height * width * channels * size:
        return np.frombuffer(stream, f">u{size}").astype(f"u{size}").reshape(shape)
    decisions = Decisions(stream)
    order = [1, 0, 2, 3][:channels] if channels > 2 else list(range(channels))
    kinds = read_channels(decisions, channels, height * width, depth)
    tops = [len(kind) - 1 for kind in kinds if isinstance(kind, list) and len(kind) > 1]
    colours = Scan(decisions, height, width, tops).run() if tops else None
    decisions.finish()
    samples, later = np.zeros(shape, f"u{size}"), len(tops)
    for index, kind in zip(order, kinds, strict=True):
        if isinstance(kind, int):
            samples[..., index] = samples[..., order[kind]]
        elif len(kind) == 1:
            samples[..., index] = kind[0]
        else:
            later -= 1
            samples[..., index] = [[kind[c >> 16 * later & 65535] for c in row] for row in colours]
    return samples


def read_channels(decisions, channels, pixels, depth):
    """Return each channel's values, or the place of the channel that it repeats."""
    counts = defaultdict(lambda: [1, 1])

    def plain(length):
        return sum(decisions.decide(32768) << place for place in reversed(range(length)))

    def flag(*context):
        n = counts[context]
        bit = decisions.decide(max(65536 * n[1] // sum(n), 1))
        n[bit] += 2
        return bit

    def number(context):
        length, v = 0, 1
        while length < 16 and flag(context, length):
            length += 1
        for _ in range(length):
            v = 2 * v + flag(context, length, v)
        return v

    kinds = []
    for place in range(channels):
        if place and flag("repeats"):
            kinds.append(plain((place - 1).bit_length()))
            must(kinds[-1] < place)
        elif flag("constant"):
            kinds.append([plain(depth)])
        else:
            values, step, top = [number("first") - 1], number("step"), number("gaps")
            listed, gap = flag("listed"), 1
            must(top < pixels or not listed)
            for _ in range(top):
                gap = number(("gap", (gap * gap).bit_length())) if listed else 1
                values.append(values[-1] + step * gap)
            must(values[-1] < 2**depth)
            kinds.append(values)
    return kinds


class Network:
    def __init__(self, decisions):
        with np.load(PACKAGE / "format" / "weights" / "exact-0.npz") as stored:
            self.rows = stored["weights"].astype(single) / single(64)
        self.decisions, self.owed = decisions, 0.0

    def ask(self, first, f, odds):
        r = [self.rows[first + i, int(value)] for i, value in enumerate(f)]
        out = r[0] + r[1]
        h = added(r[4::2], r[2]) + added(r[5::2], r[3])
        h = np.where(h > 0, h, single(0))
        p = (h * out).reshape(4, 8)
        s = (p[0] + p[1]) + (p[2] + p[3])
        z = float(((s[0] + s[1]) + (s[2] + s[3])) + ((s[4] + s[5]) + (s[6] + s[7])))
        g = 1 + (min(z, 16) if z > -16 else -16) / 64
        for _ in range(6):
            g *= g
        chance = odds * g / (1 + odds * g)
        bit = self.decisions.decide(held(floor(chance * 65536), 1, 65535))
        e = bit - chance
        if abs(e) < 1 / 16:
            self.owed += abs(e)
            if self.owed < 1 / 16:
                return bit
            e, self.owed = self.owed if bit else -self.owed, 0.0
        step = e * 0.004
        changes = h * single(step * 0.375), np.where(h > 0, out * single(step), single(0))
        for i, row in enumerate(r):
            row += changes[i > 1]
        return bit


class Tables:
    """A context is its number and its content."""

    def __init__(self, pixels):
        t = min(pixels.bit_length() + 4, 19)
        self.tally_count, self.slot_count = 2**t, 2 ** min(max(pixels.bit_length(), t), 21)
        self.slots, self.tallies = {}, {}

    def slot(self, k, content):
        key = hashed(content ^ k << 56) % 2**56 + (k + 1 << 56)
        return key % self.slot_count, key >> 24

    def recall(self, *context):
        place, check = self.slot(*context)
        stored, entries = self.slots.get(place, (None, []))
        return [list(entry) for entry in entries] if stored == check else []

    def remember(self, k, content, v):
        entries = self.recall(k, content)
        if entries and entries[0][0] != v:
            entries[0][1] -= entries[0][1] >> 2
        n = dict(entries).get(v, 0)
        entries = [[v, min(n + 1, 255)], *(entry for entry in entries if entry[0] != v)]
        place, check = self.slot(k, content)
        self.slots[place] = check, entries[:3]

    def tally(self, k, content):
        key = hashed(content ^ k << 56)
        place, check = key % self.tally_count, key >> 48
        stored, yes, no = self.tallies.get(place, (0, 0, 0))
        return place, check, yes * (stored == check), no * (stored == check)

    def tally_feature(self, *context):
        _, _, yes, no = self.tally(*context)
        odds = held(half(2 * yes + 1) - half(2 * no + 1), -10, 10)
        return 21 * (octave(yes + no) >> 1) + 10 + odds

    def count(self, k, content, bit):
        place, check, yes, no = self.tally(k, content)
        yes, no = yes + bit, no + 1 - bit
        self.tallies[place] = (check, yes // 2, no // 2) if 256 in (yes, no) else (check, yes, no)


def rule_out(copies, values):
    for copy in copies:
        for entry in copy:
            entry[1] *= entry[0] not in values


def vote(copy, values):
    yes = sum(count for value, count in copy if value in values)
    no = sum(count for value, count in copy if value not in values)
    latest = 1 + (copy[0][0] in values) if copy and copy[0][1] else 0
    return 36 * latest + 6 * rank(yes, 1, 2, 3, 6, 20) + rank(no, 1, 2, 3, 6, 20)


class Regression:
    """One channel's coefficients and matrices."""

    def __init__(self):
        self.a, self.fitted = np.zeros(31, single), None
        self.matrices = defaultdict(lambda: np.zeros((31, 32), single))

    def fit(self, y, b):
        if self.fitted == (y, b):
            return
        self.fitted, a = (y, b), self.a
        left, own, right = (self.matrices[(b + i) % 512] for i in range(3))
        system = own + (left + right) * single(0.625)
        own[:] = own * single(0.8125) + single(2**-30)
        system[range(31), range(31)] += single(32)
        system[:, 31] += single(26) * a
        for i in range(31):
            row = system[i] * (single(1) / (system[i, i] if system[i, i] > 32 else single(32)))
            system[i + 1 :] -= row * system[i, i + 1 : 31, None]
            system[i] = row
        for i in range(30, -1, -1):
            v = added(-(system[i, 30:i:-1] * a[30:i:-1]), system[i, 31])
            a[i] = v if abs(v) < 16 else 0


class Scan:
    def __init__(self, decisions, height, width, tops):
        self.height, self.width, self.tops, self.channels = height, width, tops, len(tops)
        self.ask, self.tables = Network(decisions).ask, Tables(height * width)
        self.regressions = [Regression() for _ in tops]
        self.rows, self.marks, self.errors = [], {}, {}

    def at(self, y, x):
        if y < 0:
            return 0
        return self.at(y - 1, 0) if x < 0 else self.rows[y][min(x, self.width - 1)]

    def around(self, count):
        return [(self.y + PLACES[i][0], self.x + PLACES[i][1]) for i in range(count)]

    def run(self):
        width = self.width
        chash, crun, chistory = ([0] * (width + 6) for _ in range(3))
        for y in range(self.height):
            self.rows.append([])
            long = short = box = small = run = calm = history = 0
            for x in range(width):
                self.y, self.x, self.refused, colour = y, x, [], None
                self.nb = nb = [self.at(*place) for place in self.around(32)]
                box = (box * 16 + hashed(chash[x + 6])) % WORD
                small = (small * 256 + hashed(chash[x + 3] % 2**32)) % WORD
                steady = self.at(y - 1, x + 3) == self.at(y - 1, x + 2)
                calm = calm + 1 if steady and (crun[x + 3] >= 2 or x + 3 >= width) else 0
                contents = colour_contents(nb, box, small, long, short, chash[x])
                copies = [self.tables.recall(k, contents[k]) for k in (0, 3)]
                expected = all(copy[0][0] == nb[W] for copy in copies if copy)
                if calm >= 6 and run >= 3 and nb[N] == nb[W] and expected:
                    ahead = next((i for i in range(x, width) if self.at(y - 1, i) != nb[W]), width)
                    f = [0, 0, octave(run) + 13 * (run >= x), octave(crun[x]) + 13 * (crun[x] >= y)]
                    f += [octave(ahead - x) + 13 * (ahead == width), hashed(nb[W]) % 64]
                    if self.ask(0, f, 256):
                        colour, self.marks[y, x] = nb[W], 3
                    else:
                        self.refused = [nb[W]]
                if colour is None:
                    self.lines = history.bit_count(), chistory[x].bit_count(), octave(run)
                    colour = self.pixel(contents)
                self.rows[y].append(colour)
                long, short = (
                    (long * 2 + hashed(colour)) % WORD,
                    (short * 16 + hashed(colour)) % WORD,
                )
                chash[x] = (chash[x] * 16 + hashed(colour)) % WORD
                run = run + 1 if colour == nb[W] else 0
                crun[x] = crun[x] + 1 if colour == nb[N] else 0
                history = (2 * history + (colour == nb[N])) % 2**16
                chistory[x] = (2 * chistory[x] + (colour == nb[W])) % 2**16
        return self.rows

    def levels_of(self, colour):
        return [colour >> 16 * later & 65535 for later in reversed(range(self.channels))]

    def pixel(self, contents):
        nb, refused, grey = self.nb, self.refused, self.channels == 1
        self.near_marks = [self.marks.get(place, 0) for place in self.around(12)]
        self.hits, self.grain = sum(m >= 2 for m in self.near_marks), self.near_marks.count(1)
        self.levels = list(zip(*map(self.levels_of, nb), strict=True))
        self.centres = [(levels[W] + levels[N]) / 2 for levels in self.levels]
        self.here, self.miss = [], []
        in_use = range(16) if self.hits else [7]
        copies = [self.tables.recall(k, contents[k]) if k in in_use else [] for k in range(16)]
        rule_out(copies, refused)

        def entries(place, contexts):
            return [copies[k][place][0] for k in contexts if len(copies[k]) > place]

        most, early, colour = 8, 8, None
        if self.hits < 5 or self.grain > 2:
            most = len(refused) + any(copy and copy[0][1] for copy in copies[:8])
        elif grey and abs(nb[W] - nb[N]) <= 1:
            early = 3
        sources = [*entries(0, range(early)), nb[W], nb[N], *entries(0, range(early, 16))]
        listed = list(dict.fromkeys([*refused, *sources, *entries(1, range(16)), nb[NW], nb[NE]]))
        if grey:
            most = min(most, self.tops[0])
            self.predict(0)
        while colour is None and len(refused) < min(most, len(listed)):
            o = listed[len(refused)]
            if self.offer(o, listed[0], copies):
                colour = o
                if grey:
                    self.learn(0, o)
            else:
                refused.append(o)
                rule_out(copies, [o])
        if colour is None:
            colour = 0
            for c in range(self.channels):
                if not grey:
                    self.predict(c)
                level = self.split(c, colour)
                self.learn(c, level)
                colour = colour * 2**16 + level
        apart = np.subtract(self.levels_of(colour), self.levels_of(nb[W]))
        mark = 3 - listed.index(colour) if colour in listed[:2] else int(max(abs(apart)) <= 2)
        self.marks[self.y, self.x] = mark
        for k in in_use:
            self.tables.remember(k, contents[k], colour)
        return colour

    def offer(self, o, first, copies):
        nb, x, y, turn = self.nb, self.x, self.y, len(self.refused)
        stage, again, sums = min(turn, 2), min(turn, 1), [level_sum(colour) for colour in nb]
        same = sum((nb[i] == o) << i for i in range(32))
        brighter = sum((sums[i] > level_sum(o)) << i for i in range(32))

        def size_class(s):
            d = s - level_sum(o)
            r = rank(abs(d), 1, 2, 3, 5, 9, 25, 81, 251)
            return 8 + r if d > 0 else 8 - r

        votes = [vote(copy, [o]) for copy in copies]
        agreed = [k for k in range(16) if votes[k] >= 72]
        marks = self.near_marks
        f = [
            16 * stage + (same & 15),
            17 * stage + min(agreed, default=16),
            13 * turn + self.hits,
            13 * stage + self.grain,
            16 * marks[W] + 4 * marks[N] + marks[NE],
            17 * stage + size_class(sums[W] + sums[N] - sums[NW]),
            same & 63,
            16 * again + 8 * (y & 1) + 4 * (x & 1) + (same & 3),
            *(4 * line + (same & 3) for line in self.lines),
            26 * stage + 2 * octave(self.tops[0]) + (o == 0),
            17 * stage + size_class(level_sum(first)),
        ]
        if self.channels > 1:
            f += [0, 0, 0]
        else:
            rest = added((-self.mass(r, r) for r in self.refused), self.mass(0, self.tops[0]))
            f.append(25 * stage + half(16 * ratio(rest - self.mass(o, o), self.mass(o, o))))
            f.append(36 * stage + floor(held(12 * (self.mean - o) + 18, 0, 35)))
            f.append(25 * stage + half(16 * self.scale))
        f += votes
        f += [
            34 + again if nb[j] == o else size_class(sums[j]) + 17 * (nb[j] == first)
            for j in range(12)
        ]
        digits = [(same >> j & 1) + 2 * (brighter >> j & 1) for j in range(32)]
        f += [sum(3**b * digits[12 + 4 * g + b] for b in range(4)) for g in range(5)]
        contents = [
            *(same % 2**bits for bits in (10, 18, 32)),
            sum(f[37 - j] * 64**j for j in range(6)),
            (same & 4095) * 4096 + (brighter & 4095),
            16 * x + 4 * (brighter & 3) + (same & 3),
            16 * y + (same & 15),
            *(hashed(o) ^ other for other in (same & 15, nb[W], nb[N])),
            sum(2**k for k in agreed),
        ]
        contexts = [(2 * j + again, content) for j, content in enumerate(contents)]
        f += [self.tables.tally_feature(*context) for context in contexts]
        bit = self.ask(6 if self.channels > 1 else 66, f, 1)
        for context in contexts:
            self.tables.count(*context, bit)
        return bit

    def predict(self, c):
        regression, levels, centres = self.regressions[c], self.levels, self.centres
        regression.fit(self.y, self.x // 16)
        busy = sum(abs(v[W] - v[N]) + abs(v[N] - v[NE]) + abs(v[W] - v[NW]) for v in levels)
        reach, lent = 2 + 1.5 * busy, [0, 10, 6, 4][self.channels - 1]
        places = [(d, i) for d in range(self.channels) if d != c for i in range(lent)]
        places += [(c, i) for i in range(31)]
        t = [self.here[d] - centres[d] for d in range(c)]
        self.t = (t + [held(levels[d][i] - centres[d], -reach, reach) for d, i in places])[:31]
        total = added(t * a for t, a in zip(self.t, regression.a.tolist(), strict=True))
        self.mean = held(centres[c] + total, 0, self.tops[c])
        self.near = [self.errors.get((*place, c), 0.0) for place in self.around(18)]
        nearness = [1 / (PLACES[i][0] ** 2 + PLACES[i][1] ** 2) for i in range(18)]
        spread = added(abs(self.near[i]) * nearness[i] for i in range(18)) / 6
        if c:
            spread = 0.8 * spread + 0.15 * abs(self.miss[c - 1])
        self.scale = 0.15 + spread + 0.02 * busy / self.channels

    def learn(self, c, level):
        miss = level - self.mean
        self.here.append(level)
        self.miss.append(miss)
        self.errors[self.y, self.x, c] = float(single(miss))
        t = np.array([*self.t, level - self.centres[c]], single)
        u = single(1 / (self.scale * self.scale + 0.3 * (1 + miss * miss)))
        self.regressions[c].matrices[(self.x // 16 + 1) % 512] += (t * u) * t[:31, None]

    def mass(self, low, high):
        above, below = (
            d / sqrt(2 * self.scale * self.scale + d * d)
            for d in (high + 0.5 - self.mean, low - 0.5 - self.mean)
        )
        return above - below

    def level_contents(self, c, known):
        w, n, nw, ne, ww, nn = self.levels[c][:6]
        prior, before = self.here[c - 1] if c else self.levels[-1][W], self.levels[c - 1]
        contents = [known, hashed(known) ^ self.nb[W], hashed(known) ^ self.nb[N]]
        contents += [hashed(contents[1]) ^ self.nb[N], known * 2**16 + (w + n >> 4), prior]
        contents += [prior * 2**32 + w * 2**16 + n, w * 2**48 + n * 2**32 + nw * 2**16 + ne]
        if c == 0:
            contents += [(n - nw) * 2**18 + w - ww, (n - w) * 2**36 + (nw - w) * 2**18 + ne - w]
        else:
            contents.append(prior - before[W])
            contents.append((prior - before[W]) * 2**36 + (n - w) * 2**18 + prior - before[N])
        contents.append(hashed(contents[9]) ^ ((nw - w) * 2**36 + (ne - w) * 2**18 + nn - n))
        return [(16 * (c + 1) + j, content % WORD) for j, content in enumerate(contents)]

    def guesses(self, c):
        own, mean = self.levels[c], self.mean
        w, n, nw, ne, ww, nn, nww = own[:7]
        g = [min(own[:12]), max(own[:12]), w, n, ne, w + n - nw, mean]
        g += [mean + self.near[i] for i in (W, N, NE)]
        if c == 0:
            return [*g, 2 * w - ww, 2 * n - nn, w + ne - n, nw, n + ne - own[NNE], w + nw - nww]
        prior, before = self.here[c - 1], self.levels[c - 1]
        g += [w + prior - before[W], n + prior - before[N]]
        g += [g[10] + n - nw - before[N] + before[NW], mean + self.miss[c - 1]]
        points = []
        for i in range(18):
            d = 1 + i / 8 + sum(abs(self.levels[e][i] - self.here[e]) for e in range(c))
            points.append((1 / (d * d), before[i] - prior, own[i]))
        _, p, q = max(points, key=lambda point: point[0])
        terms = [(u, u * p, u * q, u * p * p, u * p * q) for u, p, q in points]
        s, sp, sq, spp, spq = map(added, zip(*terms, strict=True))
        slope = (spq * s - sp * sq + s * s) / (spp * s - sp * sp + s * s)
        return [*g, q - p, (sq - slope * sp) / s]

    def sample_features(self, c, kind, unit, g):
        """Features 3 to 10."""
        e, scale = [abs(error) for error in self.near], self.scale
        return [
            20 * kind + half(8 * scale, 19),
            10 * half(unit * e[W], 9) + half(unit * e[N], 9),
            13 * min(len(self.refused), 7) + self.hits,
            9 * half(added(e[6:]) / scale, 11) + half(unit * (e[NW] + e[NE]), 8),
            20 * kind + half(unit * (g[1] - g[0]), 19),
            20 * kind + half(8 * abs(self.miss[c - 1]) / scale, 19) if c else 0,
            20 * kind + half(4 * abs(self.miss[0]), 19) if c else 0,
            8 * (self.y & 7) + (self.x & 7),
        ]

    def split(self, c, known):
        last, top, w = c == self.channels - 1, self.tops[c], self.levels[c][W]
        gone = [
            levels[c] for levels in map(self.levels_of, self.refused) if levels[:c] == self.here
        ]
        contexts = self.level_contents(c, known) if self.hits else []
        copies = [self.tables.recall(*context) for context in contexts]
        copies[8:] = [[[held(v + w, 0, top), n] for v, n in copy] for copy in copies[8:]]
        rule_out(copies, gone if last else [])
        kind, unit, g = 4 if self.channels == 1 else c, 4 / (self.scale + 0.5), self.guesses(c)
        shared, stride = (
            self.sample_features(c, kind, unit, g),
            max(floor(0.9 * self.scale + 0.5), 1),
        )
        low, high, up, steps, halvings = 0, top, True, 0, 0
        while low < high:
            size = (
                (high - low + 1) >> 1 if halvings else min(stride << max(steps - 2, 0), high - low)
            )
            edge = low + size if up else high + 1 - size
            if steps == 0:
                edge = min(floor(self.mean) + 1, top)
            sides = [range(edge, high + 1), range(low, edge)][:: 1 if up else -1]
            inside = [[v for v in gone if v in side] for side in sides]
            if last and len(inside[0]) >= len(sides[0]):
                yes = False
            elif last and len(inside[1]) >= len(sides[1]):
                yes = True
            else:
                odds = ratio(
                    *(
                        added((-self.mass(v, v) for v in vs if last), self.mass(side[0], side[-1]))
                        for side, vs in zip(sides, inside, strict=True)
                    )
                )
                phase, node = min(steps, 1), min(steps, 5)
                if halvings:
                    phase, node = 2, 2 + min(steps, 3) + 3 * min(halvings, 3)
                ends = [0 in side or top in side for side in sides]
                sizes = [min(octave(len(side) - 1), 4) for side in sides]
                f = [15 * kind + node, 20 * phase + half(8 * self.scale, 19), 15 * kind + node]
                f += [*shared, 25 * phase + half(64 * odds)]
                f.append(
                    27 * last + 9 * phase + 3 * min(len(inside[0]), 2) + min(len(inside[1]), 2)
                )
                f.append(25 * ends[0] + 50 * ends[1] + 5 * sizes[0] + sizes[1])
                f.append(6 * floor(16 * self.mean / (top + 1)) + 2 * phase + up)
                for v in g:
                    distance = rank(abs(v - (edge - 0.5)) * unit, 1, 2, 4, 6, 10, 18, 32, 64)
                    side = 18 * (low - 0.5 <= v <= high + 0.5) + 9 * ((v > edge - 0.5) == up)
                    f.append(36 * phase + side + distance)
                f += [vote(copy, sides[0]) for copy in copies] or [108]
                yes = bool(self.ask(126, f, odds))
            kept, dropped = sides if yes else sides[::-1]
            low, high = kept[0], kept[-1]
            rule_out(copies, dropped)
            if steps == 0:
                up, steps = yes, 1
            elif yes and not halvings:
                steps += 1
            else:
                halvings += 1
        for j, context in enumerate(contexts):
            self.tables.remember(*context, low - w if j >= 8 else low)
        return low


def colour_contents(nb, box, small, long, short, column):
    def first(n):
        return sum(nb[i] * pow(K, i + 1, WORD) for i in range(n)) % WORD

    return [
        *(hashed(box) ^ short, hashed(small) ^ first(6), first(32), long),
        *(first(18), first(10), hashed(column) ^ nb[W], first(6)),
        *(small % 2**32, short % 2**32, first(4), first(3)),
        *(first(2), hashed(nb[W]) ^ nb[WW], hashed(nb[N]) ^ nb[NE], nb[W]),
    ]
