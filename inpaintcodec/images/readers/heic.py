"""HEIC, through the optional pillow-heif."""

from typing import BinaryIO

import numpy as np

from inpaintcodec.errors import ImageError
from inpaintcodec.images.channels import rescale, unpremultiply
from inpaintcodec.images.colour_spaces import code_point_chunks
from inpaintcodec.images.readers.raster import Raster, Request
from inpaintcodec.images.tags import bare_exif
from inpaintcodec.picture import Metadata


def read(stream: BinaryIO, request: Request) -> Raster:
    """Read one picture. libheif turns it upright, and 10 or 12 bits are stretched to 16."""
    try:
        import pillow_heif
    except ImportError:
        raise ImageError("reading HEIC needs an extra: pip install 'inpaintcodec[heic]'") from None

    file = pillow_heif.open_heif(stream, convert_hdr_to_8bit=False, hdr_to_16bit=False)
    image = file[request.pick_frame(len(file), "pictures")]
    request.check_size(*image.size)
    info = image.info
    samples = np.array(image)
    if samples.itemsize > 1:
        samples = rescale(samples, (1 << info["bit_depth"]) - 1)
    if image.premultiplied_alpha:
        samples = unpremultiply(samples)
    icc, codes = info.get("icc_profile") or None, info.get("nclx_profile")
    chunks: tuple[tuple[bytes, bytes], ...] = ()
    if codes and not icc:
        chunks = code_point_chunks(codes["color_primaries"], codes["transfer_characteristics"])
    return Raster(samples, Metadata(icc, False, chunks, bare_exif(info["exif"]), info.get("xmp")))
