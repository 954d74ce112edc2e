"""AVIF. Pillow decodes 8-bit samples; it would cut deeper ones short."""

import io
import math
import struct
from fractions import Fraction
from typing import BinaryIO

import numpy as np
from PIL.AvifImagePlugin import AvifImageFile

from inpaintcodec.images.channels import rescale
from inpaintcodec.images.readers import companions, heif
from inpaintcodec.images.readers.pillow import samples_of
from inpaintcodec.images.readers.raster import Raster, Request
from inpaintcodec.picture import Metadata
from inpaintcodec.runtime.limits import check_size

_HIGH_DEPTH, _TWELVE_BITS = 0x40, 0x20
_DEEP_PIXEL_BYTES = 8


def read(stream: BinaryIO, request: Request) -> Raster:
    """Read one frame. Samples of 10 or 12 bits are stretched to 16."""
    container = heif.Container(stream.read())
    exif = container.take_exif()
    data = bytes(container.data)
    image = AvifImageFile(io.BytesIO(data))
    request.check_size(*image.size)
    image.seek(request.pick_frame(image.n_frames))
    track = container.track_properties() if data[8:12] != b"avif" else {}
    properties = track or container.properties(container.primary)
    depth_flags = properties[b"av1C"][2]
    if depth_flags & _HIGH_DEPTH:
        samples = _deep_frame(data, image, request)
        if samples.itemsize > 1:
            samples = rescale(samples, 4095 if depth_flags & _TWELVE_BITS else 1023)
    else:
        samples = samples_of(image)
    container.report_companions(bool(track), request)
    if len(container.pictures()) > 1:
        request.drop(companions.FURTHER_PICTURE)
    icc = image.info.get("icc_profile")
    chunks = heif.colour_chunks(properties, bool(icc))
    metadata = Metadata(icc, False, chunks, exif, image.info.get("xmp"))
    turn = heif.orientation_of(properties)  # In HEIF, the orientation in the tags does not count.
    crop = _clean_aperture(properties.get(b"clap"), samples.shape, request)
    return Raster(samples, metadata, turn, resolution=heif.pixel_shape(properties), crop=crop)


def _deep_frame(data: bytes, image: AvifImageFile, request: Request) -> np.ndarray:
    """Decode every frame: asked for one, imagecodecs writes the rest past the end of its array."""
    import imagecodecs

    check_size(*image.size, request.max_pixels, image.n_frames * _DEEP_PIXEL_BYTES)
    frames = imagecodecs.avif_decode(data)
    return frames[image.tell()] if image.n_frames > 1 else frames


def _clean_aperture(
    box: bytes | None, shape: tuple[int, ...], request: Request
) -> tuple[slice, slice] | None:
    """Return the rows and columns to show. The box gives their size, and their centre's offset."""
    if box is None:
        return None
    fractions = struct.unpack(">4IiIiI", box)
    if all(fractions[1::2]):
        width, height, right, down = map(Fraction, fractions[::2], fractions[1::2])
        rows, columns = _span(height, down, shape[0]), _span(width, right, shape[1])
        if rows and columns:
            return rows, columns
    request.drop("its crop", "it does not lie within the picture")
    return None


def _span(length: Fraction, offset: Fraction, side: int) -> slice | None:
    start = math.floor((side - length) / 2 + offset)
    end = start + round(length)
    return slice(start, end) if 0 <= start < end <= side else None
