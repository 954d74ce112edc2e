import numpy as np
import pytest

from inpaintcodec.format.prior import filter as prior
from inpaintcodec.format.prior.features import Setting
from inpaintcodec.model import Model
from inpaintcodec.runtime.parallel import use_threads
from tests.point_oracles import smooth_plane


def inputs(shape, count):
    planes = [smooth_plane(shape, seed) for seed in range(count)]
    masks = [np.random.default_rng(seed).random(shape) < 0.05 for seed in range(count)]
    return planes, masks, Setting(Model("tension", 1.0), 60.0, count)


def test_tiles_leave_no_seam(monkeypatch):
    arguments = inputs((150, 203), 3)
    whole = prior.corrections(*arguments)
    monkeypatch.setattr(prior, "_TILE", 64)
    np.testing.assert_allclose(prior.corrections(*arguments), whole, atol=0.02)


@pytest.mark.parametrize("threads", [2, 7])
def test_bands_change_no_bit(threads):
    arguments = inputs((214, 70), 3)
    changes = prior.corrections(*arguments)
    with use_threads(threads):
        np.testing.assert_array_equal(prior.corrections(*arguments), changes)
