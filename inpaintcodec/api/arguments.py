"""Turning what a caller passes into the pictures and masks that the pipelines take."""

import logging
import os
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from inpaintcodec.errors import ImageError, OptionError
from inpaintcodec.images.channels import colour_and_alpha, peak_of
from inpaintcodec.images.read import picture_from_array, picture_from_pil, read_picture
from inpaintcodec.options import DEFAULT_MAX_PIXELS, Box, EncodeOptions, check_ranges
from inpaintcodec.picture import Picture
from inpaintcodec.runtime.limits import ENCODE_BYTES_PER_PIXEL, check_size

_FILES = (str, os.PathLike, bytes)

_log = logging.getLogger("inpaintcodec")
_log.addHandler(logging.NullHandler())


def as_picture(
    image: Any,
    frame: int | None = None,
    keep_metadata: bool = False,
    strip: bool = False,
    max_pixels: int = DEFAULT_MAX_PIXELS,
) -> Picture:
    """Take an array, a Pillow image, or the path or bytes of a picture file. Log any warnings."""
    picture = _take(image, frame, keep_metadata, strip, max_pixels)
    warn(image, picture.warnings)
    return picture


def _take(
    image: Any, frame: int | None, keep_metadata: bool, strip: bool, max_pixels: int
) -> Picture:
    check_ranges(frame=frame, max_pixels=max_pixels)
    if keep_metadata and strip:
        raise OptionError("metadata cannot be both kept and stripped")
    if isinstance(image, _FILES):
        source = image if isinstance(image, bytes) else Path(image)
        return read_picture(
            source, frame=frame, keep_metadata=keep_metadata, strip=strip, max_pixels=max_pixels
        )
    if frame is not None:
        raise OptionError("frame picks a picture from a file, and the image is not a file")
    if isinstance(image, Image.Image):
        check_size(*image.size, max_pixels, ENCODE_BYTES_PER_PIXEL)
        return picture_from_pil(
            image, keep_metadata=keep_metadata, strip=strip, max_pixels=max_pixels
        )
    picture = picture_from_array(_as_array(image))
    height, width = picture.pixels.shape[:2]
    check_size(width, height, max_pixels, ENCODE_BYTES_PER_PIXEL)
    return picture


def as_mask(mask: Any, max_pixels: int = DEFAULT_MAX_PIXELS) -> np.ndarray:
    """Return the known pixels: the white ones of a picture, the non-zero ones of an array."""
    if isinstance(mask, (*_FILES, Image.Image)):
        picture = _take(mask, None, False, False, max_pixels)
        warn(mask, picture.flaws)
        known = white_pixels(picture.pixels)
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
    if (
        not isinstance(focus, (*_FILES, Image.Image))
        and (array := _as_array(focus)).dtype.kind in "bf"
    ):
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
    """Scale a picture down to ``box``, and its focus with it. The masks must then fit."""
    if box:
        from inpaintcodec.encoder.no_data import no_data_value
        from inpaintcodec.images.fit import fitted, shrunk

        whole = picture.pixels.shape[:2]
        picture = fitted(picture, box, no_data_value(picture.pixels, options))
        if options.focus is not None and options.focus.shape == whole:
            height, width = picture.pixels.shape[:2]
            options = replace(options, focus=shrunk(options.focus, (height, width)))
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


def white_pixels(pixels: np.ndarray) -> np.ndarray:
    """Return where a picture is nearer to white than to black, and mostly opaque."""
    colour, alpha = colour_and_alpha(pixels)
    half = peak_of(pixels) / 2
    white = colour.mean(axis=2, dtype=np.float32) > half
    return white if alpha is None else white & (alpha > half)


def warn(image: Any, warnings: Iterable[str]) -> None:
    """Log each warning, under the name of the image's file if it has one."""
    name = image if isinstance(image, str | os.PathLike) else getattr(image, "filename", "")
    for warning in warnings:
        _log.warning("%s: %s", repr(os.fspath(name)) if name else "the picture", warning)


def _as_array(value: Any) -> np.ndarray:
    try:
        return np.asarray(value)
    except (TypeError, ValueError) as error:
        raise ImageError(f"not an array of pixels: {error}") from error
