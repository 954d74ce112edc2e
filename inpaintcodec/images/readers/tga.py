"""TGA. It has no signature, so a file is read only if its header and its length both fit.

Pillow would not do: it takes many other files for TGA, and reads neither 15 bits a pixel nor the
runs across rows that the first version allows.
"""

import struct
from typing import BinaryIO

import numpy as np

from inpaintcodec.images.channels import colour_and_alpha, rescale, unpremultiply
from inpaintcodec.images.readers.raster import CUT_SHORT, Raster, Request
from inpaintcodec.images.resolution import resolution_of
from inpaintcodec.images.texts import COMMENT, as_text

_HEADER = struct.Struct("<3B2HB4x2H2B")
_MAPPED, _COLOUR, _GREY, _RUNS = 1, 2, 3, 8
_DEPTHS = {_MAPPED: (8, 16), _COLOUR: (15, 16, 24, 32), _GREY: (8, 16)}
_ALPHA_BITS, _RIGHT_TO_LEFT, _TOP_DOWN = 0x0F, 0x10, 0x20
_LONGEST_RUN = 128

_FOOTER, _FOOTER_BYTES, _EXTENSION_BYTES = b"TRUEVISION-XFILE.\0", 26, 495
_AUTHOR, _COMMENTS, _COMMENT_LINE = slice(2, 43), range(43, 367, 81), 81
_UNDEFINED_BUT_KEPT, _STRAIGHT, _PREMULTIPLIED = 2, 3, 4
# Writers state both of these for samples that are to be shown as they are.
_PLAIN_GAMMAS = (1.0, 2.2)
# What may follow the samples of a file without a footer: writers used to fill a disk's block.
_MOST_PADDING = 512


def fits_header(head: bytes) -> bool:
    """Tell whether a file's first bytes make a header whose fields agree with each other."""
    if len(head) < _HEADER.size:
        return False
    fields = _HEADER.unpack_from(head)
    _, has_map, kind, first, entries, entry_bits, width, height, bits, flags = fields
    if has_map == 1:
        map_fits = entries > 0 and entry_bits in _DEPTHS[_COLOUR]
    else:  # Some writers describe a palette that they do not write.
        unused = first == 0 and entries in (0, 256) and entry_bits in (0, *_DEPTHS[_COLOUR])
        map_fits = has_map == 0 and kind & ~_RUNS != _MAPPED and unused
    depth_fits = bits in _DEPTHS.get(kind & ~_RUNS, ()) or (kind, bits) == (_GREY, 1)
    flags_fit = flags & ~(_RIGHT_TO_LEFT | _TOP_DOWN) in (0, 1, 8)
    return map_fits and depth_fits and flags_fit and width > 0 and height > 0


