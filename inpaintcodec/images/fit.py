"""Scaling a picture down to fit a box."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from PIL import Image

from inpaintcodec.images.channels import colour_and_alpha, peak_of, with_alpha
from inpaintcodec.images.colour_spaces import colour_space, has_unusable_code_points
from inpaintcodec.images.exif import Exif
from inpaintcodec.images.profiles import srgb_to_linear
from inpaintcodec.images.resolution import put_resolution, resolution_among
from inpaintcodec.images.tags import true_tags
from inpaintcodec.options import Box
from inpaintcodec.picture import Metadata, Picture

_Shrink = Callable[[np.ndarray], np.ndarray]


def fitted_shape(shape: tuple[int, ...], box: Box) -> tuple[int, int]:
    """Return the largest height and width within ``box`` that keep the aspect, and do not grow."""
    scale = min(box.height / shape[0], box.width / shape[1], 1)
    return max(round(shape[0] * scale), 1), max(round(shape[1] * scale), 1)


def fitted(picture: Picture, box: Box, no_data: int | None = None) -> Picture:
    """Average light, not samples. Hidden pixels and those of ``no_data`` tint no neighbour."""
    pixels = picture.pixels
    if (shape := fitted_shape(pixels.shape, box)) == pixels.shape[:2]:
        return picture
    (colour, alpha), peak = colour_and_alpha(pixels), peak_of(pixels)
    # Measurements are averaged as they are, by a filter that invents no value beyond them.
    measured = no_data is not None or (colour.shape[2] == 1 and pixels.itemsize == 2)
    levels = np.arange(peak + 1) / peak
    light = (levels if measured else _light_of(levels, picture.metadata)).astype(np.float32)
    kernel = Image.Resampling.BOX if measured else Image.Resampling.LANCZOS

    def shrink(plane: np.ndarray) -> np.ndarray:
        return shrunk(plane, shape, kernel)

    cover = None if alpha is None else alpha / np.float32(peak)
    weights = cover
    if no_data is not None:
        weights = (colour[..., 0] != no_data) * (np.float32(1) if cover is None else cover)
    small = _weighted_means(colour, light, weights, shrink).astype(pixels.dtype)
    if no_data is not None:
        small[small == no_data] = no_data + 1 if no_data < peak else no_data - 1
        small[shrink(colour[..., 0] == no_data) > 0.5] = no_data
    if cover is not None:
        alpha = np.rint(shrink(cover).clip(0, 1) * peak).astype(pixels.dtype)
    metadata = _scaled_tags(picture.metadata, pixels.shape, shape)
    return replace(picture, pixels=with_alpha(small, alpha), metadata=metadata)


def shrunk(
    plane: np.ndarray, shape: tuple[int, int], kernel: Image.Resampling = Image.Resampling.BOX
) -> np.ndarray:
    """Return a plane in a smaller ``shape``, as float32."""
    image = Image.fromarray(np.ascontiguousarray(plane, np.float32))
    return np.asarray(image.resize(shape[::-1], kernel))


def _weighted_means(
    colour: np.ndarray, light: np.ndarray, weights: np.ndarray | None, shrink: _Shrink
) -> np.ndarray:
    """Return the samples whose ``light`` is nearest to the weighted mean of each channel's."""
    total = 1.0 if weights is None else np.maximum(shrink(weights), 1e-6)
    halfway, channels = (light[1:] + light[:-1]) / 2, []
    for channel in np.moveaxis(colour, 2, 0):
        mean = shrink(light[channel] if weights is None else light[channel] * weights) / total
        channels.append(np.searchsorted(halfway, mean))
    return np.dstack(channels)


def _light_of(levels: np.ndarray, metadata: Metadata) -> np.ndarray:
    """An ICC profile or an HDR curve counts as sRGB's, which is near to nearly all of them."""
    unknown = metadata.icc or has_unusable_code_points(metadata.png_chunks)
    gamma = None if unknown else colour_space(metadata.png_chunks).gamma
    # A steeper curve would merge the darkest levels in float32.
    return levels ** min(max(gamma, 1 / 3), 3) if gamma else srgb_to_linear(levels)


def _scaled_tags(metadata: Metadata, old: tuple[int, ...], new: tuple[int, int]) -> Metadata:
    """Lower the resolution with the size, so that the picture prints as large as before."""
    exif = Exif.parse(metadata.exif)
    resolution = resolution_among(exif.main) if exif else None
    if exif and resolution and resolution.has_unit and not resolution.is_placeholder:
        scale = max(new) / max(old[:2])
        put_resolution(
            exif.main, resolution._replace(x=resolution.x * scale, y=resolution.y * scale)
        )
        metadata = replace(metadata, exif=exif.tobytes())
    return true_tags(metadata, new[1], new[0])
