"""The values."""

from math import floor, frexp, inf, sqrt

import numpy as np

from .exact import Network, added, chance, exp, held, logistic, softlog, squash
from .step_map import StepMap
from .streams import Decisions, must


def read_values(file, masks):
    """Return each plane's values, in the raster order of its points."""
    stream, network, planes = Decisions(file.values), Network("value", file.weight_set), []
    step_map = StepMap(file)
    for number, points in enumerate(masks):
        planes.append(Plane(file, points, step_map, planes[: number % 3]))
        for index in range(len(points)):
            planes[-1].read_point(index, stream, network)
    stream.finish()
    return [[value for _, value in sorted(zip(p.points, p.values, strict=True))] for p in planes]


def areas_of(file, points):
    pixels = np.argwhere(np.ones((file.height, file.width)))
    offsets = np.abs(pixels[:, None] - np.array(points))
    owners = (5 * offsets.max(axis=2) + 2 * offsets.min(axis=2)).argmin(axis=1)
    return np.bincount(owners).tolist()


def share_of(area):
    r = sqrt(sqrt(area))
    return 1 / (r * sqrt(r))


def distance(one, other):
    return sqrt((one[0] - other[0]) ** 2 + (one[1] - other[1]) ** 2)


def nearest(points, site, count):
    squares = np.square(np.array(points, np.int64).reshape(-1, 2) - site).sum(axis=1)
    return np.argsort(np.minimum(squares, 2**34), kind="stable")[:count].tolist()


def kriging(points, site):
    """Return (index, weight) for the 12 of ``points`` that are nearest to ``site``."""
    indices = nearest(points, site, 12)
    places, n = [*(points[index] for index in indices), site], len(indices)

    def gamma(r, c):
        return 0 if r == c else distance(places[r], places[c]) + 0.25

    rows = [[gamma(0, c) + gamma(0, r) - gamma(r, c) for c in range(n + 1)] for r in range(n)]
    a = np.array(rows).reshape(n, n + 1)
    for p in range(1, n):
        line = a[p] / a[p, p]
        a -= line * a[:, p : p + 1]
        a[p] = line
    weights = np.float32([added(-a[1:, n], 1.0), *a[1:, n]]).tolist()
    return list(zip(indices, weights[:n], strict=True))


def centre_of(earlier, v):
    return added(weight * v[j] for j, weight in earlier)


def covariance(earlier, u, v, start=0.0):
    centre_u, centre_v = centre_of(earlier, u), centre_of(earlier, v)
    terms = ((abs(w) + 0.03125) * ((u[j] - centre_u) * (v[j] - centre_v)) for j, w in earlier)
    return added(terms, start)


def spread_of(earlier, v, step):
    return sqrt(covariance(earlier, v, v, step * step)) if earlier else step + 128


class Plane:
    def __init__(self, file, points, step_map, guides):
        pairs = zip(points, areas_of(file, points), strict=True)
        rows = [(point, share_of(area), step_map.factor(*point, area)) for point, area in pairs]
        ordered = sorted(rows, key=lambda row: frexp(row[1] * row[1])[1])
        self.points, self.shares, self.factors = zip(*ordered, strict=True)
        self.base, self.values, self.remainders = file.base, [], []
        self.estimates = [
            [centre_of(kriging(guide.points, point), guide.values) for point in self.points]
            for guide in guides
        ]

    def read_point(self, index, stream, network):
        step = self.base * (self.shares[index] * self.factors[index])
        earlier = kriging(self.points[:index], self.points[index])
        centre, spread = centre_of(earlier, self.values), spread_of(earlier, self.values, step)
        outputs = network.outputs(self.features(index, earlier, step, centre, spread))
        mixture = Mixture(outputs, centre / step, spread / step)
        symbol = mixture.read_symbol(stream)
        must(abs(symbol * step) <= 4096)
        network.adapt(mixture.changes(symbol))
        self.values.append(symbol * step)
        self.remainders.append(symbol * step - centre)

    def reach(self, index, neighbours):
        return distance(self.points[index], self.points[neighbours[2]]) if neighbours[2:] else 1

    def placing(self, index, other, reach):
        dy, dx = np.subtract(self.points[other], self.points[index]).tolist()
        larger = self.shares[other] / self.shares[index] - 1
        return squash(dy / reach), squash(dx / reach), squash(larger)

    def features(self, index, earlier, step, centre, spread):
        f, role = [0.0] * 127, len(self.estimates)
        around = nearest(self.points, self.points[index], 7)[1:]
        far, near = self.reach(index, [j for j, _ in earlier]), self.reach(index, around)
        for k, (j, weight) in enumerate(earlier):
            f[7 * k] = squash((self.values[j] - centre) / spread)
            f[7 * k + 1] = squash(self.remainders[j] / spread)
            f[7 * k + 2], f[7 * k + 3], f[7 * k + 5] = self.placing(index, j, far)
            f[7 * k + 4] = 4 * weight
        for k, j in enumerate(around):
            f[84 + 4 * k : 88 + 4 * k] = *self.placing(index, j, near), j < index
        f[108 + role] = 1
        f[111:115] = map(softlog, [spread / step, self.shares[index], far / near, 1 / near])
        f[115:118] = squash(softlog(self.base / 32)), squash(centre / 128), 1 / (1 + index)
        f[118] = squash(centre / spread) if role else 0
        for i, g in enumerate(self.estimates):
            spread_g = spread_of(earlier, g, step)
            surprise = (g[index] - centre_of(earlier, g)) / spread_g
            correlation = covariance(earlier, g, self.values) / (spread_g * spread)
            f[119 + 4 * i], f[120 + 4 * i] = squash(surprise), correlation
            f[121 + 4 * i] = squash(2 * correlation * surprise)
            f[122 + 4 * i] = softlog(spread_g / spread)
            for k, (j, _) in enumerate(earlier if i == 0 else []):
                f[7 * k + 6] = squash(abs(g[j] - g[index]) / spread_g)
        return f


class Mixture:
    def __init__(self, output, c, s):
        self.c, self.s, total = c, s, added(map(exp, output[:4]))
        self.parts = [
            (exp(output[i]) / total, c + s * output[4 + i], exp(output[8 + i] + 1) / s)
            for i in range(4)
        ]

    def below(self, x):
        return added(w * logistic((x - mean) * sharp) for w, mean, sharp in self.parts)

    def read_symbol(self, stream):
        low, high, below, above, cut, stride = -inf, inf, 0, 1, floor(self.c + 0.5), 1
        while low < high:
            middle = self.below(cut + 0.5)
            if stream.decide(chance(max(above - middle, 0), max(middle - below, 0))):
                low, below = cut + 1, middle
            else:
                high, above = cut, middle
            if high - low < inf:
                cut = (low + high) // 2
            else:
                must(stride < 2**42)
                cut, stride = cut + (stride if high == inf else -stride), 2 * stride
        return low

    def changes(self, symbol):
        mass, changes = max(self.below(symbol + 0.5) - self.below(symbol - 0.5), 1e-9), [0] * 16
        for i, (w, mean, sharp) in enumerate(self.parts):
            left, right = (symbol - 0.5 - mean) * sharp, (symbol + 0.5 - mean) * sharp
            a, b, t = logistic(left), logistic(right), sharp * self.s
            da, db = a * (1 - a), b * (1 - b)
            changes[i] = w * (b - a) / mass - w
            changes[4 + i] = w * (da - db) * t / mass / (1 + 0.25 * t * t)
            changes[8 + i] = w * (db * right - da * left) / mass
        return [0.0005 * held(change, -2, 2) for change in changes]