def read(stream: BinaryIO, request: Request) -> Raster:
    data = stream.read()
    fields = _HEADER.unpack_from(data)
    name_bytes, has_map, kind, first, entries, entry_bits, width, height, bits, flags = fields
    map_start = _HEADER.size + name_bytes
    start = map_start + has_map * entries * _bytes_for(entry_bits)
    row_bytes = -(-width // 8) if bits == 1 else width * _bytes_for(bits)
    if height * row_bytes > (len(data) - start) * (_LONGEST_RUN if kind & _RUNS else 1):
        raise ValueError(CUT_SHORT)
    request.check_size(width, height)
    request.pick_frame(1)
    if kind & _RUNS:
        stored, end = _expand_runs(data, start, height * row_bytes, _bytes_for(bits))
    else:
        end = start + height * row_bytes
        stored = data[start:end]
    if len(data) - end > _MOST_PADDING and not data.endswith(_FOOTER):
        raise ValueError("it is longer than its header says, and may be of another format")

    rows = np.frombuffer(stored, np.uint8).reshape(height, row_bytes)
    if kind & ~_RUNS == _MAPPED:
        entries_stored = np.frombuffer(data[map_start:start], np.uint8).reshape(1, -1)
        indices = rows.view(f"<u{bits // 8}").astype(np.int32) - first
        if indices.min() < 0 or indices.max() >= entries:
            raise ValueError("a colour is missing from its palette")
        samples, bits = _colours(entries_stored, entry_bits)[0][indices], entry_bits
    elif bits == 1:
        samples = 255 * np.unpackbits(rows, axis=1, count=width)
    elif kind & ~_RUNS == _GREY:
        samples = rows.reshape(height, width, -1)
    else:
        samples = _colours(rows, bits)
    samples = samples[:: 1 if flags & _TOP_DOWN else -1, :: -1 if flags & _RIGHT_TO_LEFT else 1]

    extension = _extension(data)
    spare_bit = bits == 16 and kind & ~_RUNS != _GREY and not flags & _ALPHA_BITS
    samples = _with_meant_alpha(samples, extension, spare_bit)
    return _described(samples, data[_HEADER.size : map_start], extension, request)


def _bytes_for(bits: int) -> int:
    return -(-bits // 8)


def _expand_runs(data: bytes, position: int, length: int, pixel_bytes: int) -> tuple[bytes, int]:
    """Return ``length`` bytes of samples, and where their packets end."""
    expanded = bytearray()
    while len(expanded) < length and position < len(data):
        repeated, count = data[position] >> 7, (data[position] & 0x7F) + 1
        start, position = position + 1, position + 1 + pixel_bytes * (1 if repeated else count)
        expanded += data[start:position] * (count if repeated else 1)
    if len(expanded) < length or position > len(data):
        raise ValueError(CUT_SHORT)
    return bytes(expanded[:length]), position


def _colours(rows: np.ndarray, bits: int) -> np.ndarray:
    """Return RGB or RGBA for rows of BGR, BGRA, or words of five bits a colour."""
    if bits > 16:
        return rows.reshape(len(rows), -1, bits // 8)[..., [2, 1, 0, 3][: bits // 8]]
    words = rows.view("<u2")
    channels = [rescale(words >> shift & 31, 31) for shift in (10, 5, 0)]
    return np.dstack(channels if bits == 15 else [*channels, rescale(words >> 15, 1)])


def _extension(data: bytes) -> bytes | None:
    if not data.endswith(_FOOTER):
        return None
    offset = int.from_bytes(data[-_FOOTER_BYTES:][:4], "little")
    extension = data[offset : offset + _EXTENSION_BYTES]
    return extension if offset and len(extension) == _EXTENSION_BYTES else None


def _with_meant_alpha(samples: np.ndarray, extension: bytes | None, spare_bit: bool) -> np.ndarray:
    """Keep the last channel if the file calls it alpha or, failing a word on it, it is in use."""
    colour, alpha = colour_and_alpha(samples)
    if alpha is None:
        return samples
    if extension is None or extension[-1] == _UNDEFINED_BUT_KEPT:
        return samples if alpha.any() and not spare_bit else colour
    if extension[-1] == _PREMULTIPLIED:
        return unpremultiply(samples)
    return samples if extension[-1] == _STRAIGHT else colour


def _described(
    samples: np.ndarray, name: bytes, extension: bytes | None, request: Request
) -> Raster:
    extension = extension or bytes(_EXTENSION_BYTES)
    pixel_width, pixel_height, top, bottom, table = struct.unpack_from("<4HI", extension, 474)
    if table or (top and bottom and round(top / bottom, 1) not in _PLAIN_GAMMAS):
        request.drop("its gamma or colour correction", "colours may look different")
    lines = [name, *(extension[start : start + _COMMENT_LINE] for start in _COMMENTS)]
    comment = "\n".join(filter(None, map(_string, lines)))
    texts = [("Author", _string(extension[_AUTHOR])), (COMMENT, comment)]
    return Raster(samples, resolution=resolution_of(pixel_height, pixel_width, None), texts=texts)


def _string(field: bytes) -> str:
    return as_text(field.partition(b"\0")[0]).strip()
