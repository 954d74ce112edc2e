"""Any ordinary picture file, array or Pillow image to an upright ``Picture``."""

from __future__ import annotations

import importlib
import io
import logging
import re
import struct
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

import numpy as np
from numpy.typing import ArrayLike

from inpaintcodec.errors import ImageError, InpaintCodecError, LimitError
from inpaintcodec.format.container import MAGIC
from inpaintcodec.images.profiles import cmyk_to_rgb, is_srgb, to_srgb
from inpaintcodec.images.readers.raster import FLOATING_POINT, Raster, Request
from inpaintcodec.images.tags import marked_upright, upright
from inpaintcodec.options import DEFAULT_MAX_PIXELS
from inpaintcodec.picture import Metadata, Picture
from inpaintcodec.runtime.limits import check_metadata_size

if TYPE_CHECKING:
    from PIL import Image

# Each format's first bytes, and its module in ``readers``. The first match counts.
_FORMATS = {
    "PNG": (rb".PNG", "png"),
    "JPEG": (rb"\xff\xd8\xff", "pillow"),
    "TIFF": (rb"II[*+]\0|MM\0[*+]", "tiff"),
    "WebP": (rb"RIFF....WEBP", "pillow"),
    "AVIF": (rb"....ftyp(avi[fs]|m[is]f1(....)*avi[fs])", "avif"),
    "HEIC": (rb"....ftyp(he[iv][cxms]|m[is]f1)", "heic"),
    "BMP": (rb"BM", "pillow"),
    "GIF": (rb"GIF8[79]a", "pillow"),
    "PNM": (rb"P[1-7][\s#]", "pnm"),
}
_PFM_EXR_OR_RADIANCE = rb"P[Ff]\s|\x76\x2f\x31\x01|#\?(RADIANCE|RGBE)"
_HEAD_BYTES = 64

# Reading changes the warning filters and Pillow's limit on pixels, which are both global.
_reading = threading.Lock()

# Without a handler, what these libraries say about a flawed file would go to standard error.
for _library in ("imagecodecs", "tifffile", "PIL"):
    logging.getLogger(_library).addHandler(logging.NullHandler())


def read_picture(
    source: Path | str | bytes,
    *,
    frame: int | None = None,
    keep_metadata: bool = False,
    strip: bool = False,
    max_pixels: int = DEFAULT_MAX_PIXELS,
) -> Picture:
    """Read a file of any supported format, told by its content. Frames count from 0.

    Colour information is kept. ``keep_metadata`` keeps EXIF and XMP too, and ``strip`` converts to
    sRGB and keeps nothing. Raises ``ImageError`` or ``LimitError``.
    """
    try:
        with io.BytesIO(source) if isinstance(source, bytes) else Path(source).open("rb") as stream:
            raster = _read_raster(stream, Request(frame, max_pixels))
    except OSError as error:
        raise ImageError(f"the file cannot be read: {error.strerror}") from None
    return _finish(raster, keep_metadata, strip)


def picture_from_pil(
    image: Image.Image, *, keep_metadata: bool = False, strip: bool = False
) -> Picture:
    """Take a Pillow image's current frame, as ``read_picture`` takes a file."""
    from inpaintcodec.images.readers.pillow import raster_of

    with _explaining_failures(image.format or "image"):
        raster = raster_of(image)
    return _finish(raster, keep_metadata, strip)


def picture_from_array(array: ArrayLike) -> Picture:
    """Check that an array is a picture: uint8 or uint16, (H, W) or (H, W, 1 to 4)."""
    pixels = np.asarray(array)
    if pixels.dtype.kind == "f":
        raise ImageError(FLOATING_POINT)
    if pixels.dtype.kind != "u" or pixels.itemsize > 2:
        raise ImageError(f"samples must be uint8 or uint16, not {pixels.dtype}")
    if pixels.ndim not in (2, 3) or np.atleast_3d(pixels).shape[2] not in (1, 2, 3, 4):
        raise ImageError(f"a picture's shape is (H, W) or (H, W, 1 to 4), not {pixels.shape}")
    if not pixels.size:
        raise ImageError("the picture has no pixels")
    if pixels.shape[2:] == (1,):
        pixels = pixels[..., 0]
    return Picture(np.ascontiguousarray(pixels, pixels.dtype.newbyteorder("=")))


def _read_raster(stream: BinaryIO, request: Request) -> Raster:
    head = stream.read(_HEAD_BYTES)
    name = _identify(head)
    if stream.seekable():
        stream.seek(0)
    else:
        stream = io.BytesIO(head + stream.read())
    reader = importlib.import_module(f"inpaintcodec.images.readers.{_FORMATS[name][1]}")
    with _reading, warnings.catch_warnings(action="ignore"), _explaining_failures(name):
        return reader.read(stream, request)


def _identify(head: bytes) -> str:
    for name, (signature, _) in _FORMATS.items():
        if re.match(signature, head, re.DOTALL):
            return name
    if not head:
        raise ImageError("the file is empty")
    if head.startswith(MAGIC):
        raise ImageError("this is an .ipc file already; decode it to get a picture")
    if re.match(_PFM_EXR_OR_RADIANCE, head):
        raise ImageError(FLOATING_POINT)
    raise ImageError(f"unknown format: the file is none of {', '.join(_FORMATS)}")


@contextmanager
def _explaining_failures(name: str) -> Iterator[None]:
    """Catch everything: on a damaged file, the libraries raise exceptions of every type."""
    try:
        yield
    except InpaintCodecError:
        raise
    except MemoryError:
        raise LimitError(f"there is not enough memory to read the {name} file") from None
    except Exception as error:
        cryptic = isinstance(error, struct.error | LookupError | TypeError | ArithmeticError)
        cause = "" if cryptic else " ".join(str(error).split())
        message = f"the {name} file is damaged or truncated"
        raise ImageError(f"{message}: {cause}" if cause else message) from error


def _finish(raster: Raster, keep_metadata: bool, strip: bool) -> Picture:
    pixels, metadata = raster.samples, raster.metadata
    if keep_metadata and not strip:
        metadata = marked_upright(metadata)
    else:
        metadata = replace(metadata, exif=None, xmp=None)
    check_metadata_size(
        sum(len(data or b"") for data in (metadata.icc, metadata.exif, metadata.xmp))
    )
    if raster.cmyk:
        pixels, srgb = cmyk_to_rgb(pixels, metadata.icc)
        metadata = replace(metadata, icc=None, srgb=srgb)
    elif metadata.icc and is_srgb(metadata.icc):
        metadata = replace(metadata, icc=None, srgb=True)
    if strip:
        pixels, metadata = to_srgb(pixels, metadata), Metadata()
    return Picture(picture_from_array(upright(pixels, raster.orientation)).pixels, metadata)
