"""Applying the orientation in EXIF and XMP, and keeping them true of their picture."""

import re
from dataclasses import replace

import numpy as np
from PIL.ExifTags import Base as Tag

from inpaintcodec.images.exif import LONG, SHORT, Exif
from inpaintcodec.images.resolution import RESOLUTION_TAGS
from inpaintcodec.images.xmp import true_xmp, xmp_orientation
from inpaintcodec.picture import Metadata

DESCRIPTIVE_TAGS = frozenset(
    {269, 270, 271, 272, 285, 305, 306, 315, 316}  # Names, make, model, software and date.
    | {18246, 18249, 33432, 33723, *range(40091, 40096)}  # Ratings, copyright, IPTC and Windows's.
    | {*RESOLUTION_TAGS, Tag.ExifOffset, Tag.GPSInfo}
)
"""The tags of a main directory that cannot change how a TIFF's samples are read."""

_LAYOUT_TAGS = frozenset(
    {254, 255, 256, 257, 258, 259, 262, 266, 273, 277, 278, 279, 280, 281, 284, 292, 293, 297, 317}
    | {320, 322, 323, 324, 325, 330, 338, 339, 340, 341, 347, 513, 514, 530, Tag.InterColorProfile}
)
# What ImageJ, tifffile and OME-TIFF put in the description, to say how a stack is laid out.
_LAYOUT_DESCRIPTION = re.compile(rb'ImageJ=|SCIFIO=|shape=\(|\{.*"shape":|.*</OME>', re.DOTALL)
_PIXEL_DIMENSIONS = (40962, 40963)
_INTEROPERABILITY_INDEX, _ADOBE_RGB_INDEX = 1, b"R03"
_LATITUDE = 2
_XMP_DATE_OR_PLACE = re.compile(rb":(DateTimeOriginal|DateCreated|GPSLatitude)\b")


def upright(samples: np.ndarray, orientation: int) -> np.ndarray:
    """Return a view of ``samples`` as EXIF ``orientation`` says to show them."""
    if swaps_axes(orientation):
        samples = samples.swapaxes(0, 1)
    if orientation in (2, 3, 6, 7):
        samples = samples[:, ::-1]
    return samples[::-1] if orientation in (3, 4, 7, 8) else samples


def swaps_axes(orientation: int) -> bool:
    return orientation in (5, 6, 7, 8)


def orientation_in(metadata: Metadata) -> int:
    """Return EXIF's orientation, or else XMP's, or else 1 for upright."""
    return Exif(metadata.exif).main.integer(Tag.Orientation) or xmp_orientation(metadata.xmp) or 1


def says_adobe_rgb(exif: Exif) -> bool:
    """Tell whether EXIF marks the colours as Adobe RGB, which cameras do in place of a profile."""
    rules = exif.directory_at(exif.child(Tag.ExifOffset).integer(Tag.ExifInteroperabilityOffset))
    return rules.data(_INTEROPERABILITY_INDEX).startswith(_ADOBE_RGB_INDEX)


def has_date_or_place(exif: Exif, xmp: bytes | None) -> bool:
    """Tell whether EXIF or XMP says when or where the picture was taken."""
    camera, place = exif.child(Tag.ExifOffset).fields, exif.child(Tag.GPSInfo).fields
    in_exif = Tag.DateTimeOriginal in camera or _LATITUDE in place
    return in_exif or bool(_XMP_DATE_OR_PLACE.search(xmp or b""))


def true_tags(metadata: Metadata, width: int, height: int) -> Metadata:
    """Return tags that fit an upright picture of this size, and say nothing of its source file."""
    xmp = metadata.xmp and true_xmp(metadata.xmp)
    exif = Exif(metadata.exif)
    main, camera = exif.main, exif.child(Tag.ExifOffset)
    if not (main.fields or main.whole):  # The first release stored even an unreadable block.
        return replace(metadata, xmp=xmp)
    main.keep(main.fields.keys() - _LAYOUT_TAGS)
    if _LAYOUT_DESCRIPTION.match(main.data(Tag.ImageDescription)):
        del main.fields[Tag.ImageDescription]
    if Tag.Orientation in main.fields:
        main.put(Tag.Orientation, SHORT, 1)
    for tag, side in zip(_PIXEL_DIMENSIONS, (width, height), strict=True):
        if camera.integer(tag) not in (0, side):
            camera.put(tag, LONG, side)
    return replace(metadata, exif=exif.tobytes() or None, xmp=xmp)
