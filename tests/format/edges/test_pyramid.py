import numpy as np
import pytest
from scipy.sparse.csgraph import connected_components

from inpaintcodec.format.edges.graphs import pixel_links
from inpaintcodec.format.edges.pixel_sweep import INERTIA, PixelSweep
from inpaintcodec.format.edges.pyramid import LEVELS, Pyramid, _sweep, contrast


def random_cracks(random, shape, share):
    cracks = random.random((2, *shape)) < share
    cracks[0, :, -1] = cracks[1, -1] = False
    return cracks


def dense_diffusion(cracks, region_values, sources, step):
    """Every level built straight from the pixels, with dense matrices."""
    height, width = cracks.shape[1:]
    rows, columns = np.divmod(np.arange(height * width), width)
    linked = np.zeros((height * width,) * 2)
    for at, (y, x) in enumerate(zip(rows, columns, strict=True)):
        if x + 1 < width and not cracks[0, y, x]:
            linked[at, at + 1] = linked[at + 1, at] = 1
        if y + 1 < height and not cracks[1, y, x]:
            linked[at, at + width] = linked[at + width, at] = 1
    pixels = region_values[connected_components(linked)[1]]
    for level in reversed(range(LEVELS)):
        block = (rows >> level) * width + (columns >> level)
        count, node = connected_components(linked * (block[:, None] == block))
        member = np.eye(count)[node]
        area, weights = member.sum(axis=0), member.T @ linked @ member
        np.fill_diagonal(weights, 2 * area / 2**level)
        field = pixels @ member / area + bool(level) * sources[level] * 3 * step / np.sqrt(area)
        for _ in range(2):
            field = weights @ field / weights.sum(axis=1)
        pixels = field[node]
    return pixels.reshape(height, width)


@pytest.mark.parametrize("shape", [(1, 1), (1, 9), (7, 1), (13, 18), (2, 140)])
@pytest.mark.parametrize("share", [0, 0.3, 1])
def test_diffusion_matches_dense_matrices(shape, share):
    random = np.random.default_rng(1)
    pyramid = Pyramid(random_cracks(random, shape, share))
    symbols = pyramid.blank()
    for numbers in (symbols.regions, *symbols.sources):
        numbers[:] = random.integers(-5, 6, len(numbers))
    values = symbols.regions * 2.0 ** pyramid.region_exponents(7.0)
    expected = dense_diffusion(pyramid.cracks, values, symbols.sources, 7.0)
    np.testing.assert_allclose(pyramid.diffuse(symbols, 7.0), expected, atol=1e-9)


def test_the_pixels_are_swept_as_their_matrix_would_sweep_them():
    random = np.random.default_rng(2)
    cracks, field = random_cracks(random, (13, 18), 0.3), random.normal(size=13 * 18)
    matrix = _sweep(pixel_links(~cracks), np.full(len(field), INERTIA))
    np.testing.assert_allclose(PixelSweep(cracks) @ field, matrix @ field, rtol=0, atol=1e-15)


def test_nothing_crosses_a_crack():
    cracks = np.zeros((2, 20, 30), bool)
    cracks[0, :, 10] = True
    pyramid = Pyramid(cracks)
    symbols = pyramid.blank()
    for level, sources in zip(pyramid.levels, symbols.sources, strict=True):
        sources[level.first_pixel % 30 <= 10] = 1
    plane = pyramid.diffuse(symbols, 4.0)
    assert (plane[:, :11] > 0).all() and not plane[:, 11:].any()


def test_a_larger_region_has_a_finer_step():
    cracks = np.zeros((2, 1, 18), bool)
    cracks[0, 0, 0] = True
    assert Pyramid(cracks).region_exponents(8.0).tolist() == [3, 0]


def test_contrast_is_the_mean_jump_across_cracks():
    cracks = np.zeros((2, 2, 2), bool)
    cracks[:, 0, 0] = True
    found = contrast(np.array([[1.0, 5.0], [9.0, 100.0]]), cracks)
    assert found.tolist() == [[6, -4], [-8, 0]]
