"""Rate-distortion curves: how far to measure one, and how to read between its points.

A curve is log(bytes) against a level of quality that is nearly linear in it, joined by monotone
cubics. Nothing is extrapolated: what a curve does not reach is None.
"""

import math
from collections.abc import Callable, Iterable, Sequence

import numpy as np
from scipy.interpolate import PchipInterpolator

from benchmarks.points import Point

Level = Callable[[Point], float]

LEVELS: dict[str, Level] = {
    "SSIMULACRA2": lambda point: -math.log(101 - point.ssimulacra2),
    "Butteraugli": lambda point: -math.log(point.butteraugli) if point.butteraugli else math.inf,
    "PSNR": lambda point: point.psnr,
}


def climb(
    measure: Callable[[int], Point], ladder: Sequence[int], wanted: Sequence[tuple[Level, float]]
) -> list[Point]:
    """Measure outwards from the ladder's middle, until each wanted value lies between points."""
    middle = len(ladder) // 2
    points = [measure(ladder[middle])]
    for sign, settings in ((-1, ladder[:middle][::-1]), (1, ladder[middle + 1 :])):
        last = points[0]
        for setting in settings:
            if all(sign * (level(last) - value) >= 0 for level, value in wanted):
                break
            last = measure(setting)
            points.append(last)
    return points


def bytes_ratio(ours: Point, peer: Iterable[Point], level: Level) -> float | None:
    """Return our bytes over the peer's at our level."""
    curve = _curve(peer, level)
    if curve is None or not curve.x[0] <= level(ours) <= curve.x[-1]:
        return None
    return ours.size / math.exp(curve(level(ours)))


def bjontegaard_ratio(ours: Iterable[Point], peer: Iterable[Point], level: Level) -> float | None:
    """Return the geometric mean of our bytes over the peer's, across the levels that both reach."""
    first, second = _curve(ours, level), _curve(peer, level)
    if first is None or second is None:
        return None
    low, high = max(first.x[0], second.x[0]), min(first.x[-1], second.x[-1])
    if low >= high:
        return None
    return math.exp((first.integrate(low, high) - second.integrate(low, high)) / (high - low))


def _curve(points: Iterable[Point], level: Level) -> PchipInterpolator | None:
    """Leave out exact copies, and any point that a smaller file equals or beats."""
    front: list[tuple[float, float]] = []
    for point in sorted(points, key=lambda point: (point.size, -level(point))):
        if (front[-1][0] if front else -math.inf) < level(point) < math.inf:
            front.append((level(point), math.log(point.size)))
    return PchipInterpolator(*np.transpose(front)) if len(front) > 1 else None
