"""What squared error and the score both overlook, at the default settings."""

import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage

from inpaintcodec import decode, encode, info

SHAPE = (120, 160)


def lossy_round_trip(pixels):
    data = encode(pixels)
    assert info(data).model != "exact"
    return decode(data)


def test_stars_of_one_pixel_keep_half_their_brightness():
    random = np.random.default_rng(1)
    sky = random.normal(8, 1.5, SHAPE).round().astype(np.uint8)
    stars = tuple(random.integers(3, side - 3, 30) for side in SHAPE)
    # So many levels that the picture is not stored exactly.
    sky[stars] = np.linspace(20, 255, 30)
    bright = sky > 120
    assert (lossy_round_trip(sky)[bright] >= sky[bright] / 2).all()


def test_a_scene_in_the_lowest_levels_can_be_brightened():
    image = Image.linear_gradient("L").resize(SHAPE[::-1]).point(lambda v: 30 + v // 3)
    draw = ImageDraw.Draw(image := image.convert("RGB"))
    draw.ellipse((10, 60, 60, 110), (200, 150, 90))
    draw.rectangle((90, 70, 150, 105), (40, 90, 190))
    draw.text((12, 8), "EXIT 27", "white", ImageFont.load_default(38))
    grain = np.random.default_rng(0).normal(0, 0.4, (*SHAPE, 3))
    scene = np.uint8(np.rint(np.asarray(image) * (12 / 255) + grain).clip(0, 12))
    lumas = [(one @ [0.299, 0.587, 0.114]).ravel() for one in (scene, lossy_round_trip(scene))]
    assert np.corrcoef(lumas)[0, 1] >= 0.9


@pytest.mark.parametrize("pure", [0, 255])
def test_a_pure_background_stays_pure(cat, pure):
    y, x = np.indices(SHAPE)
    cover = ((42 - np.hypot(y - 58, (x - 83) / 1.3)) / 4).clip(0, 1)[..., None]
    pixels = np.uint8(np.rint(cover * cat[40:160, 40:200] + (1 - cover) * pure))
    far = ndimage.distance_transform_edt(cover[..., 0] == 0) >= 8
    assert (lossy_round_trip(pixels)[far] == pure).all(axis=1).mean() >= 0.995
