"""What the container of AVIF and HEIC says beyond the samples, and the libraries pass over."""

import io
import struct
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from inpaintcodec.images.colour_spaces import code_point_chunks
from inpaintcodec.images.png_chunks import Chunk
from inpaintcodec.images.readers import companions
from inpaintcodec.images.readers.boxes import Box, boxes_in, exif_in, first_boxes
from inpaintcodec.images.readers.raster import Request
from inpaintcodec.images.resolution import Resolution, resolution_of

Properties = dict[bytes, bytes]
"""A picture's property boxes by type. A colour box goes by its own kind, such as nclx."""

_FULL_BOX = 4
_PICTURE_TYPES = (b"av01", b"hvc1", b"grid", b"iovl", b"iden")
# The boxes that lead from a track to its properties, and the bytes of each before its children.
_TRACK_PATH = {b"mdia": 0, b"minf": 0, b"stbl": 0, b"stsd": 8, b"av01": 78}
_EMPTY = memoryview(b"")
_LUMINANCE_SCALE = 10_000


class Container:
    """The items of a file, such as pictures, tiles and tags, and how they refer to each other."""

    def __init__(self, data: bytes) -> None:
        self.data = bytearray(data)
        self._top = first_boxes(memoryview(self.data))
        tracks = (box.body for box in boxes_in(self._top.get(b"moov", _EMPTY)))
        self._track = next(filter(_frame_properties, tracks), _EMPTY)
        meta = self._top.get(b"meta") or first_boxes(self._track).get(b"meta", _EMPTY)
        self._meta = first_boxes(meta[_FULL_BOX:])
        self.primary = int.from_bytes(self._meta.get(b"pitm", _EMPTY)[_FULL_BOX:])
        self._types = dict(_item_types(self._meta))
        self._references = list(_references(self._meta))
        self._properties = _associations(first_boxes(self._meta.get(b"iprp", _EMPTY)))

    def properties(self, item: int) -> Properties:
        """Return an item's properties. A grid has the depth and colours of its first tile."""
        tiles = [to for kind, source, to in self._references if (kind, source) == (b"dimg", item)]
        inherited = self._properties[tiles[0]] if tiles else {}
        shared = {name: inherited[name] for name in (b"av1C", b"nclx") if name in inherited}
        return shared | self._properties[item]

    def track_properties(self) -> Properties:
        return _frame_properties(self._track)

    def pictures(self) -> list[int]:
        """Return the items that stand alone: neither tiles, thumbnails nor auxiliary planes."""
        parts = {to for kind, _, to in self._references if kind == b"dimg"}
        parts |= {source for kind, source, _ in self._references if kind in (b"thmb", b"auxl")}
        found = [item for item, kind in self._types.items() if kind in _PICTURE_TYPES]
        return [item for item in found if item == self.primary or item not in parts]

    def take_exif(self) -> bytes | None:
        """Return the EXIF block, and hide it in ``data``: the libraries fail on a damaged one."""
        items = [item for item, kind in self._types.items() if kind == b"Exif"]
        references = set(self._references)
        own = [item for item in items if (b"cdsc", item, self.primary) in references]
        track_meta = first_boxes(first_boxes(self._track).get(b"meta", _EMPTY)[_FULL_BOX:])
        for _, kind in [*_item_types(self._meta), *_item_types(track_meta)]:
            if kind == b"Exif":
                kind[:] = b"skip"
        return exif_in(self._payload((own or items)[0])) if items else None

    def report_companions(self, sequence_is_read: bool, request: Request) -> None:
        """Warn of gain maps, depth maps and videos."""
        # Any number of items may share one long property, which is looked at once.
        purposes = dict.fromkeys(p[b"auxC"] for p in self._properties.values() if b"auxC" in p)
        if any(kind == b"tmap" for kind in self._types.values()):
            request.drop(*companions.GAIN_MAP)
        for purpose in purposes:
            if b"gainmap" in purpose.lower():
                request.drop(*companions.GAIN_MAP)
            elif b":alpha" not in purpose and b":auxid:1" not in purpose:
                request.drop(companions.DEPTH_MAP)
        samsungs = b"MotionPhoto_Data" in bytes(self._top.get(b"sefd", _EMPTY))
        if b"mpvd" in self._top or samsungs or (b"moov" in self._top and not sequence_is_read):
            request.drop(*companions.VIDEO)

    def _payload(self, wanted: int) -> bytes:
        table = io.BytesIO(self._meta.get(b"iloc", _EMPTY))

        def number(size: int) -> int:
            return int.from_bytes(table.read(size))

        version, sizes = number(_FULL_BOX) >> 24, number(2)
        offset_size, length_size, base_size, index_size = (sizes >> s & 15 for s in (12, 8, 4, 0))
        id_size = 2 if version < 2 else 4
        for _ in range(min(number(id_size), len(self._types))):
            item, in_meta, _ = number(id_size), version and number(2) & 15, number(2)
            base, extents = number(base_size), []
            for _ in range(number(2) if length_size else 0):
                number(index_size if version else 0)
                extents.append((base + number(offset_size), number(length_size)))
            source = self._meta.get(b"idat", _EMPTY) if in_meta else memoryview(self.data)
            if item == wanted and sum(length for _, length in extents) <= len(source):
                return b"".join(source[start : start + length] for start, length in extents)
        return b""


