"""PNG and animated PNG: checking the chunks, and playing the frames."""

import struct
from dataclasses import dataclass, field, replace
from typing import BinaryIO

import numpy as np

from inpaintcodec.errors import ImageError
from inpaintcodec.images.channels import colour_and_alpha, peak_of, with_alpha
from inpaintcodec.images.png_chunks import SIGNATURE, Chunk, checksum
from inpaintcodec.images.readers import companions
from inpaintcodec.images.readers.png_metadata import described, leave_out
from inpaintcodec.images.readers.png_samples import Coding, coding_of, decode, hides_indices
from inpaintcodec.images.readers.raster import CUT_SHORT, FROM_PALETTE, Raster, Request

_HEADER_BYTES = 13
_PIXEL_CHUNKS = (b"CgBI", b"IHDR", b"PLTE", b"IDAT", b"tRNS", b"acTL", b"fcTL", b"fdAT")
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
    data = stream.read()
    if not data.startswith(SIGNATURE):
        raise ValueError("its signature is wrong, as after a transfer in text mode")
    chunks, end = _sound_chunks(data, request)
    named = dict(reversed(chunks))
    if len(named.get(b"IHDR", b"")) != _HEADER_BYTES:
        raise ValueError("it has no header")
    width, height = struct.unpack_from(">II", named[b"IHDR"])
    request.check_size(width, height)
    if b"IDAT" not in named:
        raise ValueError("it has no image data" if end else CUT_SHORT)
    coding = coding_of(named, request)
    frames = _frames(chunks) if b"acTL" in named else []
    declared = 0 if end else int.from_bytes(named.get(b"acTL", b"")[:4])
    count = max(len(frames), declared, 1)
    index = request.pick_frame(count)
    if count == 1:
        still = b"".join(data for name, data in chunks if name == b"IDAT")
        samples = decode(coding, width, height, still, request)
    elif index < len(frames):
        samples = _animate(coding, width, height, frames[: index + 1], request)
    else:
        raise ValueError(CUT_SHORT)
    raster = described(samples, chunks, request)
    raster = replace(raster, conversions=(FROM_PALETTE,) * hides_indices(coding, named))
    if b"gdAT" in named:
        request.drop(*companions.GAIN_MAP)
    if end:
        companions.drop_appended(data[end:], raster.metadata.xmp, request)
    else:
        request.lacks_end()
    return raster


def _sound_chunks(file: bytes, request: Request) -> tuple[list[Chunk], int | None]:
    """Return the chunks that can be trusted, and the position after IEND if it is there."""
    chunks: list[Chunk] = []
    position = len(SIGNATURE)
    while position + 12 <= len(file):
        length, name = struct.unpack_from(">I4s", file, position)
        start, position = position + 8, position + 12 + length
        if position > len(file) or not name.isalpha():
            break
        data, stated = file[start : position - 4], file[position - 4 : position]
        if stated != checksum(name, data):
            # The damage may be to the name itself.
            if any(name == vital or stated == checksum(vital, data) for vital in _PIXEL_CHUNKS):
                raise ValueError(f"the checksum of its {name.decode()} chunk does not match")
            if name == b"IEND":
                break
            leave_out(name, request)
        elif name == b"IEND":
            return chunks, position
        elif name[:1].isupper() and name not in _PIXEL_CHUNKS:
            raise ImageError(f"the PNG file needs an unknown critical chunk, {name.decode()}")
        else:
            chunks.append((name, data))
    return chunks, None


def _frames(chunks: list[Chunk]) -> list[_Frame]:
    frames: list[_Frame] = []
    for name, data in chunks:
        if name == b"fcTL":
            frames.append(_Frame(*struct.unpack(">4xIIII4xBB", data)))
        elif frames and name in (b"IDAT", b"fdAT"):
            frames[-1].data.append(data if name == b"IDAT" else data[4:])
    return frames


def _animate(
    coding: Coding, width: int, height: int, frames: list[_Frame], request: Request
) -> np.ndarray:
    """Play ``frames``, and return the canvas as the last one leaves it."""
    canvas = np.empty(0)
    for frame in frames:
        if frame.left + frame.width > width or frame.top + frame.height > height:
            raise ValueError("a frame lies outside the canvas")
        request.check_size(frame.width, frame.height)
        pixels = decode(coding, frame.width, frame.height, b"".join(frame.data), request)
        colour, alpha = colour_and_alpha(pixels)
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
