import numpy as np
import pytest
from inpaintcodec.optimize.prior_gradient import descent

from inpaintcodec.encoder.distortion import SquaredError
from inpaintcodec.format.prior import filter as prior
from inpaintcodec.format.prior.features import Setting
from inpaintcodec.model import Model
from inpaintcodec.runtime.parallel import use_threads
from tests.point_oracles import smooth_plane


def inputs(shape, count):
    planes = [smooth_plane(shape, seed) for seed in range(count)]
    masks = [np.random.default_rng(seed).random(shape) < 0.05 for seed in range(count)]
    return planes, masks, Setting(Model("tension", 1.0), 60.0, count)


def descend(planes, masks, setting, goals, visible=None):
    return descent(planes, masks, setting, SquaredError(goals, visible).descent)


def test_tiles_leave_no_seam(monkeypatch):
    arguments = inputs((150, 203), 3)
    goals = [plane[::-1] for plane in arguments[0]]
    whole, (direction, error) = prior.corrections(*arguments), descend(*arguments, goals)
    monkeypatch.setattr(prior, "_TILE", 64)
    np.testing.assert_allclose(prior.corrections(*arguments), whole, atol=0.02)
    tiled, tiled_error = descend(*arguments, goals)
    # Rounding can flip a rectifier that is on its threshold.
    assert np.abs(np.subtract(tiled, direction)).mean() < 0.01
    assert tiled_error == pytest.approx(error, rel=1e-5)


@pytest.mark.parametrize("threads", [2, 7])
def test_bands_change_no_bit(threads):
    arguments = inputs((214, 70), 3)
    goals = [plane[::-1] for plane in arguments[0]]
    changes, (direction, error) = prior.corrections(*arguments), descend(*arguments, goals)
    with use_threads(threads):
        np.testing.assert_array_equal(prior.corrections(*arguments), changes)
        banded, banded_error = descend(*arguments, goals)
    np.testing.assert_array_equal(banded, direction)
    assert banded_error == error


@pytest.mark.parametrize(("shape", "count"), [((22, 31), 3), ((24, 24), 1)])
def test_the_gradient_equals_finite_differences(shape, count):
    planes, masks, setting = inputs(shape, count)
    goals = [plane + smooth_plane(shape, 9) / 9 - 14 for plane in planes]
    visible = smooth_plane(shape, 8) > 90
    direction = np.array(descend(planes, masks, setting, goals, visible)[0])
    misses = (np.subtract(goals, planes) - prior.corrections(planes, masks, setting)) * visible
    # Along the network's own share of the gradient, so that the identity cannot hide a fault.
    probe = (direction - misses) / np.abs(direction - misses).max()
    up, down = (
        descend(planes + sign * 0.05 * probe, masks, setting, goals, visible)[1] / 2
        for sign in (1, -1)
    )
    through_network = (down - up) / 0.1 - (misses * probe).sum()
    assert through_network == pytest.approx(((direction - misses) * probe).sum(), rel=0.05)
