"""A picture in memory: its samples, and what travels with them."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import numpy as np


@dataclass(frozen=True)
class Metadata:
    """Colour information and tags, exactly as they will be stored."""

    icc: bytes | None = None
    srgb: bool = False
    png_chunks: tuple[tuple[bytes, bytes], ...] = ()
    exif: bytes | None = None
    xmp: bytes | None = None


@dataclass(frozen=True)
class Picture:
    """Upright uint8 or uint16 samples: (H, W) grey, or (H, W, C) for LA, RGB and RGBA."""

    pixels: np.ndarray
    metadata: Metadata = field(default_factory=Metadata)
