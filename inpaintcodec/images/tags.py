"""The orientation in EXIF and XMP: finding it, applying it, and marking it as applied."""

import re
import struct
from contextlib import suppress
from dataclasses import replace

import numpy as np

from inpaintcodec.picture import Metadata

ORIENTATION_TAG = 274
EXIF_PREFIX = b"Exif\0\0"

_BYTE_ORDERS = {b"II": "<", b"MM": ">"}
_INTEGER_TYPES = {1: "B", 3: "H", 4: "I", 8: "h", 9: "i"}
_ENTRY_BYTES = 12
_XMP_ORIENTATION = re.compile(rb"""(tiff:Orientation\s*(?:=\s*["']|>)\s*)([1-8])""")


def upright(samples: np.ndarray, orientation: int) -> np.ndarray:
    """Return a view of ``samples`` as EXIF ``orientation`` says to show them."""
    if orientation in (5, 6, 7, 8):
        samples = samples.swapaxes(0, 1)
    if orientation in (2, 3, 6, 7):
        samples = samples[:, ::-1]
    return samples[::-1] if orientation in (3, 4, 7, 8) else samples


def bare_exif(exif: bytes | None) -> bytes | None:
    """Drop the prefix that JPEG puts before an EXIF block."""
    while exif and exif.startswith(EXIF_PREFIX):
        exif = exif[len(EXIF_PREFIX) :]
    return exif or None


def orientation_in(metadata: Metadata) -> int:
    """Return EXIF's orientation, or else XMP's, or else 1 for upright."""
    in_xmp = _XMP_ORIENTATION.search(metadata.xmp or b"")
    return exif_orientation(metadata.exif) or (int(in_xmp[2]) if in_xmp else 1)


def exif_orientation(exif: bytes | None) -> int | None:
    """Return the value of the orientation tag, if there is one."""
    if exif and (found := _find_orientation(exif)):
        return struct.unpack_from(found[0], exif, found[1])[0]
    return None


def marked_upright(metadata: Metadata) -> Metadata:
    """Set every orientation to 1. No other byte moves, so offsets in maker notes stay right."""
    exif, xmp = metadata.exif, metadata.xmp
    if exif and (found := _find_orientation(exif)):
        patched = bytearray(exif)
        struct.pack_into(found[0], patched, found[1], 1)
        exif = bytes(patched)
    return replace(metadata, exif=exif, xmp=xmp and _XMP_ORIENTATION.sub(rb"\g<1>1", xmp))


def _find_orientation(exif: bytes) -> tuple[str, int] | None:
    """Return the ``struct`` format and the offset of the tag's value in the first directory."""
    with suppress(KeyError, struct.error):
        order = _BYTE_ORDERS[exif[:2]]
        (directory,) = struct.unpack_from(order + "I", exif, 4)
        (entries,) = struct.unpack_from(order + "H", exif, directory)
        for index in range(entries):
            entry = directory + 2 + index * _ENTRY_BYTES
            tag, kind = struct.unpack_from(order + "HH8x", exif, entry)
            if tag == ORIENTATION_TAG:
                return order + _INTEGER_TYPES[kind], entry + 8
    return None
