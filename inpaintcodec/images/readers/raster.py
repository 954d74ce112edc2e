"""What every reader is asked, and what it hands back."""

from dataclasses import dataclass, field

import numpy as np

from inpaintcodec.errors import ImageError
from inpaintcodec.picture import Metadata
from inpaintcodec.runtime.limits import ENCODE_BYTES_PER_PIXEL, check_size

FLOATING_POINT = "floating-point samples cannot be encoded; convert the picture to 8 or 16 bits"


@dataclass(frozen=True)
class Raster:
    """Samples as a file holds them: 8 or 16 bits, not yet upright, and perhaps CMYK."""

    samples: np.ndarray
    metadata: Metadata = field(default_factory=Metadata)
    orientation: int = 1
    cmyk: bool = False


@dataclass(frozen=True)
class Request:
    """Which frame to read, and how large it may be."""

    frame: int | None
    max_pixels: int

    def check_size(self, width: int, height: int) -> None:
        """Refuse a size. Readers call this before they decode any sample."""
        if width < 1 or height < 1:
            raise ImageError("the picture has no pixels")
        check_size(width, height, self.max_pixels, ENCODE_BYTES_PER_PIXEL)

    def pick_frame(self, count: int, noun: str = "frames") -> int:
        """Return the index of the frame to read, out of ``count``."""
        if self.frame is None and count > 1:
            raise ImageError(
                f"the file holds {count} {noun}; pick one with --frame N, from 0 to {count - 1}"
            )
        index = self.frame or 0
        if not 0 <= index < count:
            raise ImageError(f"there is no frame {index}: the file holds {count}, counted from 0")
        return index
