"""A picture in memory: its samples, and what travels with them."""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import Enum
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import numpy as np

PLANE_PEAK = 255
"""Planes are on this scale, whatever the picture's depth."""

MEASUREMENT_TYPES = ("int8", "int16", "int32", "uint32", "float32", "float64")
"""The sample types that are mapped to unsigned integers for coding, in the format's order."""

PNG_COLOUR_CHUNKS = {b"gAMA": 4, b"cHRM": 32, b"sRGB": 1, b"cICP": 4, b"mDCV": 24, b"cLLI": 8}
"""The PNG chunks that say what the samples mean, and the length of each."""


@dataclass(frozen=True)
class Metadata:
    """Colour information and tags, exactly as they will be stored.

    ``srgb`` stands for an ICC profile that is plain sRGB. ``png_chunks`` holds (type, data) pairs
    in the order of ``PNG_COLOUR_CHUNKS``. ``exif`` starts at its TIFF header. So does ``geo``, a
    TIFF directory of GeoTIFF's tags and GDAL's. ``sbit`` is the data of PNG's ``sBIT`` chunk.
    """

    icc: bytes | None = None
    srgb: bool = False
    png_chunks: tuple[tuple[bytes, bytes], ...] = ()
    exif: bytes | None = None
    xmp: bytes | None = None
    geo: bytes | None = None
    sbit: bytes | None = None


@dataclass(frozen=True)
class Picture:
    """Upright samples: (H, W) grey, or (H, W, C) for LA, RGB and RGBA.

    They are uint8 or uint16. A grey picture may also have one of ``MEASUREMENT_TYPES``.

    Reading adds warnings: ``flaws`` is damage that cost no pixel, and ``losses`` is what the source
    had and the picture has not. ``conversions`` are warnings only where exactness is asked for.
    """

    pixels: np.ndarray
    metadata: Metadata = field(default_factory=Metadata)
    flaws: tuple[str, ...] = ()
    losses: tuple[str, ...] = ()
    conversions: tuple[str, ...] = ()
    no_data: float | None = None
    """The sample that the source declares to stand for no measurement."""
    maximum: int | None = None
    """The source's own greatest sample, if reading stretched that to fill the depth."""
    dropped_date_or_place: bool = False

    @property
    def warnings(self) -> list[str]:
        """All that reading had to say."""
        return [*self.flaws, *self.losses]


class Alpha(Enum):
    """Whether a picture has alpha, and how it is stored. Among tiles, a later kind prevails."""

    NONE = "none"
    OPAQUE = "opaque"
    EXACT = "exact"
    LOSSY = "lossy"


@dataclass(frozen=True)
class Layout:
    """How coded planes map to samples. The defaults describe an 8-bit grey picture.

    A plane's 0 to 255 covers the samples ``low`` to ``high``. An RGB picture whose channels are
    equal has three ``colour_channels`` but one of ``colour_planes``. With ``colour_axis``, the
    planes are luminance and two chromas, turned so that the first lies along that axis. A grey
    picture's ``no_data`` is the sample that stands for no measurement.
    """

    colour_planes: int = 1
    colour_channels: int = 1
    alpha: Alpha = Alpha.NONE
    depth: int = 8
    low: int = 0
    high: int = PLANE_PEAK
    colour_axis: tuple[int, int] | None = None
    no_data: int | None = None

    @property
    def peak(self) -> int:
        return (1 << self.depth) - 1

    @property
    def dtype(self) -> str:
        return f"uint{self.depth}"

    @property
    def sample_scale(self) -> float:
        """Sample units in one unit of a colour plane."""
        return max(self.high - self.low, 1) / PLANE_PEAK

    @property
    def channels(self) -> int:
        """Samples in a pixel, alpha included."""
        return self.colour_channels + (self.alpha is not Alpha.NONE)

    @property
    def coded_planes(self) -> int:
        """Planes that are inpainted: the colour ones, then lossy alpha."""
        return self.colour_planes + (self.alpha is Alpha.LOSSY)
