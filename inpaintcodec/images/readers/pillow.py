"""JPEG, WebP, BMP and GIF, which Pillow reads without loss, and Pillow's own images."""

import struct
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO

import numpy as np
from PIL import Image

from inpaintcodec.errors import ImageError, LimitError
from inpaintcodec.images.channels import with_alpha
from inpaintcodec.images.png_chunks import Chunk
from inpaintcodec.images.readers.raster import FLOATING_POINT, Raster, Request
from inpaintcodec.images.tags import ORIENTATION_TAG, bare_exif, orientation_in
from inpaintcodec.picture import Metadata

_PNG_FIXED_POINT = 100_000


def read(stream: BinaryIO, request: Request) -> Raster:
    """Read one frame."""
    with opened(stream, request, ("JPEG", "BMP", "GIF", "WEBP")) as image:
        metadata = metadata_of(image)
        return Raster(samples_of(image), metadata, orientation_in(metadata), image.mode == "CMYK")


@contextmanager
def opened(stream: BinaryIO, request: Request, formats: tuple[str, ...]) -> Iterator[Image.Image]:
    """Open a file at the requested frame, under our limit on pixels in place of Pillow's."""
    usual_limit, Image.MAX_IMAGE_PIXELS = Image.MAX_IMAGE_PIXELS, request.max_pixels
    try:
        image = Image.open(stream, formats=formats)
        request.check_size(*image.size)
        # The further pictures in a phone's JPEG are previews, depth maps and gain maps.
        if image.format != "MPO" or request.frame is not None:
            image.seek(request.pick_frame(getattr(image, "n_frames", 1)))
            request.check_size(*image.size)
        yield image
    except Image.UnidentifiedImageError:
        raise ValueError("its header is incomplete, or of an unknown variant") from None
    except Image.DecompressionBombError:
        raise LimitError(
            f"the picture has more pixels than the limit of {request.max_pixels:,}; "
            "raise it with --max-pixels"
        ) from None
    finally:
        Image.MAX_IMAGE_PIXELS = usual_limit


def raster_of(image: Image.Image) -> Raster:
    """Take the samples and metadata of an image that the caller opened or made."""
    samples = samples_of(image)
    orientation = image.getexif().get(ORIENTATION_TAG, 1)
    return Raster(samples, metadata_of(image), orientation, image.mode == "CMYK")


def samples_of(image: Image.Image) -> np.ndarray:
    """Return grey, RGB or CMYK samples, with a palette or a colour key turned into alpha."""
    image.load()
    if image.mode == "F":
        raise ImageError(FLOATING_POINT)
    if image.mode.startswith("I"):
        return _deep_grey(image)
    if image.mode == "CMYK":
        return np.asarray(image)
    mode = "L" if image.mode in ("1", "L", "LA", "La") else "RGB"
    mode += "A" if image.has_transparency_data else ""
    return np.asarray(image if image.mode == mode else image.convert(mode))


def metadata_of(image: Image.Image) -> Metadata:
    """Collect the profile, the colour chunks that Pillow keeps, and the tags."""
    info = image.info
    xmp = info.get("xmp") or None
    xmp = xmp.encode() if isinstance(xmp, str) else xmp
    chunks = tuple(_colour_chunks(info))
    return Metadata(
        info.get("icc_profile") or None, False, chunks, bare_exif(info.get("exif")), xmp
    )


def _deep_grey(image: Image.Image) -> np.ndarray:
    samples = np.asarray(image)
    if samples.size and not 0 <= samples.min() <= samples.max() <= 0xFFFF:
        raise ImageError("samples outside 0 to 65,535 cannot be encoded")
    samples = samples.astype(np.uint16)
    if (key := image.info.get("transparency")) is None:
        return samples
    return with_alpha(samples[..., None], (samples != key) * np.uint16(0xFFFF))


def _colour_chunks(info: dict[Any, Any]) -> Iterator[Chunk]:
    if "gamma" in info:
        yield b"gAMA", round(info["gamma"] * _PNG_FIXED_POINT).to_bytes(4)
    if len(values := info.get("chromaticity", ())) == 8:
        yield b"cHRM", struct.pack(">8I", *(round(value * _PNG_FIXED_POINT) for value in values))
    if "srgb" in info:
        yield b"sRGB", bytes([info["srgb"]])
