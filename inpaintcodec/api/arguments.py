"""Turning what a caller passes into the pictures and masks that the pipelines take."""

import logging
import os
from collections.abc import Callable, Iterable
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from inpaintcodec.errors import ImageError, OptionError
from inpaintcodec.geometry.resampling import resampled
from inpaintcodec.images import read
from inpaintcodec.images.channels import colour_and_alpha, peak_of
from inpaintcodec.measurements.masked import with_mask_as_no_data
from inpaintcodec.options import DEFAULT_MAX_PIXELS, Box, EncodeOptions, ReadOptions, parse_count
from inpaintcodec.picture import Picture
from inpaintcodec.runtime.limits import ENCODE_BYTES_PER_PIXEL, check_size

_FILES = (str, os.PathLike, bytes)
_PICTURES = (*_FILES, Image.Image)

_log = logging.getLogger("inpaintcodec")
_log.addHandler(logging.NullHandler())


def encode_options(keywords: dict[str, Any]) -> EncodeOptions:
    """Take those of a public function's ``keywords`` that are the encoder's options."""
    names = keywords.keys() & {field.name for field in fields(EncodeOptions)}
    given = {name: keywords[name] for name in names}
    if isinstance(size := given.get("size"), str):
        given["size"] = parse_count(size)
    for name, take in (("focus", as_focus), ("mask", as_mask)):
        if given.get(name) is not None:
            given[name] = take(given[name], given.get("max_pixels", DEFAULT_MAX_PIXELS))
    return EncodeOptions(**given)


def warn(image: Any, warnings: Iterable[str]) -> None:
    name = image if isinstance(image, str | os.PathLike) else getattr(image, "filename", "")
    for warning in warnings:
        _log.warning("%s: %s", repr(os.fspath(name)) if name else "the picture", warning)


def as_picture(
    image: Any, frame: int | None = None, max_pixels: int = DEFAULT_MAX_PIXELS
) -> Picture:
    """Like ``take_picture``, and log the picture's warnings."""
    picture = take_picture(image, ReadOptions(frame, max_pixels=max_pixels))
    warn(image, picture.warnings)
    return picture


def take_picture(image: Any, reading: ReadOptions, no_data: float | None = None) -> Picture:
    """Take an array, a Pillow image, or the path or bytes of a picture file.

    Among measurements, the masked pixels of an array get ``no_data``.
    """
    if isinstance(image, _FILES):
        return read.read_picture(image if isinstance(image, bytes) else Path(image), reading)
    measurements, max_pixels = reading.measurements, reading.max_pixels
    if reading.frame is not None:
        raise OptionError("frame picks a picture from a file, and the image is not a file")
    if isinstance(image, Image.Image) and not (measurements and _holds_measurements(image)):
        check_size(*image.size, max_pixels, ENCODE_BYTES_PER_PIXEL)
        return read.picture_from_pil(image, replace(reading, measurements=False))
    picture = read.picture_from_array(_as_array(image), measurements)
    height, width = picture.pixels.shape[:2]
    check_size(width, height, max_pixels, ENCODE_BYTES_PER_PIXEL)
    if measurements and isinstance(image, np.ma.MaskedArray):
        return with_mask_as_no_data(picture, image, no_data)
    return picture


def _holds_measurements(image: Image.Image) -> bool:
    """Pillow opens some 16-bit files in mode I, so that is wide only if its samples are."""
    return image.mode == "F" or (image.mode == "I" and bool((np.asarray(image) >> 16).any()))


def as_mask(
    mask: Any, max_pixels: int = DEFAULT_MAX_PIXELS, warn: Callable[..., None] = warn
) -> np.ndarray:
    """Return the known pixels: a picture's white ones, or the non-zero ones of an array or .npy."""
    if isinstance(mask, _FILES):
        stored = read.stored_array(mask if isinstance(mask, bytes) else Path(mask))
        mask = mask if stored is None else stored
    if isinstance(mask, _PICTURES):
        picture = take_picture(mask, ReadOptions(max_pixels=max_pixels))
        warn(mask, picture.flaws)
        known = _white_pixels(picture.pixels)
    else:
        array = _as_array(mask)
        if array.ndim != 2 or array.dtype.kind not in "buif":
            raise ImageError(f"a mask has the shape (height, width), not {array.shape}")
        known = np.ascontiguousarray(array != 0)
    if not known.any():
        raise ImageError("the mask is empty: white marks the known pixels")
    return known


def as_focus(focus: Any, max_pixels: int = DEFAULT_MAX_PIXELS) -> np.ndarray:
    """Return a picture's or an array's brightness, from 0 to 1. What is transparent is black."""
    if not isinstance(focus, _PICTURES) and (array := _as_array(focus)).dtype.kind in "bf":
        if array.ndim != 2 or not ((array >= 0) & (array <= 1)).all():
            raise ImageError("a focus of floats has the shape (height, width) and is from 0 to 1")
        return array.astype(np.float32)
    pixels = as_picture(focus, max_pixels=max_pixels).pixels
    colour, alpha = colour_and_alpha(pixels)
    grey = colour.mean(axis=2, dtype=np.float32) / peak_of(pixels)
    return grey if alpha is None else grey * alpha / peak_of(pixels)


def fit_picture(
    picture: Picture, options: EncodeOptions, box: Box | None
) -> tuple[Picture, EncodeOptions]:
    """Settle the units, and scale a picture and its focus down to ``box``. Masks must then fit."""
    from inpaintcodec.encoder.no_data import GUESSED, in_sample_units, no_data_value

    picture, options = in_sample_units(picture, options)
    if box:
        from inpaintcodec.images.fit import fitted

        whole, no_data = picture.pixels.shape[:2], no_data_value(picture.pixels, options)
        picture = fitted(picture, box, no_data)
        if options.no_data is None and no_data is not None:
            picture = replace(picture, losses=(*picture.losses, GUESSED))
        if options.focus is not None and options.focus.shape == whole:
            height, width = picture.pixels.shape[:2]
            options = replace(options, focus=resampled(options.focus, (height, width), "BOX"))
    check_mask_fits(options.mask, picture)
    check_mask_fits(options.focus, picture)
    return picture, options


def check_mask_fits(mask: np.ndarray | None, picture: Picture) -> None:
    """Raise ``ImageError`` if there is a mask and it is not of the picture's size."""
    height, width = picture.pixels.shape[:2]
    if mask is not None and mask.shape != (height, width):
        raise ImageError(
            f"the mask is {mask.shape[1]} x {mask.shape[0]} pixels, "
            f"but the picture is {width} x {height}"
        )


def _white_pixels(pixels: np.ndarray) -> np.ndarray:
    """Return where a picture is nearer to white than to black, and mostly opaque."""
    colour, alpha = colour_and_alpha(pixels)
    half = peak_of(pixels) / 2
    white = colour.mean(axis=2, dtype=np.float32) > half
    return white if alpha is None else white & (alpha > half)


def _as_array(value: Any) -> np.ndarray:
    try:
        return np.asarray(value)
    except (TypeError, ValueError) as error:
        raise ImageError(f"not an array of pixels: {error}") from error
