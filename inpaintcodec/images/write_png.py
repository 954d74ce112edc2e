"""PNG files of every depth and colour type: libpng's pixels, with the picture's metadata."""

import re
import struct
import zlib
from collections.abc import Iterator

import imagecodecs
import numpy as np

from inpaintcodec.images.png_chunks import SIGNATURE, XMP_KEYWORD, Chunk, join_chunks
from inpaintcodec.images.profiles import stored_profile
from inpaintcodec.images.resolution import METRE, resolution_in
from inpaintcodec.images.texts import texts_in
from inpaintcodec.picture import Picture

_COLOUR_TYPES = {1: 0, 2: 4, 3: 2, 4: 6}
_LIBPNG_LONGEST_SIDE = 1_000_000
_LARGEST_NUMBER = (1 << 31) - 1
_KEYWORD = re.compile("[ -~\xa1-\xff]{1,79}")


def png_bytes(picture: Picture) -> bytes:
    """Return a PNG file that holds everything in ``picture``."""
    pixels = np.atleast_3d(picture.pixels)
    height, width, channels = pixels.shape
    header = struct.pack(">IIBB3x", width, height, 8 * pixels.itemsize, _COLOUR_TYPES[channels])
    data = ((b"IDAT", part) for part in _compressed(pixels))
    return join_chunks([(b"IHDR", header), *_metadata_chunks(picture), *data])


def _metadata_chunks(picture: Picture) -> Iterator[Chunk]:
    metadata = picture.metadata
    chunks = dict(metadata.png_chunks)
    if icc := stored_profile(metadata, grey=np.atleast_3d(picture.pixels).shape[2] < 3):
        chunks[b"iCCP"] = b"ICC profile\0\0" + zlib.compress(icc)
    elif metadata.srgb:
        chunks.setdefault(b"sRGB", b"\0")
    yield from chunks.items()
    channels, depth = np.atleast_3d(picture.pixels).shape[2], 8 * picture.pixels.itemsize
    # A tRNS chunk of the source has become an alpha channel, which its sBIT does not cover.
    bits = (metadata.sbit or b"").ljust(0 if channels % 2 else channels, bytes([depth]))
    if metadata.sbit and len(bits) == channels and 0 < min(bits) <= max(bits) <= depth:
        yield b"sBIT", bits
    if metadata.exif:
        yield b"eXIf", metadata.exif
    if metadata.xmp:
        yield b"iTXt", XMP_KEYWORD + bytes(5) + metadata.xmp
    resolution = resolution_in(metadata.exif)
    if resolution and (counts := resolution.whole_numbers(METRE, _LARGEST_NUMBER)):
        yield b"pHYs", struct.pack(">II?", *counts, resolution.has_unit)
    for keyword, text in texts_in(metadata.xmp):
        if _KEYWORD.fullmatch(keyword) and keyword != XMP_KEYWORD.decode():
            # Only iTXt can hold more than ASCII beyond doubt.
            name, gap = (b"tEXt", bytes(1)) if text.isascii() else (b"iTXt", bytes(5))
            yield name, keyword.encode("latin-1") + gap + text.encode()


def _compressed(pixels: np.ndarray) -> Iterator[bytes]:
    if max(pixels.shape) > _LIBPNG_LONGEST_SIDE:  # Such a strip goes unfiltered.
        rows = np.ascontiguousarray(pixels, pixels.dtype.newbyteorder(">")).view(np.uint8)
        yield zlib.compress(np.pad(rows.reshape(len(pixels), -1), ((0, 0), (1, 0))).data)
        return
    file = imagecodecs.png_encode(
        pixels.ravel().reshape(pixels.shape),  # It wants a plain stride even on an axis of 1.
        strategy=zlib.Z_RLE,  # Filtered rows of a smooth picture hold few longer matches.
        filter=imagecodecs.PNG.FILTER.PAETH,
        out=2 * (pixels.nbytes + len(pixels)) + 1024,  # Its own guess is short for narrow noise.
    )
    at = len(SIGNATURE)
    while at < len(file):
        length, name = struct.unpack_from(">I4s", file, at)
        if name == b"IDAT":
            yield bytes(file[at + 8 : at + 8 + length])
        at += 12 + length
