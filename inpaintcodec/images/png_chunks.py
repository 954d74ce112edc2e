"""The chunks that a PNG file is made of."""

import zlib
from collections.abc import Iterable

SIGNATURE = b"\x89PNG\r\n\x1a\n"
XMP_KEYWORD = b"XML:com.adobe.xmp"

Chunk = tuple[bytes, bytes]


def join_chunks(chunks: Iterable[Chunk]) -> bytes:
    """Make a file of these (type, data) pairs, and the closing chunk."""
    parts = [SIGNATURE]
    for name, data in [*chunks, (b"IEND", b"")]:
        parts += [len(data).to_bytes(4), name, data, checksum(name, data)]
    return b"".join(parts)


def checksum(name: bytes, data: bytes) -> bytes:
    return zlib.crc32(data, zlib.crc32(name)).to_bytes(4)
