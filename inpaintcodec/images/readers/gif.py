"""GIF. The blocks are read here, and Pillow decodes and plays the frames."""

import io
import struct
from dataclasses import dataclass, field
from typing import BinaryIO

from PIL.GifImagePlugin import GifImageFile

from inpaintcodec.images.readers.companions import drop_appended
from inpaintcodec.images.readers.pillow import check_animation_size, refuse_truncation, samples_of
from inpaintcodec.images.readers.raster import CUT_SHORT, Raster, Request
from inpaintcodec.images.resolution import resolution_of
from inpaintcodec.images.texts import COMMENT, Text, as_text
from inpaintcodec.picture import Metadata

_EXTENSION, _IMAGE, _TRAILER = b"!,;"
_CONTROL, _COMMENT = b"\xf9\x04", b"\xfe"
_ICC, _XMP = b"\xff\x0bICCRGBG1012", b"\xff\x0bXMP DataXMP"
_XMP_TRAILER = b"\x01\xff\xfe"
_HEADER_BYTES, _DISPOSAL_BITS = 13, 0x1C


@dataclass
class _Contents:
    """How far right and down each frame reaches, and what lies between the frames."""

    corners: list[tuple[int, int]] = field(default_factory=list)
    first_controls: list[int] = field(default_factory=list)
    texts: list[Text] = field(default_factory=list)
    icc: bytes | None = None
    xmp: bytes | None = None
    end: int | None = None


def read(stream: BinaryIO, request: Request) -> Raster:
    """Read one frame, as the frames before it leave the canvas."""
    data = bytearray(stream.read())
    contents = _contents(data)
    if not contents.corners:
        raise ValueError(CUT_SHORT)
    index = request.pick_frame(len(contents.corners))
    corners = [struct.unpack_from("<HH", data, 6), *contents.corners[: index + 1]]
    width, height = map(max, zip(*corners, strict=True))
    request.check_size(width, height)
    if index:
        check_animation_size(width, height)
    else:  # Pillow applies its own limit to a canvas that grows, and to a frame's disposal.
        struct.pack_into("<HH", data, 6, width, height)
        for flags in contents.first_controls:
            data[flags] &= ~_DISPOSAL_BITS
    image = GifImageFile(io.BytesIO(data))
    refuse_truncation(image)
    image.seek(index)
    samples = samples_of(image)
    if contents.end is None:
        request.lacks_end()
    else:
        drop_appended(bytes(data[contents.end :]), None, request)
    metadata = Metadata(contents.icc, xmp=contents.xmp)
    shape = resolution_of(64, data[12] + 15, None) if data[12] else None
    return Raster(samples, metadata, resolution=shape, texts=contents.texts)


def _contents(data: bytearray) -> _Contents:
    contents, position = _Contents(), _HEADER_BYTES + _palette_bytes(data[10])
    while position < len(data) and contents.end is None:
        kind, start = data[position], position + 1
        position = start
        if kind == _TRAILER:
            contents.end = position
        elif kind == _IMAGE and start + 9 <= len(data):
            left, top, width, height, flags = struct.unpack_from("<4HB", data, start)
            contents.corners.append((left + width, top + height))
            _, position = _blocks(data, start + 10 + _palette_bytes(flags))
        elif kind == _EXTENSION:
            blocks, position = _blocks(data, start + 1)
            if position <= len(data):
                _note_extension(contents, bytes(data[start:position]), blocks, start)
    return contents


def _note_extension(contents: _Contents, whole: bytes, blocks: list[bytearray], start: int) -> None:
    if whole.startswith(_CONTROL) and not contents.corners:
        contents.first_controls.append(start + len(_CONTROL))
    elif whole.startswith(_COMMENT):
        contents.texts.append((COMMENT, as_text(b"".join(blocks))))
    elif whole.startswith(_ICC):
        contents.icc = b"".join(blocks[1:]) or None
    elif whole.startswith(_XMP):  # It is not cut into blocks, but ends so that it can be skipped.
        contents.xmp = whole[len(_XMP) :].partition(_XMP_TRAILER)[0] or None


def _palette_bytes(flags: int) -> int:
    return 6 << (flags & 7) if flags & 0x80 else 0


def _blocks(data: bytearray, position: int) -> tuple[list[bytearray], int]:
    """Return a run of blocks, each after its length, and the position after the closing 0."""
    blocks = []
    while position < len(data) and (length := data[position]):
        blocks.append(data[position + 1 : position + 1 + length])
        position += 1 + length
    return blocks, position + 1
