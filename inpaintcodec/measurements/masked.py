"""A masked array's mask, as a no-data value."""

import math
from dataclasses import replace

import numpy as np

from inpaintcodec.measurements.mapping import as_value_of
from inpaintcodec.picture import Picture


def with_mask_as_no_data(
    picture: Picture, array: np.ma.MaskedArray, no_data: float | None
) -> Picture:
    """Give the masked pixels ``no_data``, or else a value that no other pixel has."""
    pixels = picture.pixels
    if not (mask := np.ma.getmaskarray(array).reshape(pixels.shape)).any():
        return picture
    if pixels.ndim > 2:
        return _unmasked(picture, "a no-data value is for pictures of one channel")
    value = _unused(array) if no_data is None else as_value_of(pixels.dtype.name, no_data)
    if value is None:
        return _unmasked(picture, "no value of its type is free to stand for no data")
    return replace(picture, pixels=np.where(mask, pixels.dtype.type(value), pixels), no_data=value)


def _unmasked(picture: Picture, reason: str) -> Picture:
    return replace(picture, losses=(f"its mask is dropped: {reason}",))


def _unused(array: np.ma.MaskedArray) -> float | None:
    """Prefer the array's own fill value, then NaN or the type's ends."""
    seen = array.compressed()
    own = as_value_of(array.dtype.name, array.fill_value.item())
    is_default = own == as_value_of(array.dtype.name, np.ma.default_fill_value(array))
    if own is not None and not is_default and not (seen == own).any():
        return own
    if array.dtype.kind == "f":
        return math.nan
    limits, used = np.iinfo(array.dtype), np.unique(seen).astype(np.int64)
    ends = [limits.min, limits.max] if limits.min else [limits.max, 0]
    choices = np.concatenate([ends, used[used < limits.max] + 1])
    return next(map(int, choices[~np.isin(choices, used)]), None)
