"""JPEG. The segments are read here, and libjpeg decodes the samples."""

import io
import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import BinaryIO

import numpy as np
from PIL.JpegImagePlugin import JpegImageFile

from inpaintcodec.errors import ImageError
from inpaintcodec.images.channels import rescale
from inpaintcodec.images.exif import EXIF_PREFIX, Exif, bare_exif
from inpaintcodec.images.readers import companions
from inpaintcodec.images.readers.pillow import samples_of
from inpaintcodec.images.readers.raster import CUT_SHORT, Raster, Request, decode_whole
from inpaintcodec.images.resolution import CENTIMETRE, INCH, Resolution, resolution_of
from inpaintcodec.images.texts import COMMENT, Text, as_text
from inpaintcodec.picture import Metadata

_SOI, _EOI, _SOS, _DRI, _RST0, _COM = 0xD8, 0xD9, 0xDA, 0xDD, 0xD0, 0xFE
_APP0, _APP1, _APP2, _APP13, _APP14 = 0xE0, 0xE1, 0xE2, 0xED, 0xEE
_FRAME_HEADERS = set(range(0xC0, 0xD0)) - {0xC4, 0xC8, 0xCC}
_SEQUENTIAL, _PROGRESSIVE, _FIRST_ARITHMETIC = (0xC0, 0xC1), (0xC2, 0xCA), 0xC9
_MARKER = re.compile(rb"\xff[^\0\x01\xd0-\xd7\xff]")
_RESTART = re.compile(rb"\xff([\xd0-\xd7])")
_FILLERS = (b"", b"\xff\0" * 32, b"\x55" * 32)
# Each scan costs a pass over the picture, however short it is. Encoders write about ten.
_MOST_SCANS = 500
_LUMA = (0.299, 0.587, 0.114)

_JFIF, _XMP = b"JFIF\0", b"http://ns.adobe.com/xap/1.0/\0"
_EXTENDED_XMP = b"http://ns.adobe.com/xmp/extension/\0"
_JFIF_UNITS = {1: INCH, 2: CENTIMETRE}
_MULTI_PICTURE_ENTRIES, _PREVIEW_CLASS = 0xB002, 1
_IPTC_RESOURCE = re.compile(rb"8BIM\x04\x04\0\0(....)", re.DOTALL)
_IPTC_KEYWORDS = {5: "Title", 80: "Author", 116: "Copyright", 120: "Description"}


@dataclass
class _Segment:
    """A marker's parameters and their offset. A scan's header has the coded data too."""

    marker: int
    body: bytes
    offset: int
    coded: bytes = b""


@dataclass
class _File:
    """The segments of one picture, where it ends, and whether EOI closes it."""

    segments: list[_Segment] = field(default_factory=list)
    end: int = 2
    closed: bool = False

    def payloads(self, marker: int, prefix: bytes = b"") -> list[bytes]:
        found = (segment.body for segment in self.segments if segment.marker == marker)
        return [body[len(prefix) :] for body in found if body.startswith(prefix)]

    def first(self, marker: int, prefix: bytes) -> bytes:
        return next(iter(self.payloads(marker, prefix)), b"")


def read(stream: BinaryIO, request: Request) -> Raster:
    """Read the first picture. Further ones, such as previews, are read only on request."""
    data = stream.read()
    file = _parse(data, request)
    further = _further_pictures(file, data)
    if request.frame is None:
        _report_companions(file, data, further, request)
    elif index := request.pick_frame(1 + len(further)):
        file = _parse(data[further[index - 1][1]], request)
    samples = _samples(file, request)
    if request.keep_metadata and file.payloads(_APP1, _EXTENDED_XMP):
        request.drop("the part of its XMP data beyond the first 64 kB")
    exif = bare_exif(b"".join(file.payloads(_APP1, EXIF_PREFIX)))
    metadata = Metadata(_profile(file, request), exif=exif, xmp=file.first(_APP1, _XMP) or None)
    texts = [(COMMENT, as_text(comment)) for comment in file.payloads(_COM)] + [*_iptc_texts(file)]
    cmyk = samples.shape[2:] == (4,)
    return Raster(samples, metadata, cmyk=cmyk, resolution=_resolution(file), texts=texts)


