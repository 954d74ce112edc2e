import numpy as np
import pytest
from scipy import ndimage

from inpaintcodec.errors import FormatError
from inpaintcodec.format.step_map import (
    HIGHEST_LEVEL,
    StepMap,
    decode_step_map,
    encode_step_map,
    grid_of,
)

SHAPE = (70, 97)


def random_map(octave, steepness, shape=SHAPE):
    grid = grid_of(shape, octave)
    levels = np.random.default_rng(0).integers(-HIGHEST_LEVEL, HIGHEST_LEVEL + 1, grid)
    return StepMap(octave, levels, steepness)


@pytest.mark.parametrize("shape", [SHAPE, (1, 1), (1, 700), (512, 512)])
@pytest.mark.parametrize(("octave", "steepness"), [(4, -8), (5, 0), (19, 7)])
def test_a_map_comes_back(shape, octave, steepness):
    original = random_map(octave, steepness, shape)
    back = decode_step_map(encode_step_map(original), shape)
    assert (back.octave, back.steepness) == (octave, steepness)
    np.testing.assert_array_equal(back.levels, original.levels)


@pytest.mark.parametrize(("octave", "steepness"), [(4, -8), (5, 3), (7, 0)])
def test_factors_are_the_bilinear_scale_times_a_power_of_the_area(octave, steepness):
    step_map, points = random_map(octave, steepness), np.argwhere(np.ones(SHAPE))
    areas = np.random.default_rng(1).integers(1, 5000, len(points))
    places = (points.T + 0.5) / 2**octave - 0.5
    scales = ndimage.map_coordinates(2 ** (step_map.levels / 2), places, order=1, mode="nearest")
    expected = scales * (areas / 16) ** (-steepness / 16)
    np.testing.assert_allclose(step_map.factors(points, areas), expected, rtol=1e-12)


def test_an_even_map_takes_few_bytes():
    assert len(encode_step_map(StepMap(4, np.full((32, 48), 3), 0))) <= 6


@pytest.mark.parametrize(
    "damage",
    [
        lambda section: section[:1],
        lambda section: section[: len(section) // 2],
        lambda section: section + bytes(4),
        lambda section: section[:1] + b"\xff" * (len(section) - 1),
    ],
    ids=["no stream", "short", "long", "a level too high"],
)
def test_a_damaged_section_is_refused(damage):
    with pytest.raises(FormatError, match="step map"):
        decode_step_map(damage(encode_step_map(random_map(4, 0))), SHAPE)
