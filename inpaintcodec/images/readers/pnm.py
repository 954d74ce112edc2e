"""PBM, PGM, PPM and PAM, in text or binary, with any maximum value."""

import io
import re
from dataclasses import dataclass
from typing import BinaryIO

import numpy as np

from inpaintcodec.errors import ImageError
from inpaintcodec.images.channels import rescale, stretch_warning
from inpaintcodec.images.readers.raster import CUT_SHORT, Raster, Request

_LONGEST_WORD = 32
_COMMENT = re.compile(rb"#[^\r\n]*")
_NEXT_PICTURE = re.compile(rb"\s*P[1-7]")
_NUMBERS = re.compile(rb"[\d\s]*")


@dataclass(frozen=True)
class _Header:
    magic: bytes
    width: int
    height: int
    channels: int
    maximum: int
    start: int

    @property
    def is_text(self) -> bool:
        return self.magic in (b"P1", b"P2", b"P3")

    @property
    def is_bitmap(self) -> bool:
        return self.magic in (b"P1", b"P4")

    @property
    def sample_bytes(self) -> int:
        return 1 if self.maximum <= 0xFF else 2

    @property
    def binary_length(self) -> int:
        if self.is_bitmap:
            return self.height * -(-self.width // 8)
        return self.height * self.width * self.channels * self.sample_bytes


def read(stream: BinaryIO, request: Request) -> Raster:
    """Read one picture. The maximum value is stretched to 255, or to 65,535 if it is larger."""
    headers = [_read_header(stream, request)]
    while not headers[-1].is_text and _another_follows(stream, headers[-1]):
        headers.append(_read_header(stream, request))
    header = headers[request.pick_frame(len(headers), "pictures")]
    stream.seek(header.start)
    samples = _text_samples(stream, header) if header.is_text else _binary_samples(stream, header)
    if samples.min() < 0 or samples.max() > header.maximum:
        raise ValueError("a sample is outside the range that the header gives")
    samples = samples.reshape(header.height, header.width, header.channels)
    if header.is_bitmap:
        return Raster(rescale(1 - samples, 1))
    maximum = header.maximum
    return Raster(rescale(samples, maximum), conversions=stretch_warning(maximum), maximum=maximum)


def _read_header(stream: BinaryIO, request: Request) -> _Header:
    magic = stream.read(2)
    if magic == b"P7":
        width, height, channels, maximum = _pam_fields(stream)
    else:
        width, height = _number(stream), _number(stream)
        channels = 3 if magic in (b"P3", b"P6") else 1
        maximum = 1 if magic in (b"P1", b"P4") else _number(stream)
    if not 1 <= maximum <= 0xFFFF or not 1 <= channels <= 4:
        raise ValueError("its maximum value or its number of channels is out of range")
    request.check_size(width, height)
    return _Header(magic, width, height, channels, maximum, stream.tell())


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
    samples = np.frombuffer(data, f">u{header.sample_bytes}")
    if header.is_bitmap:
        return np.unpackbits(samples.reshape(header.height, -1), axis=1, count=header.width)
    return samples


def _text_samples(stream: BinaryIO, header: _Header) -> np.ndarray:
    text = _COMMENT.sub(b"", stream.read())
    if header.is_bitmap:
        samples = np.frombuffer(text.translate(None, b" \t\r\n\v\f"), np.uint8) - ord("0")
    elif (numbers := _NUMBERS.match(text)) and numbers[0].strip():
        samples = np.fromstring(numbers[0], np.int64, sep=" ")
    else:
        raise ValueError("it has no samples")
    count = header.height * header.width * header.channels
    if len(samples) < count:
        raise ValueError(CUT_SHORT)
    return samples[:count]