def profile_in(data: bytes, request: Request) -> bytes | None:
    return _profile(_parse(data, request), request)


def _parse(data: bytes, request: Request) -> _File:
    file = _File()
    while found := _MARKER.search(data, file.end):
        marker, start = found[0][1], found.end() + 2
        if data[file.end : found.start()].strip(b"\xff"):
            request.flaw("it has stray bytes between its segments")
        if marker in (_SOI, _EOI):
            file.closed = marker == _EOI
            file.end = found.end() if file.closed else found.start()
            break
        end = max(found.end() + int.from_bytes(data[found.end() : start]), start)
        if end > len(data):
            break
        file.segments.append(segment := _Segment(marker, data[start:end], start))
        file.end = end
        if marker == _SOS:
            following = _MARKER.search(data, end)
            file.end = following.start() if following else len(data)
            segment.coded = data[end : file.end].rstrip(b"\xff")
    return file


def _samples(file: _File, request: Request) -> np.ndarray:
    header = next((each for each in file.segments if each.marker in _FRAME_HEADERS), None)
    if header is None or not file.payloads(_SOS):
        raise ValueError("its header is incomplete")
    bits, height, width = struct.unpack_from(">BHH", header.body)
    request.check_size(width, height)
    if (scans := len(file.payloads(_SOS))) > _MOST_SCANS:
        raise ImageError(f"the JPEG file has {scans:,} scans, more than the limit of {_MOST_SCANS}")
    _check_restarts(file)
    if not file.closed and not _has_every_scan(file, header):
        raise ValueError(CUT_SHORT)
    samples = _decode(_bare_file(file, b""), bits)
    is_ordinary = header.marker in _SEQUENTIAL and scans == 1 and bits == 8
    # An arithmetic coder may leave out its last bytes, so a filler would change a whole picture.
    trusted = header.marker >= _FIRST_ARITHMETIC or (is_ordinary and not _may_end_early(samples))
    if not (file.closed and trusted):
        decode_whole(lambda end: _decode(_bare_file(file, end), bits) if end else samples, _FILLERS)
    if not file.closed:
        request.lacks_end()
    return samples


def _may_end_early(samples: np.ndarray) -> bool:
    """Once a single scan's data runs out, libjpeg leaves every later block mid-grey."""
    last = np.atleast_3d(samples)[-1, -1]
    return len(last) > len(_LUMA) or bool(abs(np.sum(last * np.array(_LUMA)) - 128) < 2)


def _check_restarts(file: _File) -> None:
    has_interval = bool(file.payloads(_DRI))
    for segment in file.segments:
        markers = b"".join(_RESTART.findall(segment.coded))
        in_turn = all(marker == _RST0 + index % 8 for index, marker in enumerate(markers))
        if markers and not (in_turn and has_interval):
            raise ValueError("a part of its samples is missing")


def _has_every_scan(file: _File, header: _Segment) -> bool:
    """Tell whether the scans bring every coefficient of every component to its last bit."""
    missing = {(component, index) for component in header.body[6::3] for index in range(64)}
    for scan in file.payloads(_SOS):
        first, last, bits = scan[-3:] if header.marker in _PROGRESSIVE else (0, 63, 0)
        if bits & 0x0F == 0:
            missing -= {(each, index) for each in scan[1:-3:2] for index in range(first, last + 1)}
    return not missing


