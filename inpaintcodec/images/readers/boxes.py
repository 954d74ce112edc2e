"""The nested boxes of ISO's base media format, which HEIF, JPEG XL and JPEG 2000 all use."""

import struct
from collections.abc import Iterator
from typing import NamedTuple

from inpaintcodec.images.exif import bare_exif


class Box(NamedTuple):
    """A box's type and contents. ``whole`` is false if the file ends within it."""

    name: bytes
    body: memoryview
    whole: bool


def boxes_in(data: memoryview) -> Iterator[Box]:
    while len(data) >= 8:
        size, name = struct.unpack_from(">I4s", data)
        start = 8
        if size == 1:
            size, start = int.from_bytes(data[8:16]), 16
        size = max(size or len(data), start)
        yield Box(name, data[start:size], size <= len(data))
        data = data[size:]


def first_boxes(data: memoryview) -> dict[bytes, memoryview]:
    first: dict[bytes, memoryview] = {}
    for box in boxes_in(data):
        first.setdefault(box.name, box.body)
    return first


def exif_in(payload: bytes) -> bytes | None:
    """Return the block in an Exif box or item, which starts with the offset of its header."""
    return bare_exif(payload[4 + int.from_bytes(payload[:4]) :] or payload)
