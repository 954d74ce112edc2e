"""Which grey, if any, stands for no measurement, and which pixels have it."""

import numpy as np

from inpaintcodec.errors import ImageError
from inpaintcodec.images.channels import colour_and_alpha, peak_of
from inpaintcodec.options import EncodeOptions

# Zero is far below the other values if the lowest is at least this,
_LOWEST_READING = 64
# and is so many usual gaps between the lowest few, or else this share of their whole span.
_GAPS, _LOWEST_FEW, _SPAN_SHARE = 8, 32, 0.25


def no_data_value(pixels: np.ndarray, options: EncodeOptions) -> int | None:
    """Return the value that was asked for, or 0 for what looks like a depth camera's frame."""
    colour, alpha = colour_and_alpha(pixels)
    grey = colour.shape[2] == 1
    if (value := options.no_data) is None:
        possible = options.chooses_freely and grey and pixels.itemsize == 2
        seen = colour[alpha > 0] if possible and alpha is not None else colour
        return 0 if possible and _zero_stands_apart(seen) else None
    if not grey:
        raise ImageError("a no-data value is for grey pictures, and this one is in colour")
    if value > peak_of(pixels):
        raise ImageError(f"the no-data value {value} is above its peak of {peak_of(pixels)}")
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
    if not len(readings) or not _LOWEST_READING <= readings[0] < peak_of(samples):
        return False
    gap = np.median(np.diff(readings[:_LOWEST_FEW])) if len(readings) > 1 else 0
    return bool(readings[0] >= min(_GAPS * gap, _SPAN_SHARE * np.ptp(readings)))
