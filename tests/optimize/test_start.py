import tracemalloc

import numpy as np
import pytest

from inpaintcodec.api.inpainting import inpaint_pixels
from inpaintcodec.model import Model
from inpaintcodec.optimize.start import relaxed_start
from tests.pixel_oracles import blobs


@pytest.mark.parametrize("iterations", [0, 1, 5, 30])
@pytest.mark.parametrize("density", [0.01, 0.05, 0.3])
def test_lands_near_the_density(density, iterations):
    c = relaxed_start(blobs((97, 83)), density, iterations, 0.01)
    assert c.dtype == np.float32
    assert 0 <= c.min() <= c.max() < 1
    assert np.mean(c > 0.01) == pytest.approx(density, rel=0.2)


@pytest.mark.parametrize("shape", [(1, 1), (1, 2), (1, 61), (61, 1), (2, 3), (3, 200)])
@pytest.mark.parametrize("density", [0.0, 0.1, 1.0])
def test_any_shape_gets_a_finite_mask_with_a_point(shape, density):
    c = relaxed_start(blobs(shape), density, 10, 0.01)
    assert c.shape == shape
    assert np.isfinite(c).all()
    assert (c > 0.01).any()


def test_a_flat_plane_needs_one_point():
    c = relaxed_start(np.full((20, 30), 77, np.float32), 0.1, 10, 0.01)
    assert np.count_nonzero(c) == 1


def test_reports_each_iteration():
    rows = []
    c = relaxed_start(blobs((40, 40)), 0.05, 7, 0.01, lambda *row: rows.append(row))
    assert [row[0] for row in rows] == list(range(1, 8))
    assert rows[-1][2] == pytest.approx(100 * np.mean(c > 0.01))


def test_needs_under_sixty_bytes_a_pixel():
    plane = blobs((400, 400))
    relaxed_start(plane[:9, :9], 0.05, 2, 0.01)
    tracemalloc.start()
    relaxed_start(plane, 0.05, 4, 0.01)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak / plane.size < 60


def test_iterations_improve_on_the_dither():
    plane = blobs((64, 64))

    def error(iterations):
        mask = relaxed_start(plane, 0.04, iterations, 0.01) > 0.01
        return inpaint_pixels(plane.astype(np.uint8), mask, Model("laplacian"), gvo=True).mse

    assert error(30) < 0.8 * error(0)
