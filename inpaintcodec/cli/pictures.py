"""Picture files as the commands meet them: reading options, masks, and output formats."""

from __future__ import annotations

import io
from dataclasses import dataclass
from pathlib import PurePath
from typing import TYPE_CHECKING

from inpaintcodec.cli.files import naming, read_input
from inpaintcodec.errors import OptionError
from inpaintcodec.images.formats import OUTPUT_FORMATS, format_for_suffix
from inpaintcodec.options import DEFAULT_MAX_PIXELS, check_ranges
from inpaintcodec.runtime.limits import ENCODE_BYTES_PER_PIXEL

if TYPE_CHECKING:
    import numpy as np

    from inpaintcodec.picture import Picture

# For a file whose header Pillow cannot read, such as HEIC: a well compressed photograph.
_GUESSED_PIXELS_PER_BYTE = 16


@dataclass(frozen=True)
class Reading:
    """The flags that say how a picture file is read."""

    frame: int | None = None
    keep_metadata: bool = False
    strip: bool = False
    max_pixels: int = DEFAULT_MAX_PIXELS

    def __post_init__(self) -> None:
        check_ranges(frame=self.frame, max_pixels=self.max_pixels)
        if self.keep_metadata and self.strip:
            raise OptionError("give --keep-metadata or --strip, not both")

    def read(self, data: bytes) -> Picture:
        """Read the bytes of a picture file."""
        from inpaintcodec.api.arguments import as_picture

        return as_picture(data, self.frame, self.keep_metadata, self.strip, self.max_pixels)


def read_mask(name: str, max_pixels: int) -> np.ndarray:
    """Return the white pixels of a picture file."""
    from inpaintcodec.api.arguments import as_mask

    with naming(name):
        return as_mask(read_input(name), max_pixels)


def encoding_memory(data: bytes) -> int:
    """Estimate from its header the memory that encoding a picture file takes."""
    from PIL import Image

    try:
        with Image.open(io.BytesIO(data)) as image:
            pixels = image.width * image.height
    except Image.DecompressionBombError:
        pixels = DEFAULT_MAX_PIXELS
    except Exception:  # Whatever is wrong with the file, the worker will say it better.
        pixels = _GUESSED_PIXELS_PER_BYTE * len(data)
    return pixels * ENCODE_BYTES_PER_PIXEL


def output_format(name: str | None, asked: str | None = None) -> str:
    """Choose a format by ``--format`` and by the output's suffix. With neither, it is PNG."""
    suffix = PurePath(name or "").suffix
    by_suffix = format_for_suffix(name or "")
    by_flag = format_for_suffix(f"picture.{asked}") if asked else None
    if by_flag and by_suffix and by_flag != by_suffix:
        raise OptionError(f"--format {asked} does not match the suffix of {name}")
    if suffix and not (by_flag or by_suffix):
        known = ", ".join(suffixes[0] for suffixes in OUTPUT_FORMATS.values())
        raise OptionError(f"{name}: cannot write {suffix} pictures; use one of {known}")
    return by_flag or by_suffix or "png"
