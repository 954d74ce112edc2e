"""From codes to values, as in docs/format-measurements.md, and what else goes by a value's type."""

import math

import numpy as np
from numpy.typing import DTypeLike

from inpaintcodec.format.grid import row_bands
from inpaintcodec.measurements.mapping import Mapping
from inpaintcodec.picture import MEASUREMENT_TYPES

PEAK = 0xFFFF
"""The greatest sample of a mapped picture."""
_BAND_PIXELS = 1 << 16


def is_measurement(samples: np.ndarray) -> bool:
    """Tell whether the coders need these samples mapped."""
    return samples.dtype.name in MEASUREMENT_TYPES


def is_valid(values: np.ndarray, no_data: float | None) -> np.ndarray:
    """Return where values are finite and not ``no_data``."""
    finite = np.isfinite(values)
    return finite if no_data is None else finite & (values != values.dtype.type(no_data))


def limits_of(dtype: np.dtype) -> tuple[float, float]:
    limits = np.finfo(dtype) if dtype.kind == "f" else np.iinfo(dtype)
    return float(limits.min), float(limits.max)


def keys_of(values: np.ndarray) -> np.ndarray:
    """Return unsigned integers that sort as the values do, one for each pattern of bits."""
    bits, top = values.view(f"u{values.itemsize}"), 1 << 8 * values.itemsize - 1
    if values.dtype.kind == "f":
        return np.where(bits >= top, ~bits, bits ^ top)
    return bits ^ top if values.dtype.kind == "i" else bits


def from_keys(keys: np.ndarray, dtype: DTypeLike) -> np.ndarray:
    """Undo ``keys_of``. Bits beyond the type's width are dropped."""
    dtype = np.dtype(dtype)
    keys, top = keys.astype(f"u{dtype.itemsize}"), 1 << 8 * dtype.itemsize - 1
    if dtype.kind == "f":
        return np.where(keys >= top, keys ^ top, ~keys).view(dtype)
    return (keys ^ top if dtype.kind == "i" else keys).view(dtype)


def nearest(numbers: np.ndarray, dtype: np.dtype, no_data: float | None) -> np.ndarray:
    """Return the type's finite values nearest to some float64, none of which is ``no_data``."""
    numbers = numbers.clip(*limits_of(dtype))
    return _avoiding((numbers if dtype.kind == "f" else np.rint(numbers)).astype(dtype), no_data)


def on_grid(places: np.ndarray, step: float, dtype: np.dtype, no_data: float | None) -> np.ndarray:
    """Return the values at whole multiples of ``step``."""
    with np.errstate(over="ignore"):
        return nearest(places * float(step), dtype, no_data)


def _avoiding(values: np.ndarray, no_data: float | None) -> np.ndarray:
    if no_data is not None and not math.isnan(no_data):
        value = values.dtype.type(no_data)
        way = 1 if no_data < limits_of(values.dtype)[1] else -1
        is_float = values.dtype.kind == "f"
        other = np.nextafter(value, type(value)(way * np.inf)) if is_float else no_data + way
        values[values == value] = other
    return values


def pack_table(keys: np.ndarray) -> bytes:
    """Code a table's keys, which rise."""
    from inpaintcodec.format.exact import encode_samples

    if not len(keys):
        return b""
    gaps = np.diff(keys.astype(np.uint64), prepend=np.uint64(0))
    return encode_samples(gaps.astype(">u8").view(">u2").astype(np.uint16).reshape(1, -1, 4)) or b""


def _table_of(mapping: Mapping) -> np.ndarray:
    from inpaintcodec.format.exact import decode_samples

    if not mapping.count:
        return np.zeros(0, mapping.dtype)
    digits = decode_samples(mapping.table, (1, mapping.count, 4), np.uint16)
    return from_keys(np.cumsum(digits.astype(">u2").view(">u8"), dtype=np.uint64), mapping.dtype)


def values_of(pixels: np.ndarray, mapping: Mapping) -> np.ndarray:
    """Return the measurements that a decoded picture stands for."""
    pixels, table = np.atleast_3d(pixels), _table_of(mapping)
    values = np.empty(pixels.shape[:2], mapping.dtype)
    for band in row_bands(pixels.shape, _BAND_PIXELS):
        values[band] = _band_values(pixels[band], mapping, table)
    return values


def _band_values(pixels: np.ndarray, mapping: Mapping, table: np.ndarray) -> np.ndarray:
    codes = np.zeros(pixels.shape[:2], np.uint64)
    for channel, shift in enumerate(mapping.shifts or (0,)):
        codes += pixels[..., channel].astype(np.uint64) << shift
    has_marks = pixels.shape[2] == 2
    listed = min(mapping.count, 1) if has_marks else mapping.count
    indices, first = np.minimum(codes - listed, mapping.last), mapping.first % (1 << 64)
    if mapping.is_keys:
        values = from_keys(indices * int(mapping.step) + first, table.dtype)
        values = _avoiding(values, mapping.no_data)
    else:
        places = (indices + first).view(np.int64)
        values = on_grid(places, mapping.step, table.dtype, mapping.no_data)
    if (is_listed := codes < listed).any():
        entries = PEAK - pixels[is_listed, 1].astype(np.int64) if has_marks else codes[is_listed]
        values[is_listed] = table[np.minimum(entries, mapping.count - 1)]
    return values
