"""Which grey, if any, stands for no measurement, and which pixels have it."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from inpaintcodec.errors import ImageError
from inpaintcodec.images.channels import colour_and_alpha, peak_of, stretched
from inpaintcodec.measurements.mapping import as_value_of
from inpaintcodec.measurements.values import is_measurement
from inpaintcodec.options import EncodeOptions
from inpaintcodec.picture import Picture

GUESSED = "its zeros are taken to mean no data, and kept apart; give --no-data to choose the value"
_IN_COLOUR = "its no-data value is kept exactly only in grey pictures, or with --lossless"

# Zero is far below the other values if the lowest is at least this,
_LOWEST_READING = 64
# and is so many usual gaps between the lowest few, or else this share of their whole span.
_GAPS, _LOWEST_FEW, _SPAN_SHARE = 8, 32, 0.25
# With fewer other values, of which one is pure white, zero is black ink on paper.
_FEWEST_READINGS = 8


def in_sample_units(picture: Picture, options: EncodeOptions) -> tuple[Picture, EncodeOptions]:
    """Fold what the source declares into the options, and its warnings into its losses.

    Options are given in the source's own units, and come back in those of the samples. Nothing is
    left to fold after that, so a second call changes nothing.
    """
    pixels, no_data, bound = picture.pixels, options.no_data, options.max_error
    losses = picture.losses + picture.conversions * (options.error_bound is not None)
    if no_data is not None and (no_data := as_value_of(pixels.dtype.name, no_data)) is None:
        raise ImageError(f"the no-data value {options.no_data} is not a {pixels.dtype} sample")
    if maximum := picture.maximum:
        if no_data is not None and no_data <= maximum:
            no_data = stretched(no_data, maximum, peak_of(pixels))
        bound = bound and math.floor(bound) * peak_of(pixels) // maximum
    if no_data is None and picture.no_data is not None:
        if (colour := colour_and_alpha(pixels)[0]).shape[2] == 1:
            no_data = picture.no_data
        elif options.error_bound != 0 and (colour == picture.no_data).all(axis=2).any():
            losses += (_IN_COLOUR,)
    picture = replace(picture, losses=losses, conversions=(), no_data=None, maximum=None)
    return picture, replace(options, no_data=no_data, max_error=bound)


def no_data_value(pixels: np.ndarray, options: EncodeOptions) -> Any:
    """Return the value that was asked for, or 0 for what looks like a depth camera's frame."""
    if is_measurement(pixels):
        return options.no_data
    colour, alpha = colour_and_alpha(pixels)
    grey = colour.shape[2] == 1
    if (value := options.no_data) is None:
        possible = options.chooses_freely and grey and pixels.itemsize == 2
        seen = colour[alpha > 0] if possible and alpha is not None else colour
        return 0 if possible and _zero_stands_apart(seen) else None
    if not grey:
        raise ImageError("a no-data value is for grey pictures, and this one is in colour")
    return int(value)


def missing_pixels(pixels: np.ndarray, value: int | None) -> np.ndarray | None:
    """Return those that have ``value`` and are not fully transparent, or None if there are none."""
    if value is None:
        return None
    colour, alpha = colour_and_alpha(pixels)
    missing = colour[..., 0] == value
    if alpha is not None:
        missing &= alpha > 0
    return missing if missing.any() else None


def _zero_stands_apart(samples: np.ndarray) -> bool:
    if not samples.size or samples.min() > 0:
        return False
    readings = np.flatnonzero(np.bincount(samples.ravel()))[1:]
    if len(readings) < _FEWEST_READINGS and samples.max() == peak_of(samples):
        return False
    if not len(readings) or not _LOWEST_READING <= readings[0] < peak_of(samples):
        return False
    gap = np.median(np.diff(readings[:_LOWEST_FEW])) if len(readings) > 1 else 0
    return bool(readings[0] >= min(_GAPS * gap, _SPAN_SHARE * np.ptp(readings)))
