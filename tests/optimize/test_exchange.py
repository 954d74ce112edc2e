import numpy as np
import pytest

from inpaintcodec.optimize import prices
from inpaintcodec.optimize.exchange import propose
from inpaintcodec.optimize.gvo import GreyValues, Kernels
from tests.point_oracles import (
    LINEAR_MODELS,
    least_squares,
    random_points,
    smooth_plane,
    weighted_least_squares,
)

SHAPE = (26, 28)


def solved(model, count):
    fit = GreyValues(Kernels(model, SHAPE), smooth_plane(SHAPE), random_points(SHAPE, count))
    fit.solve(1e-9)
    return fit


@pytest.mark.parametrize(("count", "tolerance"), [(15, 1e-4), (60, 0.25)])
@pytest.mark.parametrize("model", LINEAR_MODELS)
def test_predicted_gains_are_the_real_ones(model, count, tolerance):
    """With few points every one is a neighbour, and the prediction is exact."""
    fit = solved(model, count)
    proposals = propose(fit, prices.equal_prices(), 1.0, 0)
    predicted, real = [], []
    for site in range(0, len(proposals.places), 4 if count < 20 else 14):
        others = np.delete(fit.points, site, axis=0) if site < count else fit.points
        without = least_squares(model, fit.plane, others)[1]
        moved = least_squares(model, fit.plane, np.vstack([others, proposals.places[site]]))[1]
        predicted += proposals.gains[site].tolist()
        real += [without - fit.error, without - moved]
    assert np.abs(np.subtract(predicted, real)).sum() < tolerance * np.sum(real)


def test_weighted_gains_are_the_real_ones_times_the_importance_at_the_point():
    model, shape = LINEAR_MODELS[2], (16, 18)
    plane, points = smooth_plane(shape), random_points(shape, 12)
    importance = np.exp(smooth_plane(shape, 1) / 60 - 2)
    fit = GreyValues(Kernels(model, shape, importance, pole=0.15), plane, points)
    fit.solve(1e-9)
    proposals = propose(fit, prices.equal_prices(), 1.0, 0)
    for site in range(0, len(points), 3):
        others = np.delete(points, site, axis=0)
        without, present, moved = (
            weighted_least_squares(model, plane, mask, 0.15)[1].sum()
            for mask in (others, points, np.vstack([others, proposals.places[site]]))
        )
        real = importance[*points[site]] * (without - np.array([present, moved]))
        np.testing.assert_allclose(proposals.gains[site], real, rtol=1e-3)


@pytest.mark.parametrize("model", LINEAR_MODELS)
def test_sweeps_lower_error_plus_price(model):
    fit, multiplier = solved(model, 60), 800.0
    before = fit.error + multiplier * len(fit.points)
    for sweep in range(12):
        proposals = propose(fit, prices.equal_prices(), multiplier, sweep)
        chosen, effect = proposals.choose(multiplier, 100)
        count = len(fit.points)
        fit.move_to(proposals.apply(chosen))
        fit.solve(1e-4)
        assert len(fit.points) <= count + effect.points
    assert fit.error + multiplier * len(fit.points) < 0.6 * before


def test_no_multiplier_takes_the_last_point():
    fit = solved(LINEAR_MODELS[0], 3)
    for sweep in range(5):
        proposals = propose(fit, prices.trained_prices(), 1e15, sweep)
        fit.move_to(proposals.apply(proposals.choose(1e15, 100)[0]))
        fit.solve(1e-4)
    assert len(fit.points) == 1


def test_refitted_prices_follow_the_bits_that_were_spent():
    points = random_points((90, 90), 1500)
    cheap, dear = (prices.refit_prices(points, np.full(1500, bits)) for bits in (5.0, 9.0))
    gap = prices.total_price(dear, points) - prices.total_price(cheap, points)
    assert gap == pytest.approx(4 * 1500, rel=0.02)
