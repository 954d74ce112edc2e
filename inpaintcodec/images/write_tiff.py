"""An uncompressed TIFF, grown from the picture's EXIF block, which is a TIFF without samples.

Pillow cannot write 16-bit colour, tifffile cannot write EXIF, and both would move a maker note.
"""

import numpy as np
from PIL.ExifTags import Base as Tag

from inpaintcodec.errors import ImageError
from inpaintcodec.images.channels import colour_and_alpha
from inpaintcodec.images.exif import BYTE, LONG, SHORT, UNDEFINED, Exif, Field
from inpaintcodec.images.geo import GEO_TAGS, NO_DATA, geo_fields
from inpaintcodec.images.resolution import Resolution, put_resolution, resolution_among
from inpaintcodec.images.tags import DESCRIPTIVE_TAGS
from inpaintcodec.picture import Picture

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
    tags.put(Tag.ImageWidth, LONG, width)
    tags.put(Tag.ImageLength, LONG, height)
    tags.put(Tag.BitsPerSample, SHORT, *[8 * pixels.itemsize] * channels)
    tags.put(Tag.Compression, SHORT, _UNCOMPRESSED)
    tags.put(Tag.PhotometricInterpretation, SHORT, _RGB if colour.shape[2] == 3 else _GREY)
    tags.put(Tag.SamplesPerPixel, SHORT, channels)
    tags.put(Tag.PlanarConfiguration, SHORT, _INTERLEAVED)
    tags.put(Tag.RowsPerStrip, LONG, rows)
    tags.put(Tag.StripOffsets, LONG, *(start + top * row_bytes for top in tops))
    tags.put(Tag.StripByteCounts, LONG, *(min(rows, height - top) * row_bytes for top in tops))
    if alpha is not None:
        tags.put(Tag.ExtraSamples, SHORT, _STRAIGHT_ALPHA)
    if pixels.dtype.kind in _SAMPLE_FORMATS:
        tags.put(Tag.SampleFormat, SHORT, _SAMPLE_FORMATS[pixels.dtype.kind])
    tags.fields |= geo_fields(Exif(metadata.geo).main, tags.order)
    if picture.no_data is not None:
        tags.fields[NO_DATA] = Field(GEO_TAGS[NO_DATA], f"{picture.no_data}\0".encode())
    if metadata.icc:
        tags.fields[Tag.InterColorProfile] = Field(UNDEFINED, metadata.icc)
    if metadata.xmp:
        tags.fields[Tag.XMLPacket] = Field(BYTE, metadata.xmp)
    return file.tobytes()
