"""BMP. Pillow decodes the samples, and does not look at the colour space."""

import struct
from typing import BinaryIO

from PIL.BmpImagePlugin import BmpImageFile

from inpaintcodec.images.readers.pillow import refuse_truncation, samples_of
from inpaintcodec.images.readers.raster import Raster, Request
from inpaintcodec.images.resolution import METRE, resolution_of
from inpaintcodec.picture import Metadata
from inpaintcodec.runtime.limits import MAX_METADATA_BYTES

_FILE_HEADER_BYTES, _LONGEST_HEADER = 14, 124
_CALIBRATED, _LINKED, _EMBEDDED = bytes(4), b"KNIL", b"DEBM"
_SPACE, _GAMMAS = slice(56, 60), slice(96, 108)


def read(stream: BinaryIO, request: Request) -> Raster:
    image = BmpImageFile(stream)
    request.check_size(*image.size)
    request.pick_frame(1)
    refuse_truncation(image)
    samples = samples_of(image)
    stream.seek(_FILE_HEADER_BYTES)
    header = stream.read(_LONGEST_HEADER)
    # Older headers are shorter, and a field that they lack is 0.
    header = header[: int.from_bytes(header[:4], "little")].ljust(_LONGEST_HEADER, b"\0")
    x, y = struct.unpack_from("<ii", header, 24)
    resolution = resolution_of(x, y, METRE)
    return Raster(samples, Metadata(_profile(stream, header, request)), resolution=resolution)


def _profile(stream: BinaryIO, header: bytes, request: Request) -> bytes | None:
    space = header[_SPACE]
    if space == _LINKED or (space == _CALIBRATED and any(header[_GAMMAS])):
        request.drop("its linked or calibrated colour space", "colours may look different")
    if space != _EMBEDDED:
        return None
    offset, length = struct.unpack_from("<II", header, 112)
    stream.seek(_FILE_HEADER_BYTES + offset)
    profile = stream.read(min(length, MAX_METADATA_BYTES))
    if len(profile) < length:
        request.flaw("its colour profile is incomplete, so colours may look different")
        return None
    return profile or None
