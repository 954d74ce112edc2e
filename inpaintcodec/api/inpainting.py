"""Filling a picture from some of its pixels, with no file in between."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from inpaintcodec.errors import ImageError
from inpaintcodec.geometry.neighbours import points_of
from inpaintcodec.images.channels import colour_and_alpha, peak_of
from inpaintcodec.model import Model
from inpaintcodec.models.choose import inpainter_maker
from inpaintcodec.models.linear import TOLERANCE
from inpaintcodec.optimize.values import best_values
from inpaintcodec.runtime.parallel import map_planes, use_threads

_DEEP_TOLERANCE = 0.001  # Of the linear solvers for 16 bits, where it is a quarter of a step.


class Inpainted(NamedTuple):
    """The filled picture, and its MSE over the visible colour samples on a 0-255 scale."""

    pixels: np.ndarray
    mse: float


def random_mask(shape: tuple[int, ...], percent: float, seed: int) -> np.ndarray:
    """Draw ``percent`` of the pixels, and at least one."""
    area = shape[0] * shape[1]
    count = max(round(area * percent / 100), 1)
    return np.random.default_rng(seed).permutation(area).reshape(shape[:2]) < count


def inpaint_pixels(
    pixels: np.ndarray, mask: np.ndarray, model: Model, gvo: bool, threads: int | None = None
) -> Inpainted:
    """Fill each colour channel from its samples under ``mask``. Alpha is kept as it is.

    Fully transparent pixels have no colour, so they are not known even where the mask says so.
    With ``gvo``, the known samples first change to those that bring the result nearest to
    ``pixels``. Without it, no other sample has any effect on the result.
    """
    colour, alpha = colour_and_alpha(pixels)
    visible = np.ones(mask.shape, np.bool_) if alpha is None or not alpha.any() else alpha > 0
    known = np.logical_and(mask, visible)
    if not known.any():
        raise ImageError("the mask marks no visible pixel as known; known pixels are white")
    points, peak = points_of(known), peak_of(pixels)
    tolerance = TOLERANCE if peak == 255 else _DEEP_TOLERANCE
    result = pixels.copy().reshape(*mask.shape, -1)

    def fill_channel(channel: int) -> float:
        plane = colour[..., channel] * (255 / peak)
        inpainter = make_inpainter(points)
        filled = inpainter.fill(plane[known])
        if gvo:
            filled = inpainter.fill(best_values(model, np.where(visible, plane, filled), points))
        result[..., channel] = np.rint(filled * (peak / 255)).clip(0, peak)
        return float(np.square(result[..., channel] * (255 / peak) - plane)[visible].mean())

    with use_threads(threads):
        make_inpainter = inpainter_maker(model, mask.shape, tolerance)
        errors = map_planes(fill_channel, range(colour.shape[2]), mask.shape)
    return Inpainted(result.reshape(pixels.shape), sum(errors) / len(errors))
