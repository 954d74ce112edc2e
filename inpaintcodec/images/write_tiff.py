"""An uncompressed TIFF, grown from the picture's EXIF block, which is a TIFF without samples.

Pillow cannot write 16-bit colour, tifffile cannot write EXIF, and both would move a maker note.
"""

import numpy as np

from inpaintcodec.errors import ImageError
from inpaintcodec.images.channels import colour_and_alpha
from inpaintcodec.images.exif import BYTE, ICC_PROFILE, LONG, SHORT, UNDEFINED, XMP, Exif, Field
from inpaintcodec.images.geo import GEO_TAGS, NO_DATA, geo_fields
from inpaintcodec.images.resolution import Resolution, put_resolution, resolution_among
from inpaintcodec.images.tags import DESCRIPTIVE_TAGS
from inpaintcodec.picture import Picture

_WIDTH, _HEIGHT, _BITS, _COMPRESSION, _PHOTOMETRIC = 256, 257, 258, 259, 262
_STRIP_OFFSETS, _CHANNELS, _STRIP_ROWS, _STRIP_LENGTHS, _PLANES = 273, 277, 278, 279, 284
_EXTRA_SAMPLES, _SAMPLE_FORMAT = 338, 339
_SAMPLE_FORMATS = {"i": 2, "f": 3}
_UNCOMPRESSED, _GREY, _RGB, _INTERLEAVED, _STRAIGHT_ALPHA = 1, 1, 2, 1, 2

_STRIP_BYTES = 1 << 16
# Offsets have 32 bits, and the tags need some of that room.
_MOST_SAMPLE_BYTES = (1 << 32) - (1 << 26)


def tiff_bytes(picture: Picture) -> bytes:
    """Return a TIFF file with the picture's ICC profile, EXIF, XMP and georeferencing."""
    pixels, metadata = np.atleast_3d(picture.pixels), picture.metadata
    if pixels.nbytes > _MOST_SAMPLE_BYTES:
        raise ImageError("it holds at most 4 GB")
    file = Exif(metadata.exif)
    file.drop_thumbnail()
    tags = file.main
    tags.keep(DESCRIPTIVE_TAGS)
    # Baseline TIFF requires all three tags of a resolution.
    put_resolution(tags, resolution_among(tags) or Resolution(1, 1, has_unit=False))

    height, width, channels = pixels.shape
    start = file.append(pixels.astype(f"{tags.order}{pixels.dtype.str[1:]}", copy=False).tobytes())
    row_bytes = pixels.nbytes // height
    rows = min(max(_STRIP_BYTES // row_bytes, 1), height)
    tops = range(0, height, rows)
    colour, alpha = colour_and_alpha(pixels)
    tags.put(_WIDTH, LONG, width)
    tags.put(_HEIGHT, LONG, height)
    tags.put(_BITS, SHORT, *[8 * pixels.itemsize] * channels)
    tags.put(_COMPRESSION, SHORT, _UNCOMPRESSED)
    tags.put(_PHOTOMETRIC, SHORT, _RGB if colour.shape[2] == 3 else _GREY)
    tags.put(_CHANNELS, SHORT, channels)
    tags.put(_PLANES, SHORT, _INTERLEAVED)
    tags.put(_STRIP_ROWS, LONG, rows)
    tags.put(_STRIP_OFFSETS, LONG, *(start + top * row_bytes for top in tops))
    tags.put(_STRIP_LENGTHS, LONG, *(min(rows, height - top) * row_bytes for top in tops))
    if alpha is not None:
        tags.put(_EXTRA_SAMPLES, SHORT, _STRAIGHT_ALPHA)
    if pixels.dtype.kind in _SAMPLE_FORMATS:
        tags.put(_SAMPLE_FORMAT, SHORT, _SAMPLE_FORMATS[pixels.dtype.kind])
    tags.fields |= geo_fields(Exif(metadata.geo).main, tags.order)
    if picture.no_data is not None:
        tags.fields[NO_DATA] = Field(GEO_TAGS[NO_DATA], f"{picture.no_data}\0".encode())
    if metadata.icc:
        tags.fields[ICC_PROFILE] = Field(UNDEFINED, metadata.icc)
    if metadata.xmp:
        tags.fields[XMP] = Field(BYTE, metadata.xmp)
    return file.tobytes()
