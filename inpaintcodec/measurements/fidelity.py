"""How far decoded measurements are from their originals, in their own units."""

import math
from typing import NamedTuple

import numpy as np

from inpaintcodec.measurements.values import PEAK, is_valid

# An end of the range is an outlier if it is so many times as far off as the others are spread.
_OUTLYING = 4
_OUTLIER = "the value {!s} lies far from all others; if it is no data, give --no-data"


class Errors(NamedTuple):
    """Over the valid samples. The PSNR's peak is their range."""

    rms: float
    greatest: float
    psnr: float


def errors_of(original: np.ndarray, decoded: np.ndarray, no_data: float | None) -> Errors:
    valid = is_valid(original, no_data)
    with np.errstate(over="ignore"):
        errors = np.abs(np.subtract(original[valid], decoded[valid], dtype=np.float64))
    if not (greatest := float(errors.max(initial=0))):
        return Errors(0.0, 0, math.inf)
    if not math.isfinite(greatest):
        return Errors(math.inf, math.inf, -math.inf)
    rms = greatest * math.sqrt(np.square(errors / greatest).mean()) or greatest
    ratio = half_range(original[valid]) / rms * 2
    psnr = 20 * math.log10(ratio) if ratio else -math.inf
    return Errors(rms, greatest if original.dtype.kind == "f" else int(greatest), psnr)


def outlier_warning(values: np.ndarray, no_data: float | None) -> tuple[str, ...]:
    """Warn of a value that stretches the range so far that a high PSNR says nothing."""
    valid = values[is_valid(values, no_data)]
    for end in (valid.min(), valid.max()) if valid.size else ():
        if 0 < (1 + _OUTLYING) * half_range(valid[valid != end]) < half_range(valid):
            return (_OUTLIER.format(end),)
    return ()


def as_greys(values: np.ndarray, original: np.ndarray, no_data: float | None) -> np.ndarray:
    """Stretch the range of ``original`` over 16 bits, to look at. What is not valid is black."""
    known, valid = original[is_valid(original, no_data)], is_valid(values, no_data)
    greys = np.zeros(values.shape, np.uint16)
    if half := half_range(known):
        shares = (values[valid].astype(np.float64) / 2 - float(known.min()) / 2) / half
        greys[valid] = np.rint(shares.clip(0, 1) * PEAK)
    return greys


def half_range(values: np.ndarray) -> float:
    """Return half of the span of finite values. The whole of it might overflow."""
    return float(values.max()) / 2 - float(values.min()) / 2 if values.size else 0.0
