"""EXIF blocks and the TIFF directories that they are made of.

An edit moves no value that stays, so the offsets inside a camera's maker note stay right.
"""

import io
import re
import struct
from collections.abc import Container
from dataclasses import dataclass, field
from typing import BinaryIO

from PIL.ExifTags import Base as Tag

EXIF_PREFIX = b"Exif\0\0"
_PREFIXES = re.compile(b"(?:%b)*+" % EXIF_PREFIX)

BYTE, ASCII, SHORT, LONG, RATIONAL, UNDEFINED, DOUBLE = 1, 2, 3, 4, 5, 7, 12

_BYTE_ORDERS = {b"II*\0": "<", b"MM\0*": ">"}
# The ``struct`` codes of one value of each field type.
_CODES = dict(enumerate(["B", "B", "H", "I", "II", "b", "B", "h", "i", "ii", "f", "d", "I"], 1))
_BIG_INTEGERS = (16, 18)
_ENTRY_BYTES, _INLINE_BYTES = 12, 4


@dataclass(frozen=True)
class Field:
    """A tag's type, and its values as stored. ``offset`` is 0 until they have a place."""

    kind: int
    value: bytes
    offset: int = 0


@dataclass
class Directory:
    """The fields by tag. ``whole`` is false if some are cut off; ``unread`` has any skipped tag."""

    order: str
    fields: dict[int, Field] = field(default_factory=dict)
    offset: int = 0
    entries: int = 0
    following: int = 0
    whole: bool = True
    unread: set[int] = field(default_factory=set)

    def numbers(self, tag: int) -> list[float]:
        """Return a tag's values, which are none if it is absent."""
        if (found := self.fields.get(tag)) is None:
            return []
        values = struct.iter_unpack(self.order + _CODES[found.kind], found.value)
        return [top / (bottom[0] or float("inf")) if bottom else top for top, *bottom in values]

    def data(self, tag: int) -> bytes:
        """Return a tag's values as stored, which are empty if it is absent."""
        return self.fields[tag].value if tag in self.fields else b""

    def integer(self, tag: int) -> int:
        """Return a tag's first value if it is a whole number, or else 0."""
        first = next(iter(self.numbers(tag)), 0)
        return first if isinstance(first, int) else 0

    def put(self, tag: int, kind: int, *numbers: float) -> None:
        """Set a tag. A rational takes two numbers."""
        packed = struct.pack(f"{self.order}{len(numbers)}{_CODES[kind][0]}", *numbers)
        self.fields[tag] = Field(kind, packed)

    def keep(self, tags: Container[int]) -> None:
        """Remove every other tag."""
        self.fields = {tag: found for tag, found in self.fields.items() if tag in tags}


