"""Scaling a picture down to fit a box."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from inpaintcodec.geometry.resampling import resampled
from inpaintcodec.images.channels import colour_and_alpha, peak_of, with_alpha
from inpaintcodec.images.colour_spaces import colour_space
from inpaintcodec.images.exif import Exif
from inpaintcodec.images.geo import reframed
from inpaintcodec.images.profiles import srgb_to_linear, to_srgb
from inpaintcodec.images.resolution import Resolution, put_resolution, resolution_among
from inpaintcodec.images.tags import true_tags
from inpaintcodec.measurements.values import is_measurement, is_valid, nearest
from inpaintcodec.options import Box
from inpaintcodec.picture import Metadata, Picture

_Shrink = Callable[[np.ndarray], np.ndarray]

# The code points of the HDR curves, in ITU-T H.273.
_PQ, _HLG = 16, 18
_LEAST_SLOPE = 0.01


def fitted_shape(shape: tuple[int, ...], box: Box) -> tuple[int, int]:
    """Return the largest height and width within ``box`` that keep the aspect, and do not grow."""
    scale = min(box.height / shape[0], box.width / shape[1], 1)
    return max(round(shape[0] * scale), 1), max(round(shape[1] * scale), 1)


def fitted(picture: Picture, box: Box, no_data: float | None = None) -> Picture:
    """Average light, not samples. Hidden pixels and those of ``no_data`` tint no neighbour."""
    pixels = picture.pixels
    if (shape := fitted_shape(pixels.shape, box)) == pixels.shape[:2]:
        return picture
    metadata = scaled_tags(picture.metadata, pixels.shape, shape)
    if is_measurement(pixels):
        return replace(picture, pixels=_mean_values(pixels, shape, no_data), metadata=metadata)
    (colour, alpha), peak = colour_and_alpha(pixels), peak_of(pixels)
    # Measurements are averaged as they are, by a filter that invents no value beyond them.
    measured = no_data is not None or (colour.shape[2] == 1 and pixels.itemsize == 2)
    is_light = not measured or (no_data is None and _declares_curve(metadata))
    levels = np.arange(peak + 1) / peak
    light = (_light_of(levels, metadata) if is_light else levels).astype(np.float32)
    kernel = "BOX" if measured else "LANCZOS"
    if measured and no_data is None and np.ptp(colour) == peak:
        kernel = "BILINEAR"  # Ink on paper: a box would turn a halftone into moiré.
    shrink = partial(resampled, shape=shape, kernel=kernel)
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
    return replace(picture, pixels=with_alpha(small, alpha), metadata=metadata)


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


def _mean_values(values: np.ndarray, shape: tuple[int, int], no_data: float | None) -> np.ndarray:
    """Average the valid values of each cell. A cell of mostly others takes one of those."""
    tops, lefts = (
        np.rint(np.arange(new) * (old / new)).astype(int)
        for old, new in zip(values.shape, shape, strict=True)
    )

    def over_cells(combine: np.ufunc, plane: np.ndarray) -> np.ndarray:
        return combine.reduceat(combine.reduceat(plane, tops, 0), lefts, 1)

    valid = is_valid(values, no_data)
    areas = np.outer(np.diff(tops, append=len(values)), np.diff(lefts, append=values.shape[1]))
    counts = over_cells(np.add, valid.astype(np.int32))
    scale = 2.0 ** int(areas.max()).bit_length()  # Sums of the greatest floats stay finite.
    sums = over_cells(np.add, np.divide(np.where(valid, values, 0), scale, dtype=np.float64))
    with np.errstate(over="ignore"):
        means = nearest(sums / np.maximum(counts, 1) * scale, values.dtype, no_data)
    others = over_cells(np.maximum, np.arange(values.size).reshape(values.shape) * ~valid)
    return np.where(2 * counts < areas, values.ravel()[others], means)


def _declares_curve(metadata: Metadata) -> bool:
    names = {name for name, _ in metadata.png_chunks}
    return bool(metadata.icc or metadata.srgb or names & {b"gAMA", b"sRGB", b"cICP"})


def _light_of(levels: np.ndarray, metadata: Metadata) -> np.ndarray:
    """Apply the picture's own transfer curve. One that is not known counts as sRGB's."""
    codes = dict(metadata.png_chunks).get(b"cICP")
    if codes and codes[1] == _PQ:
        root = levels ** (32 / 2523)
        return (np.maximum(root - 107 / 128, 0) / (2413 / 128 - 299 / 16 * root)) ** (8192 / 1305)
    if codes and codes[1] == _HLG:
        upper = (np.exp((levels - 0.55991073) / 0.17883277) + 0.28466892) / 12
        return np.where(levels <= 0.5, levels**2 / 3, upper)
    gamma = colour_space(metadata.png_chunks).gamma
    # As in PNG, cICP counts before a profile, and a profile before gAMA.
    if gamma and (codes or not (metadata.icc or metadata.srgb)):
        # A steeper curve would merge the darkest levels in float32.
        return levels ** min(max(gamma, 1 / 3), 3)
    greys = np.rint(levels * 0xFFFF).astype(np.uint16)[None]
    if not metadata.icc or (shown := to_srgb(greys, metadata)) is greys:
        return srgb_to_linear(levels)
    # Levels that the profile shows alike must stay apart, so that a flat area keeps its own.
    return np.maximum.accumulate(srgb_to_linear(shown[0] / 0xFFFF)) + _LEAST_SLOPE * levels**3


def scaled_tags(metadata: Metadata, old: tuple[int, ...], new: tuple[int, ...]) -> Metadata:
    """Lower the resolution with the size, so that the picture prints as large as before."""
    exif = Exif(metadata.exif)
    resolution = resolution_among(exif.main)
    if resolution and resolution.has_unit and not resolution.is_placeholder:
        scale = max(new[:2]) / max(old[:2])
        put_resolution(exif.main, Resolution(resolution.x * scale, resolution.y * scale, True))
        metadata = replace(metadata, exif=exif.tobytes())
    geo = reframed(metadata.geo, scale=(old[1] / new[1], old[0] / new[0]))
    return true_tags(replace(metadata, geo=geo), new[1], new[0])
