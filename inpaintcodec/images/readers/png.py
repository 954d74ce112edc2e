"""PNG and animated PNG. The chunks are checked here, and libpng decodes the samples."""

import io
import struct
import zlib
from contextlib import suppress
from dataclasses import dataclass, field
from typing import BinaryIO

import imagecodecs
import numpy as np

from inpaintcodec.errors import ImageError
from inpaintcodec.images.channels import colour_and_alpha, peak_of, with_alpha
from inpaintcodec.images.png_chunks import (
    SIGNATURE,
    XMP_KEYWORD,
    Chunk,
    join_chunks,
    split_chunks,
)
from inpaintcodec.images.readers.raster import Raster, Request
from inpaintcodec.images.tags import bare_exif, orientation_in
from inpaintcodec.picture import PNG_COLOUR_CHUNKS, Metadata
from inpaintcodec.runtime.limits import MAX_METADATA_BYTES

_HEADER_CHUNK = b"\0\0\0\x0dIHDR"
_DEPTHS_BY_COLOUR_TYPE = {0: (1, 2, 4, 8, 16), 2: (8, 16), 3: (1, 2, 4, 8), 4: (8, 16), 6: (8, 16)}
_LIBPNG_LONGEST_SIDE = 1_000_000
_HEX_EXIF_KEYWORDS = (b"Raw profile type exif", b"Raw profile type APP1")
_DISPOSE_CLEAR, _DISPOSE_RESTORE = 1, 2


@dataclass
class _Frame:
    """A part of the canvas: its fcTL chunk's fields, and its compressed samples."""

    width: int
    height: int
    left: int
    top: int
    dispose: int
    blend: int
    data: list[bytes] = field(default_factory=list)


def read(stream: BinaryIO, request: Request) -> Raster:
    """Read a still picture, or one frame of an animation."""
    width, height = _checked_size(stream)
    request.check_size(width, height)
    stream.seek(0)
    chunks = split_chunks(stream.read())
    named = dict(reversed(chunks))
    if b"IDAT" not in named:
        raise ValueError("it has no image data")
    frames = _frames(chunks) if b"acTL" in named else []
    index = request.pick_frame(len(frames) or 1)
    if len(frames) > 1:
        samples = _animate(named, width, height, frames[: index + 1])
    else:
        samples = _decode(named, width, height, [data for name, data in chunks if name == b"IDAT"])
    metadata = _metadata(chunks)
    return Raster(samples, metadata, orientation_in(metadata))


def _checked_size(stream: BinaryIO) -> tuple[int, int]:
    if stream.read(len(SIGNATURE)) != SIGNATURE:
        raise ValueError("its signature is wrong, as after a transfer in text mode")
    if stream.read(len(_HEADER_CHUNK)) != _HEADER_CHUNK:
        raise ValueError("it has no header")
    width, height, depth, colour_type = struct.unpack(">IIBB", stream.read(10))
    if depth not in _DEPTHS_BY_COLOUR_TYPE.get(colour_type, ()):
        raise ValueError(f"there is no colour type {colour_type} of depth {depth}")
    return width, height


def _decode(named: dict[bytes, bytes], width: int, height: int, data: list[bytes]) -> np.ndarray:
    header = struct.pack(">II", width, height) + named[b"IHDR"][8:]
    colours = [(name, named[name]) for name in (b"PLTE", b"tRNS") if name in named]
    file = join_chunks([(b"IHDR", header), *colours, *((b"IDAT", part) for part in data)])
    if max(width, height) <= _LIBPNG_LONGEST_SIDE:
        return imagecodecs.png_decode(file)
    if header[8] == 16:
        raise ImageError(f"a 16-bit PNG with a side above {_LIBPNG_LONGEST_SIDE:,} cannot be read")

    from PIL.PngImagePlugin import PngImageFile

    from inpaintcodec.images.readers.pillow import samples_of

    return samples_of(PngImageFile(io.BytesIO(file)))


def _frames(chunks: list[Chunk]) -> list[_Frame]:
    frames: list[_Frame] = []
    for name, data in chunks:
        if name == b"fcTL":
            frames.append(_Frame(*struct.unpack(">4xIIII4xBB", data)))
        elif frames and name in (b"IDAT", b"fdAT"):
            frames[-1].data.append(data if name == b"IDAT" else data[4:])
    return frames


def _animate(
    named: dict[bytes, bytes], width: int, height: int, frames: list[_Frame]
) -> np.ndarray:
    """Play ``frames``, and return the canvas as the last one leaves it."""
    canvas = np.empty(0)
    for frame in frames:
        if frame.left + frame.width > width or frame.top + frame.height > height:
            raise ValueError("a frame lies outside the canvas")
        colour, alpha = colour_and_alpha(_decode(named, frame.width, frame.height, frame.data))
        opaque = np.full(colour.shape[:2], peak_of(colour), colour.dtype)
        layer = with_alpha(colour, opaque if alpha is None else alpha)
        if frame is frames[0]:
            canvas = np.zeros((height, width, layer.shape[2]), layer.dtype)
        region = canvas[frame.top :, frame.left :][: frame.height, : frame.width]
        before = region.copy()
        region[:] = _over(layer, before) if frame.blend else layer
        if frame is not frames[-1] and frame.dispose in (_DISPOSE_CLEAR, _DISPOSE_RESTORE):
            region[:] = 0 if frame.dispose == _DISPOSE_CLEAR else before
    return canvas


def _over(front: np.ndarray, back: np.ndarray) -> np.ndarray:
    front_share = front[..., -1:].astype(np.float32)
    back_share = back[..., -1:] * (1 - front_share / peak_of(front))
    alpha = front_share + back_share
    colour = (front[..., :-1] * front_share + back[..., :-1] * back_share) / np.maximum(alpha, 1)
    return np.rint(np.dstack([colour, alpha]))


def _metadata(chunks: list[Chunk]) -> Metadata:
    named = dict(reversed(chunks))
    colour_chunks = tuple(
        (name, named[name])
        for name, length in PNG_COLOUR_CHUNKS.items()
        if len(named.get(name, b"")) == length
    )
    icc = _inflate(named[b"iCCP"].partition(b"\0")[2][1:]) if b"iCCP" in named else None
    exif = named.get(b"eXIf")
    if not exif and (text := _text(chunks, *_HEX_EXIF_KEYWORDS)):
        # ImageMagick's form: a name, a length, then hexadecimal digits.
        with suppress(ValueError):
            exif = bytes.fromhex(b"".join(text.split()[2:]).decode())
    return Metadata(icc, False, colour_chunks, bare_exif(exif), _text(chunks, XMP_KEYWORD))


def _text(chunks: list[Chunk], *keywords: bytes) -> bytes | None:
    for name, data in chunks:
        if name not in (b"tEXt", b"zTXt", b"iTXt"):
            continue
        keyword, _, rest = data.partition(b"\0")
        if keyword not in keywords:
            continue
        if name == b"iTXt":
            text = rest[2:].split(b"\0", 2)[-1]
            return _inflate(text) if rest.startswith(b"\1") else text
        return rest if name == b"tEXt" else _inflate(rest[1:])
    return None


def _inflate(data: bytes) -> bytes:
    """Stop one byte past the limit on metadata, which is enough to be refused if it is kept."""
    return zlib.decompressobj().decompress(data, MAX_METADATA_BYTES + 1)
