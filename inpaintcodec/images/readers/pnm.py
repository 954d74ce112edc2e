"""PBM, PGM, PPM and PAM, in text or binary, with any maximum value."""

import io
import math
import re
from typing import BinaryIO, NamedTuple

import numpy as np

from inpaintcodec.errors import ImageError
from inpaintcodec.images.channels import rescale, stretch_warning
from inpaintcodec.images.readers.raster import CUT_SHORT, Raster, Request

_LONGEST_WORD = 32
_COMMENT = re.compile(rb"#[^\r\n]*")
_NEXT_PICTURE = re.compile(rb"\s*P[1-7]")
_NUMBERS = re.compile(rb"[\d\s]*")
_TEXT, _BITMAPS, _COLOUR = (b"P1", b"P2", b"P3"), (b"P1", b"P4"), (b"P3", b"P6")


class _Header(NamedTuple):
    magic: bytes
    shape: tuple[int, int, int]
    maximum: int
    start: int
    binary_length: int


def read(stream: BinaryIO, request: Request) -> Raster:
    """Read one picture. The maximum value is stretched to 255, or to 65,535 if it is larger."""
    headers = [_read_header(stream, request)]
    while headers[-1].magic not in _TEXT and _another_follows(stream, headers[-1]):
        headers.append(_read_header(stream, request))
    header = headers[request.pick_frame(len(headers), "pictures")]
    stream.seek(header.start)
    samples = (_text_samples if header.magic in _TEXT else _binary_samples)(stream, header)
    count, maximum = math.prod(header.shape), header.maximum
    if samples.size < count:
        raise ValueError(CUT_SHORT)
    samples = samples[:count].reshape(header.shape)
    if samples.min() < 0 or samples.max() > maximum:
        raise ValueError("a sample is outside the range that the header gives")
    if header.magic in _BITMAPS:
        return Raster(rescale(1 - samples, 1))
    return Raster(rescale(samples, maximum), conversions=stretch_warning(maximum), maximum=maximum)


def _read_header(stream: BinaryIO, request: Request) -> _Header:
    magic = stream.read(2)
    if magic == b"P7":
        width, height, channels, maximum = _pam_fields(stream)
    else:
        width, height = _number(stream), _number(stream)
        channels = 3 if magic in _COLOUR else 1
        maximum = 1 if magic in _BITMAPS else _number(stream)
    if not 1 <= maximum <= 0xFFFF or not 1 <= channels <= 4:
        raise ValueError("its maximum value or its number of channels is out of range")
    request.check_size(width, height)
    bits = 1 if magic in _BITMAPS else channels * (8 if maximum <= 0xFF else 16)
    length = height * -(-width * bits // 8)
    return _Header(magic, (height, width, channels), maximum, stream.tell(), length)


def _pam_fields(stream: BinaryIO) -> list[int]:
    fields = dict.fromkeys([b"WIDTH", b"HEIGHT", b"DEPTH", b"MAXVAL"], 0)
    while (word := _word(stream)) != b"ENDHDR":
        if word in fields:
            fields[word] = _number(stream)
        elif word.startswith(b"CMYK"):
            raise ImageError("CMYK cannot be read from a PAM file; convert it to TIFF")
    return list(fields.values())


def _number(stream: BinaryIO) -> int:
    if (word := _word(stream)).isdigit():
        return int(word)
    raise ValueError("its header has text where a number belongs")


def _word(stream: BinaryIO) -> bytes:
    """Read a word of the header, and the one blank or comment that ends it."""
    word = b""
    while len(word) < _LONGEST_WORD and (byte := stream.read(1)):
        if byte == b"#":
            while byte not in b"\r\n":
                byte = stream.read(1)
        elif not byte.isspace():
            word += byte
            continue
        if word:
            return word
    raise ValueError("its header is incomplete")


def _another_follows(stream: BinaryIO, header: _Header) -> bool:
    stream.seek(header.start + header.binary_length)
    following = stream.read(_LONGEST_WORD)
    found = _NEXT_PICTURE.match(following)
    stream.seek(-len(following.lstrip()), io.SEEK_CUR)
    return found is not None


def _binary_samples(stream: BinaryIO, header: _Header) -> np.ndarray:
    data = stream.read(header.binary_length)
    if len(data) < header.binary_length:
        raise ValueError(CUT_SHORT)
    samples = np.frombuffer(data, "u1" if header.maximum <= 0xFF else ">u2")
    if header.magic in _BITMAPS:
        height, width, _ = header.shape
        return np.unpackbits(samples.reshape(height, -1), axis=1, count=width).ravel()
    return samples


def _text_samples(stream: BinaryIO, header: _Header) -> np.ndarray:
    text = _COMMENT.sub(b"", stream.read())
    if header.magic in _BITMAPS:
        return np.frombuffer(text.translate(None, b" \t\r\n\v\f"), np.uint8) - ord("0")
    if (numbers := _NUMBERS.match(text)) and numbers[0].strip():
        return np.fromstring(numbers[0], np.int64, sep=" ")
    raise ValueError("it has no samples")
