"""Mapping measurements to a picture that is inpainted, over the range of the valid ones."""

import math

import numpy as np

from inpaintcodec.measurements.mapping import Mapping
from inpaintcodec.measurements.values import PEAK, is_valid, keys_of, pack_table


def lossy_picture(
    values: np.ndarray, no_data: float | None, stretches: bool
) -> tuple[np.ndarray, Mapping]:
    """Return the picture and its mapping. If there is a table, grey 0 must be kept as no-data.

    Integers keep their own step where it fits, unless ``stretches`` asks for the whole depth.
    """
    valid = is_valid(values, no_data)
    numbers = values[valid].astype(np.float64)
    low, high = (float(numbers.min()), float(numbers.max())) if numbers.size else (0.0, 0.0)
    # The floor keeps places among the whole numbers that a double holds.
    step = max(high / (PEAK - 1) - low / (PEAK - 1), math.ulp(max(-low, high)))
    if step < 1 and not stretches and max(-low, high) < 2**53 and not (numbers % 1).any():
        step = 1.0
    first = math.ceil(low / step)
    last = min(max(math.floor(high / step) - first, 0), PEAK - 1)
    others = values[~valid]
    # NaNs lose their payloads, so that a mark can tell the rest apart.
    if values.dtype.kind == "f":
        others[np.isnan(others)] = np.nan
    table, entries = np.unique(keys_of(others), return_inverse=True)
    pixels = np.zeros(values.shape, np.uint16)
    pixels[valid] = (np.rint(numbers / step) - first).clip(0, last) + bool(len(table))
    if len(table) > 1:
        marks = np.full(values.shape, PEAK - np.bincount(entries).argmax(), np.uint16)
        marks[~valid] = PEAK - entries
        pixels = np.dstack([pixels, marks])
    rule = values.dtype.name, first, step, last
    return pixels, Mapping(*rule, count=len(table), table=pack_table(table), no_data=no_data)