def _bare_file(file: _File, filler: bytes) -> bytes:
    """Join the segments that decoding needs. Pillow would parse the tags, and print complaints."""
    parts = [bytes([0xFF, _SOI])]
    for segment in file.segments:
        names_colours = segment.marker in (_APP0, _APP14) and len(segment.body) >= 12
        if segment.marker < _APP0 or names_colours:
            parts += [struct.pack(">BBH", 0xFF, segment.marker, len(segment.body) + 2)]
            parts += [segment.body, segment.coded]
        if segment.marker == _SOS and filler:
            next_restart = _RST0 + len(_RESTART.findall(segment.coded)) % 8
            parts += [filler, bytes([0xFF, next_restart]), filler]
    return b"".join([*parts, bytes([0xFF, _EOI])])


def _decode(data: bytes, bits: int) -> np.ndarray:
    if bits == 8:
        return samples_of(JpegImageFile(io.BytesIO(data)))

    import imagecodecs

    return rescale(imagecodecs.jpeg_decode(data), (1 << bits) - 1)


def _profile(file: _File, request: Request) -> bytes | None:
    """Join the pieces, each of which starts with its number and their count."""
    pieces = sorted(set(file.payloads(_APP2, b"ICC_PROFILE\0")))
    if pieces and pieces[0][1:2] != bytes([len(pieces) % 256]):
        request.flaw("its colour profile is incomplete, so colours may look different")
        return None
    return b"".join(piece[2:] for piece in pieces) or None


def _resolution(file: _File) -> Resolution | None:
    unit, x, y = struct.unpack_from(">2xBHH", file.first(_APP0, _JFIF).ljust(7, b"\0"))
    return resolution_of(x, y, _JFIF_UNITS.get(unit))


def _iptc_texts(file: _File) -> Iterator[Text]:
    """Yield the caption, credits and keywords that news software keeps in Photoshop's segment."""
    resources = b"".join(file.payloads(_APP13, b"Photoshop 3.0\0"))
    if not (found := _IPTC_RESOURCE.search(resources)):
        return
    records, position = resources[found.end() :][: int.from_bytes(found[1])], 0
    while position + 5 <= len(records) and records[position] == 0x1C:
        record, number, length = struct.unpack_from(">xBBH", records, position)
        position += 5 + length
        if record == 2 and 0 < number < 200:  # The others are not text.
            text = as_text(records[position - length : position])
            yield _IPTC_KEYWORDS.get(number, f"IPTC 2:{number}"), text


def _further_pictures(file: _File, data: bytes) -> list[tuple[int, slice]]:
    """Return the class and the place of each further picture that the MPF index rightly lists."""
    for segment in file.segments:
        if segment.marker != _APP2 or not segment.body.startswith(b"MPF\0"):
            continue
        index = Exif(segment.body[4:]).main
        if entries := index.data(_MULTI_PICTURE_ENTRIES):
            table, base = entries[16 : len(entries) // 16 * 16], segment.offset + 4
            return [
                (flags >> 16 & 0xFF, slice(base + start, base + start + length))
                for flags, length, start in struct.iter_unpack(index.order + "III4x", table)
                if base + start >= file.end and data.startswith(b"\xff\xd8", base + start)
            ]
    return []


def _report_companions(
    file: _File, data: bytes, further: list[tuple[int, slice]], request: Request
) -> None:
    unlisted, position = [], file.end
    for frame, (kind, place) in sorted(enumerate(further, 1), key=lambda one: one[1][1].start):
        unlisted.append(data[position : place.start])
        unseen = data[max(position, place.start) : place.stop]  # Entries may overlap.
        position = max(position, place.stop)
        announced = frame == 1 and companions.NAMES_GAIN_MAP.search(data[: file.end])
        if kind != _PREVIEW_CLASS and (announced or companions.NAMES_GAIN_MAP.search(unseen)):
            request.drop(*companions.GAIN_MAP)
        elif kind != _PREVIEW_CLASS:
            request.drop(companions.FURTHER_PICTURE, f"--frame {frame} reads it")
    appended = b"".join([*unlisted, data[position:]])
    companions.drop_appended(appended, file.first(_APP1, _XMP), request)
