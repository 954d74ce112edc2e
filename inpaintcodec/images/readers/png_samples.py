"""A PNG's compressed samples to pixels.

libpng undoes the filters and expands the colours. It is given only tidy, plain files, as it reports
anything else, even interlacing, through a logger that prints.
"""

import io
import struct
import zlib
from dataclasses import dataclass

import imagecodecs
import numpy as np

from inpaintcodec.errors import ImageError
from inpaintcodec.images.channels import unpremultiply
from inpaintcodec.images.png_chunks import Chunk, join_chunks
from inpaintcodec.images.readers.raster import CUT_SHORT, Request

_GREY, _RGB, _PALETTE, _RGBA = 0, 2, 3, 6
_CHANNELS = {_GREY: 1, _RGB: 3, _PALETTE: 1, 4: 2, _RGBA: 4}
_DEPTHS = {0: (1, 2, 4, 8, 16), 2: (8, 16), 3: (1, 2, 4, 8), 4: (8, 16), 6: (8, 16)}
# The rows and columns of each pass: where they start, and their steps.
_ADAM7 = (
    *((0, 0, 8, 8), (0, 4, 8, 8), (4, 0, 8, 4), (0, 2, 4, 4)),
    *((2, 0, 4, 2), (0, 1, 2, 2), (1, 0, 2, 1)),
)
_LIBPNG_LONGEST_SIDE = 1_000_000
_CHUNK_BYTES = 1 << 20


@dataclass(frozen=True)
class Coding:
    """How a file's samples are stored. ``apple`` is for the CgBI variant, which Xcode writes."""

    depth: int
    colour_type: int
    interlaced: bool
    apple: bool
    colours: list[Chunk]


def coding_of(named: dict[bytes, bytes], request: Request) -> Coding:
    """Take the header, the palette and the transparency from a file's chunks."""
    depth, colour_type, *methods, interlace = named[b"IHDR"][8:]
    if depth not in _DEPTHS.get(colour_type, ()):
        raise ValueError(f"there is no colour type {colour_type} of depth {depth}")
    if methods != [0, 0] or interlace > 1:
        raise ValueError("its header names an unknown method")
    colours, key = [], named.get(b"tRNS")
    if colour_type == _PALETTE:
        palette = named.get(b"PLTE", b"")
        if not palette or len(palette) % 3:
            raise ValueError("its palette is missing or cut short")
        colours.append((b"PLTE", palette[: 3 << depth].ljust(3 << depth, b"\0")))
        if key:
            colours.append((b"tRNS", key[: 1 << depth]))
    elif key and colour_type in (_GREY, _RGB) and len(key) == 2 * _CHANNELS[colour_type]:
        levels = np.frombuffer(key, ">u2") & (1 << depth) - 1
        colours.append((b"tRNS", levels.astype(">u2").tobytes()))
    elif key:
        request.flaw("its tRNS chunk does not suit its colour type, and is left out")
    return Coding(depth, colour_type, bool(interlace), b"CgBI" in named, colours)


def hides_indices(coding: Coding, named: dict[bytes, bytes]) -> bool:
    """Tell whether there is a palette, other than one whose greys equal their indices."""
    ramp = np.arange(256, dtype=np.uint8).repeat(3).tobytes()
    return coding.colour_type == _PALETTE and not ramp.startswith(named[b"PLTE"])


def decode(coding: Coding, width: int, height: int, data: bytes, request: Request) -> np.ndarray:
    """Return the pixels of a picture or of a frame."""
    passes = [
        (range(top, height, down), range(left, width, across))
        for top, left, down, across in (_ADAM7 if coding.interlaced else [(0, 0, 1, 1)])
        if top < height and left < width
    ]
    bits = coding.depth * _CHANNELS[coding.colour_type]
    lengths = [len(rows) * (1 + -(-len(columns) * bits // 8)) for rows, columns in passes]
    filtered = memoryview(_inflate(data, sum(lengths), coding.apple, request))
    pixels = np.empty(0)
    for (rows, columns), length in zip(passes, lengths, strict=True):
        part = _unfilter(coding, len(columns), len(rows), filtered[:length])
        filtered = filtered[length:]
        if not pixels.size:
            pixels = np.empty((height, width, *part.shape[2:]), part.dtype)
        pixels[rows.start :: rows.step, columns.start :: columns.step] = part
    if coding.apple and coding.colour_type in (_RGB, _RGBA):
        pixels[..., :3] = pixels[..., 2::-1]
        return unpremultiply(pixels)
    return pixels


def _inflate(data: bytes, length: int, bare: bool, request: Request) -> bytes:
    """Chunks have checksums of their own, so a wrong one in the stream is the writer's slip."""
    inflater = zlib.decompressobj(-zlib.MAX_WBITS)
    filtered = inflater.decompress(data if bare else data[2:], length)
    if len(filtered) < length:
        raise ValueError(CUT_SHORT)
    try:
        tidy = not inflater.decompress(inflater.unconsumed_tail, 1) and inflater.eof
    except zlib.error:
        tidy = False
    if not (tidy and (bare or inflater.unused_data[:4] == zlib.adler32(filtered).to_bytes(4))):
        request.flaw("its compressed samples end wrongly, though after the last pixel")
    return filtered


def _unfilter(coding: Coding, width: int, height: int, filtered: memoryview) -> np.ndarray:
    header = struct.pack(">IIBB3x", width, height, coding.depth, coding.colour_type)
    stored = zlib.compress(filtered, 0)
    starts = range(0, len(stored), _CHUNK_BYTES)
    parts = ((b"IDAT", stored[start : start + _CHUNK_BYTES]) for start in starts)
    file = join_chunks([(b"IHDR", header), *coding.colours, *parts])
    if max(width, height) <= _LIBPNG_LONGEST_SIDE:
        return imagecodecs.png_decode(file)
    if coding.depth == 16:
        raise ImageError(f"a 16-bit PNG with a side above {_LIBPNG_LONGEST_SIDE:,} cannot be read")

    from PIL.PngImagePlugin import PngImageFile

    from inpaintcodec.images.readers.pillow import samples_of

    return samples_of(PngImageFile(io.BytesIO(file)))
