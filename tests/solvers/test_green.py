import numpy as np
import pytest

from inpaintcodec.solvers.green import Green
from tests.point_oracles import laplacian, random_points

SHAPES = [(1, 1), (1, 40), (40, 1), (7, 13), (32, 37), (37, 32), (5, 70), (70, 3)]
SHIFTS = [(0.0,), (0.0, 0.0), (0.0, 0.3), (0.01, 0.01, 2.0, 2.0)]


def dense_green(shape, shifts):
    eigenvalues, vectors = np.linalg.eigh(laplacian(shape).toarray())
    spectrum = np.prod([1 / (eigenvalues[1:] + shift) for shift in shifts], axis=0)
    return (vectors[:, 1:] * spectrum) @ vectors[:, 1:].T


@pytest.mark.parametrize("shifts", SHIFTS)
@pytest.mark.parametrize("shape", SHAPES)
def test_apply_spread_and_table_equal_the_dense_pseudo_inverse(shape, shifts):
    green, matrix = Green(shape, shifts), dense_green(shape, shifts)
    close = {"atol": 1e-9 * (1 + np.abs(matrix).max()), "rtol": 1e-8}
    image = np.random.default_rng(0).standard_normal(shape)
    np.testing.assert_allclose(green.apply(image).ravel(), matrix @ image.ravel(), **close)

    points = random_points(shape, 5)
    indices, weights = np.ravel_multi_index(points.T, shape), np.arange(len(points)) - 1.5
    np.testing.assert_allclose(
        green.spread(points, weights).ravel(), matrix[:, indices] @ weights, **close
    )

    gaps = np.abs(points[:, None] - points)
    sums = points[:, None] + points + 1
    sums = np.minimum(sums, 2 * np.array(shape) - sums)
    entries = sum(green.table.far[y[..., 0], x[..., 1]] for y in (gaps, sums) for x in (gaps, sums))
    np.testing.assert_allclose(entries, matrix[np.ix_(indices, indices)], **close)
