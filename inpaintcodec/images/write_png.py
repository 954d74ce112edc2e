"""A quick PNG writer for every depth and colour type, with the picture's metadata."""

import re
import struct
import zlib
from collections.abc import Iterator

import numpy as np

from inpaintcodec.images.png_chunks import XMP_KEYWORD, Chunk, join_chunks
from inpaintcodec.images.profiles import stored_profile
from inpaintcodec.images.resolution import METRE, resolution_in
from inpaintcodec.images.texts import texts_in
from inpaintcodec.picture import Picture

_COLOUR_TYPES = {1: 0, 2: 4, 3: 2, 4: 6}
_PAETH_FILTER = 4
_LARGEST_NUMBER = (1 << 31) - 1
_KEYWORD = re.compile("[ -~\xa1-\xff]{1,79}")

# Bytes filtered at a time: few enough to stay in the cache.
_BAND_BYTES = 1 << 16


def png_bytes(picture: Picture) -> bytes:
    """Return a PNG file that holds everything in ``picture``."""
    pixels = np.atleast_3d(picture.pixels)
    height, width, channels = pixels.shape
    header = struct.pack(">IIBB3x", width, height, 8 * pixels.itemsize, _COLOUR_TYPES[channels])
    data = ((b"IDAT", part) for part in _compressed(pixels) if part)
    return join_chunks([(b"IHDR", header), *_metadata_chunks(picture), *data])


def _metadata_chunks(picture: Picture) -> Iterator[Chunk]:
    metadata = picture.metadata
    chunks = dict(metadata.png_chunks)
    if icc := stored_profile(metadata, grey=np.atleast_3d(picture.pixels).shape[2] < 3):
        chunks[b"iCCP"] = b"ICC profile\0\0" + zlib.compress(icc)
    elif metadata.srgb:
        chunks.setdefault(b"sRGB", b"\0")
    yield from chunks.items()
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
    height, width = pixels.shape[:2]
    big_endian = np.ascontiguousarray(pixels, pixels.dtype.newbyteorder(">"))
    rows = big_endian.reshape(height, -1).view(np.uint8)
    # Filtered rows of a smooth picture hold runs but few longer matches, so do not seek those.
    deflater = zlib.compressobj(strategy=zlib.Z_RLE)
    count = max(_BAND_BYTES // rows.shape[1], 1)
    for top in range(0, height, count):
        above = rows[top - 1] if top else np.zeros_like(rows[0])
        yield deflater.compress(_paeth(rows[top : top + count], above, rows.shape[1] // width).data)
    yield deflater.flush()


def _paeth(rows: np.ndarray, above: np.ndarray, pixel_bytes: int) -> np.ndarray:
    """Subtract from each byte whichever neighbour is nearest to left + up - corner."""
    edged = np.zeros((len(rows) + 1, pixel_bytes + rows.shape[1]), np.int16)
    edged[0, pixel_bytes:], edged[1:, pixel_bytes:] = above, rows
    left, up, corner = edged[1:, :-pixel_bytes], edged[:-1, pixel_bytes:], edged[:-1, :-pixel_bytes]
    down, across = left - corner, up - corner
    off_left, off_up, off_corner = np.abs(across), np.abs(down), np.abs(down + across)
    take_left = (off_left <= off_up) & (off_left <= off_corner)
    take_up = ~take_left & (off_up <= off_corner)
    filtered = np.full((len(rows), 1 + rows.shape[1]), _PAETH_FILTER, np.uint8)
    filtered[:, 1:] = rows - corner - take_left * down - take_up * across
    return filtered