def colour_chunks(properties: Properties, has_profile: bool) -> tuple[Chunk, ...]:
    """Return PNG's chunks for the code points, the mastering display and the light levels."""
    chunks: list[Chunk] = []
    if not has_profile and len(codes := properties.get(b"nclx", b"")) >= 4:
        chunks += code_point_chunks(*struct.unpack_from(">HH", codes))
    if len(display := properties.get(b"mdcv", b"")) == 24:  # Its primaries start with green.
        chunks.append((b"mDCV", display[8:12] + display[:8] + display[12:]))
    if len(levels := properties.get(b"clli", b"")) == 4 and any(levels):
        scaled = (level * _LUMINANCE_SCALE for level in struct.unpack(">HH", levels))
        chunks.append((b"cLLI", struct.pack(">II", *scaled)))
    return tuple(chunks)


def code_points_in(info: dict[Any, Any]) -> Properties:
    """Return the colour property that pillow-heif has put in a picture's ``info``."""
    if not (codes := info.get("nclx_profile")):
        return {}
    primaries, transfer = codes["color_primaries"], codes["transfer_characteristics"]
    return {b"nclx": struct.pack(">HH", primaries, transfer)}


def pixel_shape(properties: Properties) -> Resolution | None:
    """Return the resolution that stands for pixels that are not square."""
    width, height = struct.unpack(">II", properties.get(b"pasp", b"")[:8].ljust(8, b"\0"))
    return resolution_of(height, width, None)


def orientation_of(properties: Properties) -> int:
    """Return EXIF's number for quarter turns to the left, followed by a mirror if there is one."""
    turns = int.from_bytes(properties.get(b"irot", b"")[:1]) & 3
    if b"imir" not in properties:
        return (1, 8, 3, 6)[turns]
    left_to_right = int.from_bytes(properties[b"imir"][:1]) & 1
    return (2, 7, 4, 5)[turns] if left_to_right else (4, 5, 2, 7)[turns]


def _frame_properties(track: memoryview) -> Properties:
    """Return nothing for a track that is not of AV1 frames, such as one of sound."""
    for name, skipped in _TRACK_PATH.items():
        track = first_boxes(track).get(name, _EMPTY)[skipped:]
    return dict(map(_property, boxes_in(track)))


def _item_types(meta: dict[bytes, memoryview]) -> Iterator[tuple[int, memoryview]]:
    if table := meta.get(b"iinf"):
        for box in boxes_in(table[_FULL_BOX + (4 if table[0] else 2) :]):
            end = _FULL_BOX + (4 if box.body[:1] == b"\3" else 2)
            yield int.from_bytes(box.body[_FULL_BOX:end]), box.body[end + 2 : end + 6]


def _references(meta: dict[bytes, memoryview]) -> Iterator[tuple[bytes, int, int]]:
    """Yield each reference's type, the item that it is from, and one that it is to."""
    if table := meta.get(b"iref"):
        size = 4 if table[0] else 2
        for name, body, _ in boxes_in(table[_FULL_BOX:]):
            for start in range(size + 2, len(body), size):
                yield name, int.from_bytes(body[:size]), int.from_bytes(body[start : start + size])


def _associations(boxes: dict[bytes, memoryview]) -> dict[int, Properties]:
    listed = [_property(box) for box in boxes_in(boxes.get(b"ipco", _EMPTY))]
    found: dict[int, Properties] = defaultdict(dict)
    table, position = boxes.get(b"ipma", _EMPTY), _FULL_BOX + 4
    with suppress(IndexError):  # The library refuses such a table, and says why.
        id_size, index_size = 4 if table[0] else 2, 1 + (table[3] & 1)
        while position < len(table):
            item = int.from_bytes(table[position : position + id_size])
            start = position + id_size + 1
            position = start + table[start - 1] * index_size
            for at in range(start, position, index_size):
                # The top bit marks a property as essential.
                if index := int.from_bytes(table[at : at + index_size]) % (1 << 8 * index_size - 1):
                    found[item].update([listed[index - 1]])
    return found


def _property(box: Box) -> tuple[bytes, bytes]:
    body = bytes(box.body)
    return (body[:4], body[4:]) if box.name == b"colr" else (box.name, body)
