import numpy as np
import pytest

from inpaintcodec.geometry.neighbours import nearest
from inpaintcodec.optimize import exchange, prices
from inpaintcodec.optimize.exchange import sweep
from inpaintcodec.optimize.gvo import GreyValues, Kernels
from inpaintcodec.runtime.parallel import use_threads
from tests.point_oracles import (
    LINEAR_MODELS,
    least_squares,
    random_points,
    smooth_plane,
    weighted_least_squares,
)

SHAPE = (26, 28)
EQUAL = prices.equal_prices()


def solved(model, count, shape=SHAPE):
    fit = GreyValues(Kernels(model, shape), smooth_plane(shape), random_points(shape, count))
    fit.solve(1e-9)
    return fit


def visit_one(monkeypatch, point):
    """Make a sweep visit a single point."""
    order = [np.array([point]), np.zeros(0, np.int64)]
    monkeypatch.setattr(exchange, "_groups", lambda *_: order)


@pytest.mark.parametrize("multiplier", [3.0, 3000.0, 1e7])
@pytest.mark.parametrize("model", LINEAR_MODELS)
def test_a_change_pays_and_leaves_the_best_values(model, multiplier, monkeypatch):
    """With few points every one is a neighbour, so the local verdict is exact."""
    changes = 0
    for point in range(0, 12, 3):
        fit = solved(model, 12)
        points, before = fit.points, fit.error + multiplier * 12
        visit_one(monkeypatch, point)
        sweep(fit, EQUAL, multiplier, 1)
        error = least_squares(model, fit.plane, fit.points)[1]
        assert np.square(fit.residual()).sum() == pytest.approx(error, rel=1e-4)
        assert error + multiplier * len(fit.points) <= before * (1 + 1e-6)
        changes += fit.points is not points
    assert changes


@pytest.mark.parametrize("point", [0, 5, 11])
def test_a_point_goes_when_its_weighted_gain_falls_below_its_price(point, monkeypatch):
    model, shape = LINEAR_MODELS[2], (16, 18)
    plane, points = smooth_plane(shape), random_points(shape, 12)
    importance = np.exp(smooth_plane(shape, 1) / 60 - 2)
    without, present = (
        weighted_least_squares(model, plane, mask, 0.15)[1].sum()
        for mask in (np.delete(points, point, axis=0), points)
    )
    gain = importance[*points[point]] * (without - present)
    visit_one(monkeypatch, point)
    # With every pixel taken, the point has no other place.
    monkeypatch.setattr(exchange, "mask_of", lambda *_: np.ones(shape, np.bool_))
    for factor, count in ((0.99, 12), (1.01, 11)):
        fit = GreyValues(Kernels(model, shape, importance, pole=0.15), plane, points)
        fit.solve(1e-9)
        sweep(fit, EQUAL, factor * gain, 0)
        assert len(fit.points) == count


def swept(fit, multiplier, sweeps, table=EQUAL, **options):
    for turn in range(sweeps):
        sweep(fit, table, multiplier, turn, **options)
        fit.solve(1e-4)
    return fit


@pytest.mark.parametrize("model", LINEAR_MODELS)
def test_sweeps_lower_error_plus_price(model):
    fit, multiplier = solved(model, 60), 800.0
    before = fit.error + multiplier * len(fit.points)
    assert swept(fit, multiplier, 12).error + multiplier * len(fit.points) < 0.6 * before


def test_no_multiplier_takes_the_last_point():
    assert len(swept(solved(LINEAR_MODELS[0], 3), 1e15, 5, prices.trained_prices()).points) == 1


def test_a_lone_point_gains_company():
    assert len(swept(solved(LINEAR_MODELS[2], 1), 100.0, 8).points) > 10


@pytest.mark.parametrize(("multiplier", "count"), [(1e9, 55), (1e-3, 70)])
def test_the_count_stops_at_its_limits(multiplier, count):
    assert len(swept(solved(LINEAR_MODELS[2], 60), multiplier, 4, counts=(55, 70)).points) == count


def test_bands_give_the_same_mask_on_any_threads(monkeypatch):
    monkeypatch.setattr(exchange, "_BAND_POINTS", 200)
    masks = []
    for threads in (1, 4):
        with use_threads(threads):
            masks.append(swept(solved(LINEAR_MODELS[2], 1500, (120, 90)), 5.0, 3).points)
    np.testing.assert_array_equal(*masks)


@pytest.mark.parametrize("bands", [1, 2, 8])
def test_groups_that_are_swept_side_by_side_share_no_neighbour(bands):
    points = random_points((300, 60), 3000)
    neighbours = nearest(points, points, 17)
    groups = exchange._groups(neighbours, bands, np.zeros(len(points), np.int8))
    assert sorted(np.concatenate(groups)) == list(range(len(points)))
    assert len(groups[-1]) < 0.05 * len(points)
    for together in (groups[:bands], groups[bands:-1]):
        touched = [point for group in together for point in np.unique(neighbours[group])]
        assert len(touched) == len(set(touched))
