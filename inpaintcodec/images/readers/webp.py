"""WebP. The chunks are read here, and libwebp decodes the samples and plays the frames."""

import io
import struct
from typing import BinaryIO

import imagecodecs
import numpy as np

from inpaintcodec.images.exif import bare_exif
from inpaintcodec.images.readers.companions import drop_appended
from inpaintcodec.images.readers.raster import CUT_SHORT, Raster, Request
from inpaintcodec.picture import Metadata

_Chunk = tuple[bytes, bytes]

_PICTURE_CHUNKS = (b"VP8X", b"ANIM", b"ANMF", b"ALPH", b"VP8 ", b"VP8L")
_HEADER_BYTES, _SIDE_MASK = 12, 0x3FFF


def read(stream: BinaryIO, request: Request) -> Raster:
    """Read a still picture, or one frame of an animation."""
    data = stream.read()
    end = 8 + int.from_bytes(data[4:8], "little")
    chunks, cut = _chunks(data, end)
    named = dict(reversed(chunks))
    if cut in _PICTURE_CHUNKS or not named.keys() & {b"ANMF", b"VP8 ", b"VP8L"}:
        raise ValueError(CUT_SHORT)
    width, height = _size(*chunks[0])
    request.check_size(width, height)
    frames = sum(name == b"ANMF" for name, _ in chunks)
    index = request.pick_frame(frames or 1)
    file = _joined([chunk for chunk in chunks if chunk[0] in _PICTURE_CHUNKS])
    samples = _play(file, width, height, index) if frames else imagecodecs.webp_decode(file)
    if cut or end > len(data):
        request.lacks_end()
    icc, exif, xmp = (named.get(name) or None for name in (b"ICCP", b"EXIF", b"XMP "))
    drop_appended(data[max(end, len(file)) :], xmp, request)
    return Raster(samples, Metadata(icc, exif=bare_exif(exif), xmp=xmp))


def _chunks(data: bytes, end: int) -> tuple[list[_Chunk], bytes | None]:
    """Return the whole chunks that start before ``end``, and the name of one that is cut short."""
    chunks: list[_Chunk] = []
    position = _HEADER_BYTES
    while position + 8 <= min(end, len(data)):
        name, length = struct.unpack_from("<4sI", data, position)
        start, position = position + 8, position + 8 + length + length % 2
        if start + length > len(data):
            return chunks, name
        chunks.append((name, data[start : start + length]))
    return chunks, None


def _joined(chunks: list[_Chunk]) -> bytes:
    body = b"".join(
        struct.pack("<4sI", name, len(data)) + data + bytes(len(data) % 2) for name, data in chunks
    )
    return struct.pack("<4sI4s", b"RIFF", 4 + len(body), b"WEBP") + body


def _size(name: bytes, data: bytes) -> tuple[int, int]:
    if name == b"VP8X":
        return 1 + int.from_bytes(data[4:7], "little"), 1 + int.from_bytes(data[7:10], "little")
    if name == b"VP8L":
        (sides,) = struct.unpack_from("<I", data, 1)
        return 1 + (sides & _SIDE_MASK), 1 + (sides >> 14 & _SIDE_MASK)
    if name != b"VP8 ":
        raise ValueError("it has no header")
    width, height = struct.unpack_from("<HH", data, 6)
    return width & _SIDE_MASK, height & _SIDE_MASK


def _play(file: bytes, width: int, height: int, index: int) -> np.ndarray:
    from PIL.WebPImagePlugin import WebPImageFile

    from inpaintcodec.images.readers.pillow import check_animation_size, samples_of

    check_animation_size(width, height)
    image = WebPImageFile(io.BytesIO(file))
    image.seek(index)
    return samples_of(image)