def read_directory(
    stream: BinaryIO, order: str, offset: int, big: bool = False, tags: Container[int] | None = None
) -> Directory:
    """Read what can be read of a directory, or of the given ``tags``. ``big`` is for BigTIFF."""
    length = stream.seek(0, io.SEEK_END)
    count, pointer = (struct.Struct(order + code) for code in ("QQ" if big else "HI"))
    entry = struct.Struct(order + ("HHQ8s" if big else "HHI4s"))
    if not pointer.size < offset <= length - count.size:
        return Directory(order, whole=False)
    stream.seek(offset)
    (declared,) = count.unpack(stream.read(count.size))
    present = min(declared, (length - stream.tell()) // entry.size)
    table, link = stream.read(present * entry.size), stream.read(pointer.size)
    directory = Directory(order, whole=False)
    if present == declared and len(link) == pointer.size:
        directory = Directory(order, {}, offset, declared, *pointer.unpack(link))
    budget = 2 * length  # Entries that all point at the same bytes must not fill the memory.
    for tag, kind, values, inline in entry.iter_unpack(table):
        if big and values == 1 and kind in _BIG_INTEGERS:  # BigTIFF's pointers to directories.
            kind, inline = LONG, struct.pack(order + "I4x", pointer.unpack(inline)[0] % (1 << 32))
        if tags is not None and tag not in tags:
            continue
        if kind not in _CODES:
            directory.unread.add(tag)
            continue
        size, (start,) = values * struct.calcsize(order + _CODES[kind]), pointer.unpack(inline)
        if size <= pointer.size:
            directory.fields[tag] = Field(kind, inline[:size])
        elif start + size <= length and size <= budget:
            budget -= size
            stream.seek(start)
            directory.fields[tag] = Field(kind, stream.read(size), start)
        else:
            directory.whole = False
            directory.unread.add(tag)
    return directory


class Exif:
    """A block to read and edit: its ``main`` directory, and the ``children`` that it points to.

    Without a block, or with one that is not EXIF at all, it starts empty in the byte ``order``.
    """

    def __init__(self, block: bytes | None = None, order: str = "<") -> None:
        self._data = bytearray({"<": b"II*\0", ">": b"MM\0*"}[order] + bytes(4))
        self.main = Directory(order, whole=not block)
        if block and len(block) >= 8 and block[:4] in _BYTE_ORDERS:
            self._data, order = bytearray(block), _BYTE_ORDERS[block[:4]]
            (start,) = struct.unpack_from(order + "I", block, 4)
            self.main = read_directory(io.BytesIO(block), order, start)
        pointers: list[int] = [
            tag for tag in (Tag.ExifOffset, Tag.GPSInfo) if tag in self.main.fields
        ]
        self.children = {tag: self.directory_at(self.main.integer(tag)) for tag in pointers}

    @property
    def whole(self) -> bool:
        """Whether every field could be read."""
        return all(directory.whole for directory in (self.main, *self.children.values()))

    def child(self, tag: int) -> Directory:
        """Return one of the ``children``, or an empty directory."""
        return self.children.get(tag) or Directory(self.main.order)

    def directory_at(self, offset: int) -> Directory:
        return read_directory(io.BytesIO(self._data), self.main.order, offset)

    def drop_thumbnail(self) -> None:
        """Unlink the thumbnail. Its bytes go too if they come last, as they usually do."""
        thumbnail = self.directory_at(self.main.following)
        self.main.following = 0
        start, length = thumbnail.integer(Tag.JpegIFOffset), thumbnail.integer(Tag.JpegIFByteCount)
        is_last = length > 0 and not self._data[start + length :].strip(b"\0")
        if is_last and self._data[start : start + 2] == b"\xff\xd8":
            del self._data[start:]

    def tobytes(self) -> bytes:
        """Return the block without its unreadable fields. It is empty if no field is left."""
        for tag, child in self.children.items():
            if child.fields:
                self.main.put(tag, LONG, self._store(child))
            else:
                self.main.fields.pop(tag, None)
        self._data[4:8] = struct.pack(self.main.order + "I", self._store(self.main))
        return bytes(self._data) if self.main.fields else b""

    def append(self, data: bytes) -> int:
        """Add bytes at an even offset, and return it."""
        self._data += bytes(len(self._data) % 2) + data
        return len(self._data) - len(data)

    def _store(self, directory: Directory) -> int:
        """Write a directory where it was if it still fits there, and return its offset."""
        order, start = directory.order, directory.offset
        room = 2 + max(len(directory.fields), directory.entries) * _ENTRY_BYTES + 4
        if not start or len(directory.fields) > directory.entries or start + room > len(self._data):
            start = self.append(bytes(room))
        table = struct.pack(order + "H", len(directory.fields))
        for tag, found in sorted(directory.fields.items()):
            count = len(found.value) // struct.calcsize(order + _CODES[found.kind])
            value = found.value
            if len(value) > _INLINE_BYTES:
                value = struct.pack(order + "I", found.offset or self.append(value))
            table += struct.pack(order + "HHI4s", tag, found.kind, count, value)
        table += struct.pack(order + "I", directory.following)
        self._data[start : start + room] = table.ljust(room, b"\0")
        return start


def bare_exif(exif: bytes | None) -> bytes | None:
    """Drop the prefix that JPEG puts before an EXIF block."""
    return _PREFIXES.sub(b"", exif or b"", 1) or None
