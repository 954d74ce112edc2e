"""How large a picture prints, and the shape of its pixels. An .ipc file holds both as EXIF."""

from fractions import Fraction
from typing import NamedTuple

from inpaintcodec.images.exif import RATIONAL, SHORT, Directory, Exif

X_RESOLUTION, Y_RESOLUTION, RESOLUTION_UNIT = RESOLUTION_TAGS = (282, 283, 296)
INCH, CENTIMETRE, METRE = 1.0, 1 / 2.54, 100 / 2.54

_EXIF_NO_UNIT, _EXIF_INCH = 1, 2
_EXIF_UNITS = {0: INCH, _EXIF_INCH: INCH, 3: CENTIMETRE}
_PLACEHOLDERS = (1, 72, 96)
_LEAST, _MOST, _LARGEST_DENOMINATOR = 1e-3, 2**31 - 1, 10_000


class Resolution(NamedTuple):
    """Pixels an inch, across and down. Without ``has_unit``, only their ratio has a meaning."""

    x: float
    y: float
    has_unit: bool

    @property
    def is_square(self) -> bool:
        return abs(self.x - self.y) <= self.x / 1000

    @property
    def is_placeholder(self) -> bool:
        """Whether it is one that programs write when they know of none."""
        return self.is_square and any(abs(self.x - dpi) < 0.1 for dpi in _PLACEHOLDERS)

    def whole_numbers(self, unit: float, most: int) -> tuple[int, int] | None:
        """Return the pixels in a ``unit``, or the ratio, unless that is outside 1 to ``most``."""
        if self.has_unit:
            x, y = round(self.x * unit), round(self.y * unit)
        else:
            x, y = Fraction(self.x / self.y).limit_denominator(1000).as_integer_ratio()
        return (x, y) if 1 <= min(x, y) <= max(x, y) <= most else None


def resolution_of(x: float, y: float, unit: float | None) -> Resolution | None:
    """Take the pixels in a unit of so many inches. Return None if they say nothing."""
    if not all(_LEAST < value / (unit or 1) <= _MOST for value in (x, y)):
        return None
    if unit is None:
        return None if x == y else Resolution(x, y, False)
    # 11,811 pixels a metre are how PNG and BMP say 300 dpi.
    across, down = (
        round(dpi) if unit == METRE and round(round(dpi) * unit) == round(dpi * unit) else dpi
        for dpi in (x / unit, y / unit)
    )
    return Resolution(across, down, True)


def resolution_in(block: bytes | None) -> Resolution | None:
    return resolution_among(Exif(block).main)


def resolution_among(tags: Directory) -> Resolution | None:
    x, y = tags.numbers(X_RESOLUTION), tags.numbers(Y_RESOLUTION)
    unit = _EXIF_UNITS.get(tags.integer(RESOLUTION_UNIT))
    return resolution_of(x[0], (y or x)[0], unit) if x else None


def put_resolution(tags: Directory, resolution: Resolution) -> None:
    for tag, value in ((X_RESOLUTION, resolution.x), (Y_RESOLUTION, resolution.y)):
        largest = max(min(_LARGEST_DENOMINATOR, int(_MOST / value)), 1)
        tags.put(tag, RATIONAL, *Fraction(value).limit_denominator(largest).as_integer_ratio())
    tags.put(RESOLUTION_UNIT, SHORT, _EXIF_INCH if resolution.has_unit else _EXIF_NO_UNIT)
