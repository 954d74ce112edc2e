"""The chunks that a PNG file is made of."""

import struct
import zlib
from collections.abc import Iterable

SIGNATURE = b"\x89PNG\r\n\x1a\n"
XMP_KEYWORD = b"XML:com.adobe.xmp"

Chunk = tuple[bytes, bytes]


def join_chunks(chunks: Iterable[Chunk]) -> bytes:
    """Make a file of these (type, data) pairs, and the closing chunk."""
    parts = [SIGNATURE]
    for name, data in [*chunks, (b"IEND", b"")]:
        parts += [len(data).to_bytes(4), name, data, _checksum(name, data)]
    return b"".join(parts)


def split_chunks(file: bytes) -> list[Chunk]:
    """Undo ``join_chunks``, or raise ``ValueError`` with the cause."""
    chunks: list[Chunk] = []
    position = len(SIGNATURE)
    while position + 8 <= len(file):
        length, name = struct.unpack_from(">I4s", file, position)
        start, end = position + 8, position + 8 + length
        position = end + 4
        if position > len(file):
            break
        data = file[start:end]
        if file[end:position] != _checksum(name, data):
            raise ValueError("a chunk's checksum does not match")
        if name == b"IEND":
            return chunks
        chunks.append((name, data))
    raise ValueError("it ends before its last chunk")


def _checksum(name: bytes, data: bytes) -> bytes:
    return zlib.crc32(data, zlib.crc32(name)).to_bytes(4)
