"""JPEG 2000, in a JP2 file or as a bare codestream. OpenJPEG decodes the samples."""

import struct
from typing import BinaryIO

import imagecodecs
import numpy as np

from inpaintcodec.errors import ImageError
from inpaintcodec.images.channels import rescale, unpremultiply, with_alpha
from inpaintcodec.images.exif import bare_exif
from inpaintcodec.images.readers import companions
from inpaintcodec.images.readers.boxes import boxes_in, first_boxes
from inpaintcodec.images.readers.raster import CUT_SHORT, SIGNED, Raster, Request, check_depth
from inpaintcodec.images.resolution import METRE, Resolution, resolution_of
from inpaintcodec.picture import Metadata

_START, _TILE_PART, _END = b"\xff\x4f\xff\x51", b"\xff\x90", b"\xff\xd9"
_EXIF_UUID, _XMP_UUID = b"JpgTiffExif->JP2", bytes.fromhex("be7acfcb97a942e89c71999491e3afac")
_NAMED, _PROFILED = b"\1", (b"\2", b"\3")
_CMYK, _SRGB, _GREY, _SYCC = 12, 16, 17, 18
_WIDE_RGB = (20, 21)
_ALPHA, _PREMULTIPLIED = 1, 2
_SIGN_BIT = 0x80
_EMPTY = memoryview(b"")


def read(stream: BinaryIO, request: Request) -> Raster:
    """Read the picture. Samples are stretched to 8 bits, or to 16 if they have more."""
    data = memoryview(bytearray(stream.read()))
    top = [] if data[:4] == _START else list(boxes_in(data))
    codestreams = [box.body for box in top if box.name == b"jp2c"] if top else [data]
    if not codestreams:
        raise ValueError(CUT_SHORT)
    if len(codestreams) > 1:
        request.drop(companions.FURTHER_PICTURE)
    header = first_boxes(next((box.body for box in top if box.name == b"jp2h"), _EMPTY))
    bits = _checked_depth(codestreams[0], header.get(b"pclr"), request)
    request.pick_frame(1)
    icc, space = _take_colour_space(header.get(b"colr", _EMPTY), request)
    ending = b""
    if not _is_closed(codestreams[0]):
        ending = _END
        request.lacks_end()
    elif not all(box.whole for box in top):
        request.lacks_end()
    samples = np.atleast_3d(imagecodecs.jpeg2k_decode(bytes(data) + ending))
    samples = _colour_and_alpha(rescale(samples, (1 << bits) - 1), space, header, request)
    tags = {bytes(body[:16]): bytes(body[16:]) for name, body, _ in top if name == b"uuid"}
    metadata = Metadata(icc, exif=bare_exif(tags.get(_EXIF_UUID)), xmp=tags.get(_XMP_UUID) or None)
    resolution = _resolution(first_boxes(header.get(b"res ", _EMPTY)))
    return Raster(samples, metadata, cmyk=space == _CMYK, resolution=resolution)


def _checked_depth(codestream: memoryview, palette: memoryview | None, request: Request) -> int:
    """Refuse by the SIZ segment what cannot be encoded, and return the bits of a sample."""
    right, bottom, left, top, count = struct.unpack_from(">4I16xH", codestream, 8)
    request.check_size(right - left, bottom - top)
    depths = set(palette[3 : 3 + palette[2]] if palette else codestream[42 : 42 + 3 * count : 3])
    if any(depth & _SIGN_BIT for depth in depths):
        raise ImageError(SIGNED)
    if count > 5 or len(depths) > 1:
        raise ImageError("a JPEG 2000 file of many channels, or of mixed depths, cannot be read")
    bits = depths.pop() + 1
    check_depth(bits)
    return bits


def _is_closed(codestream: memoryview) -> bool:
    """Tell whether EOC follows the last tile-part. Raises ``ValueError`` if a tile is missing."""
    right, bottom, _, _, width, height, left, top = struct.unpack_from(">8I", codestream, 8)
    position, parts = 2, 0
    declared: dict[int, int] = {}  # Each tile's number of parts, or 0 if it does not say.
    while position < len(codestream) and codestream[position : position + 2] != _TILE_PART:
        position += 2 + int.from_bytes(codestream[position + 2 : position + 4])
    while codestream[position : position + 2] == _TILE_PART:
        tile, length, count = struct.unpack_from(">HIxB", codestream, position + 4)
        if not length:  # It runs up to EOC.
            length = bytes(codestream[position:]).rindex(_END)
        parts += 1
        declared[tile] = count or declared.get(tile, 0)
        position += length
    tiles = -((left - right) // width) * -((top - bottom) // height)
    closed = codestream[position : position + 2] == _END
    counted = all(declared.values()) and parts == sum(declared.values())
    if position > len(codestream) or len(declared) < tiles or not (closed or counted):
        raise ValueError(CUT_SHORT)
    return closed


def _take_colour_space(box: memoryview, request: Request) -> tuple[bytes | None, int | None]:
    """Return the profile and the named space. The box loses the profile, lest it be applied."""
    if box[:1] in _PROFILED:
        icc = bytes(box[3:])
        space = {b"GRAY": _GREY, b"CMYK": _CMYK}.get(icc[16:20], _SRGB)
        box[:7] = _NAMED + bytes(2) + space.to_bytes(4)
        return icc, space
    if box[:1] != _NAMED:
        return None, None
    space = int.from_bytes(box[3:7])
    if space in _WIDE_RGB:
        request.drop("its wide colour space", "colours will look different")
    elif space not in (0, _CMYK, _SRGB, _GREY, _SYCC):
        raise ImageError(f"JPEG 2000's colour space {space} cannot be encoded; convert it to RGB")
    return None, space


def _colour_and_alpha(
    samples: np.ndarray, space: int | None, header: dict[bytes, memoryview], request: Request
) -> np.ndarray:
    """Keep the channel after the colours, unless the file says that it is not alpha."""
    colours = 4 if space == _CMYK else 1 if space == _GREY or samples.shape[2] < 3 else 3
    kinds = {kind for _, kind, _ in struct.iter_unpack(">3H", header.get(b"cdef", _EMPTY)[2:])}
    has_alpha = samples.shape[2] > colours and bool(not kinds or kinds & {_ALPHA, _PREMULTIPLIED})
    if samples.shape[2] > colours + has_alpha:
        request.drop(companions.EXTRA_CHANNEL)
    pixels = with_alpha(samples[..., :colours], samples[..., colours] if has_alpha else None)
    return unpremultiply(pixels) if _PREMULTIPLIED in kinds and space != _CMYK else pixels


def _resolution(boxes: dict[bytes, memoryview]) -> Resolution | None:
    """Return the resolution for display, or else that of capture."""
    box = boxes.get(b"resd") or boxes.get(b"resc", _EMPTY)
    if len(box) != 10:
        return None
    y, y_divisor, x, x_divisor, y_exponent, x_exponent = struct.unpack(">4H2b", box)
    if not (x_divisor and y_divisor):
        return None
    return resolution_of(x / x_divisor * 10**x_exponent, y / y_divisor * 10**y_exponent, METRE)
