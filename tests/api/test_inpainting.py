import numpy as np
import pytest

from inpaintcodec import inpaint
from inpaintcodec.api.inpainting import inpaint_pixels, random_mask
from inpaintcodec.errors import ImageError
from inpaintcodec.model import Model

MODELS = [Model("laplacian"), Model("biharmonic"), Model("tension", 1.0), Model("tv", 0.05)]


@pytest.fixture
def mask(small_photograph):
    return random_mask(small_photograph.shape, 15, seed=0)


def test_random_masks_have_the_exact_count_and_follow_the_seed():
    assert random_mask((30, 20), 10, 1).sum() == 60
    assert random_mask((3, 2), 0.01, 1).sum() == 1
    assert np.array_equal(random_mask((30, 20), 10, 1), random_mask((30, 20), 10, 1))
    assert not np.array_equal(random_mask((30, 20), 10, 1), random_mask((30, 20), 10, 2))


@pytest.mark.parametrize("model", MODELS)
def test_only_known_pixels_count_and_gvo_helps(small_photograph, mask, model):
    filled = inpaint_pixels(small_photograph, mask, model, gvo=False)
    assert np.array_equal(filled.pixels[mask], small_photograph[mask])
    assert filled.mse == pytest.approx(np.mean((filled.pixels - small_photograph.astype(int)) ** 2))
    damaged = small_photograph * mask[..., None]
    assert np.array_equal(inpaint_pixels(damaged, mask, model, gvo=False).pixels, filled.pixels)
    assert inpaint_pixels(small_photograph, mask, model, gvo=True).mse < 0.9 * filled.mse


def test_sixteen_bits_keep_their_depth_and_the_scale_of_the_mse(small_photograph, mask):
    grey = small_photograph[..., 1]
    shallow = inpaint_pixels(grey, mask, MODELS[0], gvo=False)
    deep = inpaint_pixels(grey * np.uint16(257), mask, MODELS[0], gvo=False)
    assert deep.pixels.dtype == np.uint16
    assert deep.pixels.shape == grey.shape
    assert deep.mse == pytest.approx(shallow.mse, rel=0.01)


def test_alpha_is_kept_and_hidden_colours_have_no_effect(small_photograph, mask):
    pixels = np.dstack([small_photograph, np.full(mask.shape, 200, np.uint8)])
    pixels[:10, :, 3] = 0
    first = inpaint_pixels(pixels, mask, MODELS[0], gvo=True)
    pixels[:10, :, :3] = 255
    second = inpaint_pixels(pixels, mask, MODELS[0], gvo=True)
    assert np.array_equal(first.pixels[..., 3], pixels[..., 3])
    assert np.array_equal(first.pixels, second.pixels)
    assert first.mse == second.mse


def test_an_empty_mask_is_refused(small_photograph, mask):
    with pytest.raises(ImageError, match="no visible pixel"):
        inpaint_pixels(small_photograph, mask & False, MODELS[0], gvo=False)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_floats_are_what_integers_are_rounded_from(small_photograph, mask, model, dtype):
    filled = inpaint(small_photograph.astype(dtype), mask, model=model.name)
    assert (filled.dtype, filled.shape) == (dtype, small_photograph.shape)
    assert np.array_equal(filled[mask], small_photograph[mask])
    assert np.abs(filled - np.rint(filled)).mean() > 0.1
    rounded = inpaint(small_photograph, mask, model=model.name)
    assert np.abs(filled.clip(0, 255) - rounded).max() < 0.75


@pytest.mark.parametrize("gvo", [False, True])
@pytest.mark.parametrize(("scale", "shift"), [(3, -200), (1 / 255, 0), (257, 0)])
def test_floats_are_not_clipped_and_keep_their_precision(small_photograph, mask, scale, shift, gvo):
    image = small_photograph.astype(float)
    moved = inpaint(scale * image + shift, mask, gvo=gvo)
    assert (moved - shift) / scale == pytest.approx(inpaint(image, mask, gvo=gvo), abs=0.05)


def test_unknown_floats_may_be_nan_unless_gvo_reads_them(small_photograph, mask):
    image = small_photograph[..., 0].astype(float)
    holes = np.where(mask, image, np.nan)
    assert np.array_equal(inpaint(holes, mask), inpaint(image, mask))
    for options in ({"mask": mask, "gvo": True}, {"mask": ~mask}):
        with pytest.raises(ImageError, match="one is nan"):
            inpaint(holes, **options)
