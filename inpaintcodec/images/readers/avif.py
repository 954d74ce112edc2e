"""AVIF. Pillow reads the container and 8-bit samples; it would cut deeper ones short."""

import struct
from collections.abc import Iterator
from dataclasses import replace
from typing import BinaryIO

from inpaintcodec.images.channels import rescale
from inpaintcodec.images.colour_spaces import code_point_chunks
from inpaintcodec.images.readers.pillow import metadata_of, opened, samples_of
from inpaintcodec.images.readers.raster import Raster, Request
from inpaintcodec.images.tags import exif_orientation

# The boxes that lead to a picture's properties, and the bytes of each before its children.
_STILL_PATH = {b"meta": 4, b"iprp": 0, b"ipco": 0}
_SEQUENCE_PATH = dict.fromkeys([b"moov", b"trak", b"mdia", b"minf", b"stbl"], 0)
_CONTAINERS = _STILL_PATH | _SEQUENCE_PATH | {b"stsd": 8, b"av01": 78}
_HIGH_DEPTH, _TWELVE_BITS = 0x40, 0x20


def read(stream: BinaryIO, request: Request) -> Raster:
    """Read one frame. Samples of 10 or 12 bits are stretched to 16."""
    data = stream.read()
    stream.seek(0)
    with opened(stream, request, ("AVIF",)) as image:
        boxes = dict(reversed(list(_leaf_boxes(memoryview(data)))))
        metadata = metadata_of(image)
        depth_flags = boxes[b"av1C"][2]
        if depth_flags & _HIGH_DEPTH:
            import imagecodecs

            samples = imagecodecs.avif_decode(data, index=image.tell())
            if samples.itemsize > 1:
                samples = rescale(samples, 4095 if depth_flags & _TWELVE_BITS else 1023)
        else:
            samples = samples_of(image)
    if not metadata.icc and boxes.get(b"colr", b"")[:4] == b"nclx":
        chunks = code_point_chunks(*struct.unpack_from(">HH", boxes[b"colr"], 4))
        metadata = replace(metadata, png_chunks=chunks)
    # Pillow reports the container's rotation, which alone counts, as the EXIF orientation.
    return Raster(samples, metadata, exif_orientation(metadata.exif) or 1)


def _leaf_boxes(data: memoryview) -> Iterator[tuple[bytes, memoryview]]:
    while len(data) >= 8:
        size, name = struct.unpack_from(">I4s", data)
        start = 8
        if size == 1:
            size, start = int.from_bytes(data[8:16]), 16
        size = max(size or len(data), start)
        body, data = data[start:size], data[size:]
        if name in _CONTAINERS:
            yield from _leaf_boxes(body[_CONTAINERS[name] :])
        else:
            yield name, body
