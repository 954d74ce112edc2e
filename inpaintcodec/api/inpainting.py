"""Filling a picture from some of its pixels, with no file in between."""

from typing import Any, NamedTuple

import numpy as np

from inpaintcodec.api.arguments import as_picture
from inpaintcodec.errors import ImageError
from inpaintcodec.geometry.neighbours import points_of
from inpaintcodec.images.channels import colour_and_alpha, peak_of
from inpaintcodec.model import Model
from inpaintcodec.models.choose import inpainter_maker
from inpaintcodec.models.linear import TOLERANCE
from inpaintcodec.optimize.values import best_values
from inpaintcodec.options import DEFAULT_MAX_PIXELS
from inpaintcodec.picture import Picture
from inpaintcodec.runtime.parallel import map_planes, use_threads

_DEEP_TOLERANCE = 0.001  # Of the linear solvers for 16 bits, where it is a quarter of a step.
_LARGEST_FLOAT = 1e5  # In grey levels. The solvers work partly in single precision.


class Inpainted(NamedTuple):
    """The filled picture, and its MSE over the visible colour samples on a 0-255 scale."""

    pixels: np.ndarray
    mse: float


def as_picture_or_floats(
    image: Any, frame: int | None = None, max_pixels: int = DEFAULT_MAX_PIXELS
) -> Picture:
    """Like ``as_picture``, but an array of floats is taken as it is, for grey levels."""
    if not (isinstance(image, np.ndarray) and image.dtype.kind == "f"):
        return as_picture(image, frame, max_pixels=max_pixels)
    blank = as_picture(np.broadcast_to(np.uint8(0), image.shape), frame, max_pixels=max_pixels)
    return Picture(np.asarray(image).reshape(blank.pixels.shape))


def check_floats(samples: np.ndarray) -> None:
    """Raise ``ImageError`` for NaN, and for what is far off the scale of 0 to 255."""
    if not (largest := float(np.abs(samples).max())) <= _LARGEST_FLOAT:
        raise ImageError(f"floats are grey levels on a scale of 0 to 255, but one is {largest:g}")


def random_mask(shape: tuple[int, ...], percent: float, seed: int) -> np.ndarray:
    """Draw ``percent`` of the pixels, and at least one."""
    area = shape[0] * shape[1]
    count = max(round(area * float(percent) / 100), 1)
    return np.random.default_rng(seed).permutation(area).reshape(shape[:2]) < count


def inpaint_pixels(
    pixels: np.ndarray, mask: np.ndarray, model: Model, gvo: bool, threads: int | None = None
) -> Inpainted:
    """Fill each colour channel from its samples under ``mask``. Alpha is kept as it is.

    Fully transparent pixels have no colour, so they are not known even where the mask says so.
    With ``gvo``, the known samples first change to those that bring the result nearest to
    ``pixels``. Without it, no other sample has any effect on the result. Floats are neither
    rounded nor clipped.
    """
    colour, alpha = colour_and_alpha(pixels)
    visible = np.ones(mask.shape, np.bool_) if alpha is None or not alpha.any() else alpha > 0
    known = np.logical_and(mask, visible)
    if not known.any():
        raise ImageError("the mask marks no visible pixel as known; known pixels are white")
    is_float = pixels.dtype.kind == "f"
    points, peak = points_of(known), 255 if is_float else peak_of(pixels)
    tolerance = TOLERANCE if peak == 255 else _DEEP_TOLERANCE
    if is_float:
        check_floats(used := colour[visible if gvo else known])
        tolerance = _DEEP_TOLERANCE * max(float(np.abs(used).max()), 1e-6) / 255
    result = pixels.copy().reshape(*mask.shape, -1)

    def fill_channel(channel: int) -> float:
        plane = colour[..., channel].astype(np.float64) * (255 / peak)
        inpainter = make_inpainter(points)
        filled = inpainter.fill(plane[known])
        if gvo:
            filled = inpainter.fill(best_values(model, np.where(visible, plane, filled), points))
        result[..., channel] = filled if is_float else np.rint(filled * (peak / 255)).clip(0, peak)
        return float(np.square(result[..., channel] * (255 / peak) - plane)[visible].mean())

    with use_threads(threads):
        make_inpainter = inpainter_maker(model, mask.shape, tolerance)
        errors = map_planes(fill_channel, range(colour.shape[2]), mask.shape)
    return Inpainted(result.reshape(pixels.shape), sum(errors) / len(errors))
