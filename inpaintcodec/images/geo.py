"""GeoTIFF's tags and GDAL's: keeping them, and keeping them true of their picture."""

import math
import re

import numpy as np

from inpaintcodec.images.exif import ASCII, DOUBLE, SHORT, Directory, Exif, Field
from inpaintcodec.measurements.mapping import as_value_of

_SCALE, _TIE_POINTS, _MATRIX = 33550, 33922, 34264
_KEYS, _KEY_DOUBLES, _KEY_TEXTS = 34735, 34736, 34737
_GDAL_METADATA, NO_DATA, _RATIONAL_POLYNOMIALS = 42112, 42113, 50844
GEO_TAGS = {
    **dict.fromkeys([_SCALE, _TIE_POINTS, _MATRIX, _KEY_DOUBLES, _RATIONAL_POLYNOMIALS], DOUBLE),
    **dict.fromkeys([_KEY_TEXTS, _GDAL_METADATA, NO_DATA], ASCII),
    _KEYS: SHORT,
}
"""Each tag's type."""
_RASTER_TYPE_KEY, _PIXEL_IS_POINT = 1025, 2
# Where the polynomials have the offsets and the scales of columns and rows.
_OFFSETS, _SCALES = [3, 2], [8, 7]
_STATISTICS = re.compile(rb'[ \t]*<Item name="STATISTICS_[^<]*</Item>\n?')
_BAND_ITEM = re.compile(rb'([ \t]*<Item [^<>]*?\bsample=")(\d{1,9})("[^<]*</Item>\n?)')
# Writers print float32's limits with as few as six digits.
_NEAR_LIMIT = 1e-5


def geo_fields(source: Directory, order: str) -> dict[int, Field]:
    """Return those of a directory's tags that are GeoTIFF's or GDAL's, in a byte order."""
    copy = Directory(order)
    for tag, kind in GEO_TAGS.items():
        found = source.fields.get(tag)
        if found and found.value and kind == ASCII == found.kind:
            copy.fields[tag] = Field(kind, found.value)
        elif found and found.value and kind in (found.kind, DOUBLE):
            copy.put(tag, kind, *source.numbers(tag))
    return copy.fields


def geo_block(tags: Directory) -> bytes | None:
    block = Exif()
    block.main.fields = geo_fields(tags, block.main.order)
    return block.tobytes() or None


def declared_no_data(tags: Directory, samples: np.ndarray) -> float | None:
    """Return the tag's value, unless no sample of this type can have it."""
    try:
        number = float(tags.data(NO_DATA).partition(b"\0")[0].replace(b",", b"."))
    except ValueError:
        return None
    if samples.dtype == np.float32 and math.isfinite(number):
        limit = math.copysign(np.finfo(np.float32).max, number)
        if number / limit > 1 or (number / limit > 1 - _NEAR_LIMIT and (samples == limit).any()):
            return limit
    return as_value_of(samples.dtype.name, number)


def keep_band(tags: Directory, band: int) -> None:
    """Leave GDAL's metadata of one band, as that of the first."""

    def renumbered(item: re.Match[bytes]) -> bytes:
        return item[1] + b"0" + item[3] if int(item[2]) == band else b""

    if found := tags.fields.get(_GDAL_METADATA):
        tags.fields[_GDAL_METADATA] = Field(found.kind, _BAND_ITEM.sub(renumbered, found.value))


def reframed(
    block: bytes | None, corner: tuple[int, int] = (0, 0), scale: tuple[float, float] = (1, 1)
) -> bytes | None:
    """Return the tags of a picture that starts at ``corner``, with pixels ``scale`` times as large.

    Both are across and then down. Statistics are dropped, as they would no longer be true.
    """
    tags = Exif(geo_block(Exif(block).main)).main
    keys = tags.numbers(_KEYS)
    is_point = (_RASTER_TYPE_KEY, _PIXEL_IS_POINT) in zip(keys[4::4], keys[7::4], strict=False)
    # An old position is a shift plus the scale times the new one. It may count from a centre.
    from_centres = np.add(corner, np.subtract(scale, 1) / 2)
    shift = from_centres if is_point else np.array(corner)
    placing = _SCALE, _TIE_POINTS, _MATRIX, _RATIONAL_POLYNOMIALS
    numbers = {tag: np.array(tags.numbers(tag), float) for tag in placing}
    sizes, ties, matrix, polynomials = numbers.values()
    with np.errstate(all="ignore"):
        points = ties[: len(ties) // 6 * 6].reshape(-1, 6)
        if len(sizes) > 1 and len(points) == 1:  # Many readers take this point for the corner.
            points[0, 3:5] += (shift - points[0, :2]) * sizes[:2] * (1, -1)
            points[0, :2] = 0
        else:
            points[:, :2] = (points[:, :2] - shift) / scale
        sizes[:2] *= scale[: len(sizes)]
        if len(matrix) == 16:
            rows = matrix.reshape(4, 4)
            rows[:, 3] += rows[:, :2] @ shift
            rows[:, :2] *= scale
        if len(polynomials) > max(_SCALES):
            polynomials[_OFFSETS] = (polynomials[_OFFSETS] - from_centres) / scale
            polynomials[_SCALES] /= scale
    for tag, values in numbers.items():
        tags.put(tag, DOUBLE, *values)
    tags.fields[_GDAL_METADATA] = Field(ASCII, _STATISTICS.sub(b"", tags.data(_GDAL_METADATA)))
    return geo_block(tags)  # It leaves out the tags that are empty.
