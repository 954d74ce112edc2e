import random
from dataclasses import replace

import numpy as np
import pytest

from inpaintcodec import decode
from inpaintcodec.errors import LimitError, SolverError
from inpaintcodec.geometry.neighbours import points_of
from inpaintcodec.model import PARAMETER_RANGES, Model
from inpaintcodec.models import tv
from inpaintcodec.models.tv import TvInpainter
from tests.format.wild_files import random_header, wild_file
from tests.pixel_oracles import blobs, tv_inpainting


def sample(shape, epsilon=0.05):
    mask = np.random.default_rng(0).random(shape) < 0.1
    mask[0, 0] = True
    plane = 2.0 * blobs(shape).astype(np.float64) - 150  # Chroma is signed, and luma passes 255.
    return TvInpainter(epsilon, shape, points_of(mask)), plane, mask


@pytest.mark.parametrize(
    ("shape", "epsilon"),
    [((19, 23), 0.05), ((13, 11), 0.01), ((19, 23), 10), ((1, 40), 0.05), ((40, 1), 0.05)],
)
def test_fill_matches_direct_solves(shape, epsilon):
    inpainter, plane, mask = sample(shape, epsilon)
    filled = inpainter.fill(plane[mask])
    assert np.array_equal(filled[mask], plane[mask])
    assert np.abs(filled - tv_inpainting(plane, mask, epsilon)).max() < 0.05


@pytest.mark.parametrize("shape", [(1, 1), (7, 5)])
def test_one_point_gives_a_flat_plane(shape):
    filled = TvInpainter(0.05, shape, np.zeros((1, 2), np.int32)).fill(np.array([-7.0]))
    assert filled == pytest.approx(np.full(shape, -7.0))


def test_a_warm_start_ends_where_a_cold_one_does():
    (warm, plane, mask), (cold, _, _) = sample((30, 30)), sample((30, 30))
    warm.fill(-plane[mask])
    assert np.abs(warm.fill(plane[mask]) - cold.fill(plane[mask])).max() < 0.02


def test_pull_back_matches_finite_differences(monkeypatch):
    monkeypatch.setattr(tv, "TOLERANCE", 1e-5)
    inpainter, plane, mask = sample((20, 20))
    rng = np.random.default_rng(1)
    weights, direction = rng.random(plane.shape), rng.normal(size=mask.sum()) / 100
    ahead, behind = (inpainter.fill(plane[mask] + sign * direction) for sign in (1, -1))
    inpainter.fill(plane[mask])
    assert inpainter.pull_back(weights) @ direction == pytest.approx(
        np.sum(weights * (ahead - behind)) / 2, rel=0.01
    )


@pytest.mark.parametrize("value", [np.nan, np.inf, 1e30])
def test_absurd_values_are_refused(value):
    inpainter, plane, mask = sample((20, 20))
    with pytest.raises(SolverError):
        inpainter.fill(np.append(plane[mask][1:], value))


def test_a_solve_that_cannot_converge_fails_and_leaves_no_trace(monkeypatch):
    (inpainter, plane, mask), (fresh, _, _) = sample((20, 20)), sample((20, 20))
    with monkeypatch.context() as patch, pytest.raises(SolverError):
        patch.setattr("inpaintcodec.solvers.newton.MAX_STEPS", 1)
        inpainter.fill(-plane[mask])
    assert np.array_equal(inpainter.fill(plane[mask]), fresh.fill(plane[mask]))


def test_a_plane_beyond_the_memory_is_refused(monkeypatch):
    monkeypatch.setattr("inpaintcodec.runtime.limits.memory_bytes", lambda: 1_000_000)
    with pytest.raises(LimitError):
        sample((100, 100))


@pytest.mark.parametrize("seed", range(8))
def test_wild_values_converge_at_the_least_epsilon(seed):
    rng = random.Random(seed)
    header = replace(random_header(rng, "tv"), model=Model("tv", PARAMETER_RANGES["tv"][0]))
    assert decode(wild_file(rng, header), threads=1).shape[:2] == (header.height, header.width)


def test_the_factorised_hessian_is_that_of_the_kernel():
    generator = np.random.default_rng(1)
    tensor = generator.uniform([[[1]], [[-0.5]], [[1]]], [[[2]], [[0.5]], [[2]]], (3, 5, 7))
    diagonal, load = generator.random((2, 5, 7))
    solution = tv._solve_by_factors(tensor, diagonal, load).astype(np.float32)
    product = tv.Hessian(tensor.astype(np.float32), diagonal).apply(solution)
    np.testing.assert_allclose(product, load, atol=1e-4)


@pytest.mark.parametrize("seed", [2765, 3065, 4568, 15707])
def test_narrow_planes_on_which_single_precision_stalls_are_solved(seed):
    rng = random.Random(seed)
    header = random_header(rng)
    assert header.model == Model("tv", PARAMETER_RANGES["tv"][0])
    assert decode(wild_file(rng, header), threads=1).shape[:2] == (header.height, header.width)
