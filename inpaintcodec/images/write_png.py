"""PNG files of every depth and colour type: the pixels, deflated in bands, and the metadata."""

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
from inpaintcodec.runtime.parallel import thread_map

_COLOUR_TYPES = {1: 0, 2: 4, 3: 2, 4: 6}
_PAETH = 4
_ADLER_MODULUS = 65521
# Samples that are filtered and deflated at a time: few enough to stay in the cache.
_BAND_SAMPLES = 1 << 17
_ZLIB_HEADER, _EMPTY_LAST_BLOCK = b"\x78\x01", b"\x03\x00"
_LARGEST_NUMBER = (1 << 31) - 1
_KEYWORD = re.compile("[ -~\xa1-\xff]{1,79}")


def png_bytes(picture: Picture) -> bytes:
    """Return a PNG file that holds everything in ``picture``."""
    pixels = np.atleast_3d(picture.pixels)
    height, width, channels = pixels.shape
    header = struct.pack(">IIBB3x", width, height, 8 * pixels.itemsize, _COLOUR_TYPES[channels])
    data = ((b"IDAT", part) for part in _zlib_stream(pixels))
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


def _zlib_stream(pixels: np.ndarray) -> list[bytes]:
    """Return the stream in parts. Bands are deflated alone, so any thread may take any of them."""
    rows = max(_BAND_SAMPLES // pixels[0].size, 1)

    def deflate(top: int) -> tuple[bytes, int, int]:
        lines = _filtered(pixels, top, top + rows).data
        # Filtered rows of a smooth picture hold few matches but runs.
        packer = zlib.compressobj(wbits=-zlib.MAX_WBITS, strategy=zlib.Z_RLE)
        packed = packer.compress(lines) + packer.flush(zlib.Z_SYNC_FLUSH)
        return packed, zlib.adler32(lines, 0), lines.nbytes

    bands = thread_map(deflate, range(0, len(pixels), rows))
    low, high = 1, 0  # Adler-32 is a sum of the bytes, and the sum of that sum after each byte.
    for _, sums, length in bands:
        low, high = low + (sums & 0xFFFF), high + (sums >> 16) + low * length
    end = _EMPTY_LAST_BLOCK + struct.pack(">HH", high % _ADLER_MODULUS, low % _ADLER_MODULUS)
    return [_ZLIB_HEADER, *(packed for packed, _, _ in bands), end]


def _filtered(pixels: np.ndarray, top: int, stop: int) -> np.ndarray:
    """Return some rows as PNG holds them: the filter's number, then bytes less Paeth's guess."""
    samples = np.ascontiguousarray(pixels[max(top - 1, 0) : stop], f">u{pixels.itemsize}")
    rows = samples.view(np.uint8).reshape(len(samples), -1)
    step, blank = samples[0, 0].nbytes, int(top == 0)  # Zeros lie left of and above the picture.
    padded = np.zeros((len(rows) + blank, step + rows.shape[1]), np.int16)
    padded[blank:, step:] = rows
    left, above, corner = padded[1:, :-step], padded[:-1, step:], padded[:-1, :-step]
    across, down = above - corner, left - corner
    from_left, from_above, from_corner = abs(across), abs(down), abs(across + down)
    guess = corner + across * (from_above <= from_corner)
    guess += (left - guess) * (from_left <= np.minimum(from_above, from_corner))
    lines = np.full((len(guess), 1 + rows.shape[1]), _PAETH, np.uint8)
    lines[:, 1:] = padded[1:, step:] - guess
    return lines
