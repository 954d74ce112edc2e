import math

import pytest

from benchmarks.curves import LEVELS, bjontegaard_ratio, bytes_ratio, climb
from benchmarks.points import Point

PSNR = LEVELS["PSNR"]


def point(decibels, factor=1.0):
    """A codec whose bytes double every 3 dB, and whose other measures are powers of its bytes."""
    doublings = 2 ** (decibels / 3)
    return Point(factor * doublings, decibels, 0, 101 - 1e5 / doublings, 50 / doublings**0.5, 0)


PEER = [point(decibels) for decibels in (30, 33, 38, 42)]


@pytest.mark.parametrize("level", LEVELS.values(), ids=LEVELS)
def test_a_constant_saving_is_read_back(level):
    ours = [point(decibels, 0.8) for decibels in (27, 34.5, 40)]
    assert bytes_ratio(ours[1], PEER, level) == pytest.approx(0.8)
    assert bjontegaard_ratio(ours, PEER, level) == pytest.approx(0.8)


def test_a_bd_rate_covers_only_the_shared_levels():
    ours = [point(decibels, math.exp(decibels / 100)) for decibels in (20, 28, 36)]
    assert bjontegaard_ratio(ours, PEER, PSNR) == pytest.approx(math.exp(0.33))


def test_nothing_is_extrapolated():
    assert bytes_ratio(point(29.9), PEER, PSNR) is None
    assert bytes_ratio(point(42.1), PEER, PSNR) is None
    assert bjontegaard_ratio([point(20), point(29)], PEER, PSNR) is None
    assert bjontegaard_ratio([point(35)], PEER, PSNR) is None


def test_a_peer_is_not_held_to_its_wasteful_or_exact_files():
    exact = Point(1e9, math.inf, 1, 100, 0, 0)
    assert bytes_ratio(point(35), [*PEER, point(34, 3), exact], PSNR) == pytest.approx(1)


@pytest.mark.parametrize(
    ("wanted", "measured"),
    [([31], [30, 35]), ([24, 36], [20, 25, 30, 35, 40]), ([0], [15, 20, 25, 30])],
)
def test_a_ladder_is_measured_only_as_far_as_needed(wanted, measured):
    points = climb(point, range(15, 50, 5), [(PSNR, value) for value in wanted])
    assert sorted(map(PSNR, points)) == measured
