"""HEIC, through the optional pillow-heif."""

import io
from typing import BinaryIO

import numpy as np

from inpaintcodec.errors import ImageError
from inpaintcodec.images.channels import rescale, unpremultiply
from inpaintcodec.images.exif import bare_exif
from inpaintcodec.images.readers import heif
from inpaintcodec.images.readers.raster import Raster, Request
from inpaintcodec.picture import Metadata


def read(stream: BinaryIO, request: Request) -> Raster:
    """Read one picture. libheif crops it and turns it, and 10 or 12 bits are stretched to 16."""
    try:
        import pillow_heif
    except ImportError:
        raise ImageError("reading HEIC needs an extra: pip install 'inpaintcodec[heic]'") from None

    data = stream.read()
    file = pillow_heif.open_heif(io.BytesIO(data), convert_hdr_to_8bit=False, hdr_to_16bit=False)
    index = request.pick_frame(len(file), "pictures")
    image = file[index]
    request.check_size(*image.size)
    info = image.info
    samples = np.array(image)
    if samples.itemsize > 1:
        samples = rescale(samples, (1 << info["bit_depth"]) - 1)
    if image.premultiplied_alpha:
        samples = unpremultiply(samples)
    container = heif.Container(data)
    container.report_companions(False, request)
    # libheif lists the pictures in the order of their numbers.
    items = sorted(container.pictures())
    item = items[index] if len(items) == len(file) else container.primary
    properties = container.properties(item)
    icc = info.get("icc_profile") or None
    chunks = heif.colour_chunks(heif.code_points_in(info) | properties, bool(icc))
    return Raster(
        samples,
        Metadata(icc, False, chunks, bare_exif(info["exif"]), info.get("xmp")),
        orientation=1,
        resolution=heif.pixel_shape(properties),
        applied_orientation=heif.orientation_of(properties),
    )
