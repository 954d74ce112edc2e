"""What every .ipc file has around its contents: a signature, a version and a checksum."""

import zlib

from inpaintcodec.errors import FormatError
from inpaintcodec.format.fields import malformed

MAGIC = b"IPC"
VERSION = 3
SIGNATURE_BYTES = len(MAGIC) + 1
CHECKSUM_BYTES = 4


def signature(version: int) -> bytes:
    return MAGIC + bytes([version])


def sealed(body: bytes) -> bytes:
    """Return ``body`` with its checksum."""
    # In this byte order the whole is one CRC code word, which keeps its burst guarantee.
    return body + zlib.crc32(body).to_bytes(CHECKSUM_BYTES, "little")


def is_intact(data: bytes) -> bool:
    found = zlib.crc32(memoryview(data)[:-CHECKSUM_BYTES]).to_bytes(CHECKSUM_BYTES, "little")
    return found == data[-CHECKSUM_BYTES:]


def check_envelope(data: bytes) -> int:
    """Return the version of a whole file, or raise ``FormatError``."""
    if not data:
        raise FormatError("the file is empty")
    if not MAGIC.startswith(data[: len(MAGIC)]):
        raise FormatError("not an .ipc file: it does not start with the IPC signature")
    if len(data) < SIGNATURE_BYTES + CHECKSUM_BYTES:
        raise FormatError("the file is truncated")
    intact, version = is_intact(data), data[len(MAGIC)]
    if version > VERSION:
        raise FormatError(
            f"the file is {'' if intact else 'damaged, or is '}from a newer format version "
            f"({version}; this release reads up to {VERSION}); upgrade inpaintcodec"
        )
    if not intact:
        raise FormatError("the file is damaged or truncated: its checksum does not match")
    if version < 1:
        raise malformed(f"there is no format version {version}")
    return version
