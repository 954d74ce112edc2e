"""Any ordinary picture file, array or Pillow image to an upright ``Picture``."""

from __future__ import annotations

import importlib
import io
import re
import struct
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

import numpy as np
from numpy.typing import ArrayLike

from inpaintcodec.errors import ImageError, InpaintCodecError, LimitError
from inpaintcodec.format.envelope import MAGIC
from inpaintcodec.images.intake import take_in
from inpaintcodec.images.readers import npy, tga
from inpaintcodec.images.readers.raster import (
    FLOATING_POINT,
    ONE_CHANNEL,
    Raster,
    Request,
    check_type,
)
from inpaintcodec.measurements.values import is_measurement
from inpaintcodec.options import ReadOptions
from inpaintcodec.picture import Picture

if TYPE_CHECKING:
    from PIL import Image

# Each format's first bytes, and its module in ``readers``. The first match counts.
_FORMATS = {
    "PNG": (rb".PNG", "png"),
    "JPEG": (rb"\xff\xd8\xff", "jpeg"),
    "TIFF": (rb"II[*+]\0|MM\0[*+]", "tiff"),
    "WebP": (rb"RIFF....WEBP", "webp"),
    "AVIF": (rb"....ftyp(avi[fs]|m[is]f1(....)*avi[fs])", "avif"),
    "HEIC": (rb"....ftyp(he[iv][cxms]|m[is]f1)", "heic"),
    "BMP": (rb"BM", "bmp"),
    "GIF": (rb"GIF8[79]a", "gif"),
    "PNM": (rb"P[1-7][\s#]", "pnm"),
    "JPEG XL": (rb"\xff\x0a|\0\0\0\x0cJXL ", "jpeg_xl"),
    "JPEG 2000": (rb"\xff\x4f\xff\x51|\0\0\0\x0cjP  ", "jpeg_2000"),
    "QOI": (rb"qoif", "qoi"),
    "NPY": (npy.SIGNATURE, "npy"),
}
_PFM_EXR_OR_RADIANCE = rb"P[Ff]\s|\x76\x2f\x31\x01|#\?(RADIANCE|RGBE)"
_HEAD_BYTES = 64
_PLAINLY = ReadOptions()


def read_picture(source: Path | str | bytes, reading: ReadOptions = _PLAINLY) -> Picture:
    """Read a file of any supported format, told by its content."""
    request = Request(**vars(reading))
    with _opened(source) as stream:
        raster = _read_raster(stream, request)
    return _finish(raster, request)


def stored_array(source: Path | str | bytes) -> np.ndarray | None:
    """Return the array in a .npy file, or None for any other file. A pipe is not looked at."""
    if not isinstance(source, bytes) and not Path(source).is_file():
        return None
    with _opened(source) as stream, _explaining_failures("NPY"):
        is_array = stream.read(len(npy.SIGNATURE)) == npy.SIGNATURE
        stream.seek(0)
        return npy.read_array(stream) if is_array else None


def picture_from_pil(image: Image.Image, reading: ReadOptions = _PLAINLY) -> Picture:
    """Take a Pillow image's current frame, as ``read_picture`` takes a file."""
    from inpaintcodec.images.pillow_image import raster_of

    request = Request(**vars(reading))
    with _explaining_failures(image.format or "image"):
        raster = raster_of(image, request, _read_raster)
    return _finish(raster, request)


def declared_pixels(data: bytes) -> int | None:
    """Return the number of pixels that a file's header gives, or None if it cannot be read."""
    sizes = []

    class Probe(Request):
        def check_size(self, width: int, height: int) -> None:
            sizes.append(width * height)
            raise LimitError("only the size was asked for")

    with suppress(InpaintCodecError):
        _read_raster(io.BytesIO(data), Probe(frame=0, measurements=True))
    return sizes[0] if sizes else None


def picture_from_array(array: ArrayLike, measurements: bool = False) -> Picture:
    """Check that an array is uint8 or uint16, (H, W) or (H, W, 1 to 4), or grey measurements."""
    pixels = np.asarray(array)
    check_type(pixels.dtype, measurements)
    if is_measurement(pixels) and pixels.ndim == 3 and pixels.shape[2] > 1:
        raise ImageError(f"{ONE_CHANNEL}; pick one, or convert the picture to uint8 or uint16")
    if pixels.ndim not in (2, 3) or np.atleast_3d(pixels).shape[2] not in (1, 2, 3, 4):
        raise ImageError(f"a picture's shape is (H, W) or (H, W, 1 to 4), not {pixels.shape}")
    if not pixels.size:
        raise ImageError("the picture has no pixels")
    if pixels.shape[2:] == (1,):
        pixels = pixels[..., 0]
    return Picture(np.ascontiguousarray(pixels, pixels.dtype.newbyteorder("=")))


@contextmanager
def _opened(source: Path | str | bytes) -> Iterator[BinaryIO]:
    try:
        with io.BytesIO(source) if isinstance(source, bytes) else Path(source).open("rb") as stream:
            yield stream
    except OSError as error:
        raise ImageError(f"the file cannot be read: {error.strerror}") from None


def _read_raster(stream: BinaryIO, request: Request) -> Raster:
    head = stream.read(_HEAD_BYTES)
    name, module = _identify(head)
    if stream.seekable():
        stream.seek(0)
    else:
        stream = io.BytesIO(head + stream.read())
    reader = importlib.import_module(f"inpaintcodec.images.readers.{module}")
    with _explaining_failures(name):
        return reader.read(stream, request)


def _identify(head: bytes) -> tuple[str, str]:
    for name, (signature, module) in _FORMATS.items():
        if re.match(signature, head, re.DOTALL):
            return name, module
    if not head:
        raise ImageError("the file is empty")
    if head.startswith(MAGIC):
        raise ImageError("this is an .ipc file already; decode it to get a picture")
    if re.match(_PFM_EXR_OR_RADIANCE, head):
        raise ImageError(FLOATING_POINT)
    if tga.fits_header(head):
        return "TGA", "tga"
    raise ImageError(f"unknown format: the file is none of {', '.join(_FORMATS)} and TGA")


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


def _finish(raster: Raster, request: Request) -> Picture:
    picture = take_in(raster, request)
    return replace(picture, pixels=picture_from_array(picture.pixels, request.measurements).pixels)
