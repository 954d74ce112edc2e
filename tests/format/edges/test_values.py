import numpy as np
import pytest

from inpaintcodec.encoder.routes.edges.blends import round_blends
from inpaintcodec.format.edges import pixel_sweep
from inpaintcodec.format.edges.pyramid import Pyramid
from inpaintcodec.format.edges.values import (
    LARGEST_SOURCE,
    MOST_SHADES,
    REGION_RANGE,
    EdgeValues,
    decode_edge_values,
    encode_edge_values,
)


def random_pyramid(random, shape):
    cracks = random.random((2, *shape)) < 0.4
    cracks[0, :, -1] = cracks[1, -1] = False
    return Pyramid(cracks)


def beside_cracks(pyramid):
    right, below = pyramid.cracks
    return right | below | np.roll(right, 1, 1) | np.roll(below, 1, 0)


def random_symbols(random, pyramid, step):
    symbols = pyramid.blank()
    reach = (REGION_RANGE * 0.5 ** pyramid.region_exponents(step)).astype(int)
    symbols.regions[:] = random.integers(-reach, reach)
    for number, (level, sources) in enumerate(zip(pyramid.levels, symbols.sources, strict=True)):
        sizes = random.choice([0, 0, 0, 1, -1, 2, -37, LARGEST_SOURCE], len(sources))
        sources[:] = sizes * (number == 0 or np.diff(level.sweep.indptr) > 1)
    return symbols


@pytest.mark.parametrize("shape", [(1, 1), (1, 7), (19, 26)])
@pytest.mark.parametrize(("step", "shades"), [(1e-4, MOST_SHADES), (20.0, 5), (6e4, 0)])
def test_any_values_come_back(shape, step, shades):
    random = np.random.default_rng(5)
    pyramid = random_pyramid(random, shape)
    blends = random.integers(0, shades + 1, shape) * beside_cracks(pyramid)
    planes = [random_symbols(random, pyramid, step) for _ in range(3)]
    expected = [np.concatenate([plane.regions, *plane.sources]) for plane in planes]
    data = encode_edge_values(EdgeValues(planes, shades, blends), pyramid, step)
    found = decode_edge_values(data, pyramid, step, 3)
    assert found.shades == shades
    np.testing.assert_array_equal(found.blends, blends)
    for plane, numbers in zip(found.planes, expected, strict=True):
        np.testing.assert_array_equal(np.concatenate([plane.regions, *plane.sources]), numbers)


def test_the_bands_of_the_pixels_do_not_change_the_stream(monkeypatch):
    random = np.random.default_rng(7)
    pyramid = random_pyramid(random, (19, 26))
    values = EdgeValues([random_symbols(random, pyramid, 20.0)], 0, np.zeros((19, 26), np.int32))
    whole = encode_edge_values(values, pyramid, 20.0)
    monkeypatch.setattr(pixel_sweep, "_BAND_PIXELS", 100)
    assert encode_edge_values(values, pyramid, 20.0) == whole


def test_blends_round_to_the_nearest_only_where_it_matters():
    random = np.random.default_rng(6)
    pyramid = random_pyramid(random, (20, 20))
    ideal = random.uniform(0, 4, (20, 20)) * beside_cracks(pyramid)
    careful = round_blends(ideal, np.full((20, 20), 1e6), 8, pyramid)
    np.testing.assert_array_equal(careful, np.rint(ideal))
    assert not round_blends(ideal, np.zeros((20, 20)), 8, pyramid).any()
