import tracemalloc

import numpy as np
import pytest

from inpaintcodec.model import Model
from inpaintcodec.models.linear import LinearInpainter
from inpaintcodec.optimize import gvo
from inpaintcodec.optimize.gvo import GreyValues, Kernels
from tests.point_oracles import (
    LINEAR_MODELS,
    least_squares,
    random_points,
    smooth_plane,
    weighted_least_squares,
)


@pytest.mark.parametrize(("shape", "count"), [((29, 34), 70), ((1, 60), 9), ((8, 8), 1)])
@pytest.mark.parametrize("model", LINEAR_MODELS)
def test_gvo_equals_dense_least_squares_also_after_the_mask_changes(model, shape, count):
    plane = smooth_plane(shape)
    fit = GreyValues(Kernels(model, shape), plane, random_points(shape, count + 5))
    fit.solve(1e-2)
    for points in (random_points(shape, count), random_points(shape, count, seed=1)):
        fit.move_to(points, np.zeros(len(points)))
        fit.solve(1e-9)
        values, error = least_squares(model, plane, points)
        assert fit.error == pytest.approx(error, rel=1e-5)
        np.testing.assert_allclose(fit.values(), values, atol=0.02)


@pytest.mark.parametrize("tension", [0.3, 1.0])
def test_weighted_gvo_equals_the_dense_solution(tension):
    model, shape = Model("tension", tension), (19, 24)
    plane, points = smooth_plane(shape), random_points(shape, 40)
    importance = np.exp(smooth_plane(shape, 1) / 60 - 2)
    fit = GreyValues(Kernels(model, shape, importance, pole=0.15), plane, points)
    fit.solve(1e-9)
    values, errors = weighted_least_squares(model, plane, points, 0.15)
    assert np.abs(values - least_squares(model, plane, points)[0]).max() > 1
    np.testing.assert_allclose(fit.values(), values, atol=0.02)
    assert fit.error == pytest.approx((importance * errors).sum(), rel=1e-4)


def test_the_screened_biharmonic_kernel_gives_values_that_suit_the_true_one():
    model, shape = LINEAR_MODELS[1], (384, 640)
    plane, points = smooth_plane(shape), random_points(shape, 6000)
    fit = GreyValues(Kernels(model, shape), plane, points)
    fit.solve(1e-4)
    assert fit.kernels.single.shifts[0] > 0
    error = np.square(LinearInpainter(model, shape, points).fill(fit.values()) - plane).sum()
    assert error == pytest.approx(fit.error, rel=2e-3)


def test_a_last_solve_and_a_large_mask_free_the_preconditioner(monkeypatch):
    shape = (96, 128)
    kernels, plane = Kernels(LINEAR_MODELS[0], shape), smooth_plane(shape)
    points = random_points(shape, 3000)

    def values_and_bytes_held(release=False):
        tracemalloc.start()
        fit = GreyValues(kernels, plane, points)
        fit.solve(1e-2)
        fit.solve(1e-6)
        if release:
            fit.release()
        held, _ = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return fit.values(), held

    values_and_bytes_held()  # Compiles, and fills the kernels' tables.
    expected, keeping = values_and_bytes_held()
    after_last = values_and_bytes_held(release=True)
    monkeypatch.setattr(gvo, "_MOST_POINTS_KEPT", len(points) - 1)
    for values, held in (after_last, values_and_bytes_held()):
        np.testing.assert_allclose(values, expected, atol=0.2)
        assert held < keeping / 2
