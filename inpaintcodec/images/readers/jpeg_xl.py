"""JPEG XL. libjxl decodes the samples, blends the frames and turns the picture upright."""

from bisect import bisect_left
from contextlib import suppress
from dataclasses import replace
from typing import BinaryIO

import imagecodecs
import numpy as np

from inpaintcodec.errors import ImageError
from inpaintcodec.images.channels import rescale, unpremultiply
from inpaintcodec.images.colour_spaces import ColourSpace, code_point_chunks, primaries_code
from inpaintcodec.images.profiles import profile_for, to_srgb
from inpaintcodec.images.readers import companions, jpeg
from inpaintcodec.images.readers.boxes import boxes_in, exif_in
from inpaintcodec.images.readers.jpeg_xl_header import ALPHA, BLACK, Header, read_header
from inpaintcodec.images.readers.raster import FLOATING_POINT, Raster, Request, check_depth
from inpaintcodec.picture import Metadata
from inpaintcodec.runtime.limits import MAX_METADATA_BYTES, check_size

_CODESTREAM_SIGNATURE = b"\xff\x0a"
# What libjxl and imagecodecs hold for each pixel of an extra channel.
_CHANNEL_BYTES = 10
_LINEAR_SRGB = Metadata(png_chunks=code_point_chunks(1, 8))
# The display's exponent for the transfer functions that an ICC profile can state. None is sRGB's.
_GAMMAS = {1: None, 2: None, 8: 1.0, 13: None, 17: 2.6}


def read(stream: BinaryIO, request: Request) -> Raster:
    """Read a still picture, or one frame of an animation."""
    data = stream.read()
    is_bare = data.startswith(_CODESTREAM_SIGNATURE)
    codestream, boxes = (data, {}) if is_bare else _unbox(data, request)
    header = read_header(codestream)
    request.check_size(header.width, header.height)
    channel_bytes = _CHANNEL_BYTES * len(header.extra_channels)  # There may be thousands.
    check_size(header.width, header.height, request.max_pixels, channel_bytes)
    if header.floating:
        raise ImageError(FLOATING_POINT)
    check_depth(header.bits)
    if BLACK in header.extra_channels:
        raise ImageError("CMYK cannot be read from a JPEG XL file; convert it to TIFF")
    samples = _frame(codestream, header, request)
    if header.extra_channels not in ([], [ALPHA]):
        request.drop(companions.EXTRA_CHANNEL)
    if header.grey and header.extra_channels and ALPHA not in header.extra_channels:
        samples = samples[0]  # imagecodecs gives these as planes.
    samples = rescale(samples, (1 << header.bits) - 1)
    if header.premultiplied:
        samples = unpremultiply(samples)
    if b"jhgm" in boxes:
        request.drop(*companions.GAIN_MAP)

    if not header.has_profile:
        colours = _named_colours(header, request)
    elif header.xyb:  # Without the profile's help, libjxl decodes these to linear light.
        samples, colours = to_srgb(samples, _LINEAR_SRGB), Metadata(srgb=True)
        remark = "the colours are converted to sRGB, and shadows may show bands"
        request.drop("its colour profile, which the JPEG XL library withholds,", remark)
    else:
        colours = Metadata(_profile(data, boxes, request))
    metadata = replace(colours, exif=exif_in(boxes.get(b"Exif", b"")), xmp=boxes.get(b"xml "))
    return Raster(samples, metadata, orientation=1, applied_orientation=header.orientation)


def _unbox(data: bytes, request: Request) -> tuple[bytes, dict[bytes, bytes]]:
    """Return the codestream, which may come in parts, and the other boxes by type."""
    parts, others = [], {}
    for name, body, whole in boxes_in(memoryview(data)):
        if name in (b"jxlc", b"jxlp"):
            parts.append(body[4:] if name == b"jxlp" else body)
        elif not whole:
            request.lacks_end()
        elif name != b"brob":
            others[name] = bytes(body)
        elif (name := bytes(body[:4])) not in others:
            others[name] = _unpacked(body[4:], request) if name in (b"Exif", b"xml ") else b""
    return b"".join(parts), others


def _unpacked(packed: memoryview, request: Request) -> bytes:
    try:
        return bytes(imagecodecs.brotli_decode(bytes(packed), out=MAX_METADATA_BYTES))
    except imagecodecs.BrotliError:
        request.flaw("its EXIF or XMP data is damaged or too large, and is left out")
        return b""


def _frame(codestream: bytes, header: Header, request: Request) -> np.ndarray:
    first = imagecodecs.jpegxl_decode(codestream, 0)

    def frame(index: int) -> np.ndarray | None:
        """Before 2026.11, imagecodecs leaves its output untouched past the last frame."""
        noise = np.random.default_rng(index).integers(0, 256, first.shape, first.dtype)
        for before in (noise, ~noise):
            try:
                after = imagecodecs.jpegxl_decode(codestream, index, out=before.copy())
            except IndexError:
                return None
            if not np.array_equal(after, before):
                return after
        return None

    if header.animated and request.frame:
        if (chosen := frame(request.frame)) is not None:
            return chosen
    elif request.frame == 0:
        return first
    # It counts frames only by decoding them all at once, which could fill the memory.
    bound = 1
    while header.animated and frame(bound) is not None:
        bound *= 2
    request.pick_frame(bisect_left(range(bound), True, 1, key=lambda index: frame(index) is None))
    return first


def _named_colours(header: Header, request: Request) -> Metadata:
    """Describe a colour space that the header spells out: by code points, or else by a profile."""
    primaries = primaries_code(header.chromaticities)
    if primaries and not header.gamma and header.transfer != 17:
        return Metadata(png_chunks=code_point_chunks(primaries, header.transfer))
    if header.gamma or header.transfer in _GAMMAS:
        space = ColourSpace(header.chromaticities, header.gamma or _GAMMAS[header.transfer])
        return Metadata(profile_for(space, header.grey))
    request.drop("its HDR colour space", "colours will look different")
    return Metadata()


def _profile(data: bytes, boxes: dict[bytes, bytes], request: Request) -> bytes | None:
    """Return the profile. Before imagecodecs 2026.11, only a recompressed JPEG's is in reach."""
    describe = getattr(imagecodecs, "jpegxl_info", None)
    if describe and (supplied := describe(data).get("iccprofile")):
        return bytes(supplied)
    if b"jbrd" in boxes:
        with suppress(imagecodecs.JpegxlError, ValueError):
            original = bytes(imagecodecs.jpegxl_decode_jpeg(data, numthreads=1))
            if profile := jpeg.profile_in(original, request):
                return profile
    what = "its colour profile, which the JPEG XL library withholds,"
    request.drop(what, "colours may look different")
    return None
