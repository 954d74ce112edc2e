"""A reader's ``Raster`` to an upright ``Picture``: what is applied, what kept and what dropped."""

from dataclasses import replace

import numpy as np

from inpaintcodec.errors import ImageError
from inpaintcodec.images import tags
from inpaintcodec.images.colour_spaces import has_unusable_code_points
from inpaintcodec.images.exif import Exif
from inpaintcodec.images.profiles import cmyk_to_rgb, is_srgb, is_usable, to_srgb
from inpaintcodec.images.readers.raster import Raster, Request
from inpaintcodec.images.resolution import Resolution, put_resolution, resolution_among
from inpaintcodec.images.texts import with_texts
from inpaintcodec.measurements.values import is_measurement
from inpaintcodec.picture import Metadata, Picture
from inpaintcodec.runtime.limits import check_metadata_size

_HOW_TO_KEEP = "only encode --keep-metadata keeps it"
_PANORAMA = b"ns.google.com/photos/1.0/panorama/"
_FROM_CMYK = "its CMYK inks become RGB, and cannot be recovered"


def take_in(raster: Raster, request: Request) -> Picture:
    """Crop and turn the samples, and settle the metadata as ``request`` asks."""
    raster = replace(raster, orientation=raster.orientation or tags.orientation_in(raster.metadata))
    pixels = tags.upright(raster.samples[raster.crop or ...], raster.orientation)
    exif = Exif(raster.metadata.exif)
    if not exif.whole:
        request.flaw("its EXIF data is damaged, and only what can be read of it is used")
    if request.keep_metadata:
        metadata = _with_tags(raster, exif, request)
        metadata = tags.true_tags(metadata, pixels.shape[1], pixels.shape[0])
    else:
        _report_dropped_tags(raster, exif, request)
        metadata = replace(raster.metadata, exif=None, xmp=None, sbit=None)
    if metadata.geo and raster.orientation > 1:
        request.drop("its georeferencing", "the picture is turned upright")
        metadata = replace(metadata, geo=None)
    blocks = metadata.icc, metadata.exif, metadata.xmp, metadata.geo
    check_metadata_size(sum(len(data or b"") for data in blocks))
    if not is_measurement(pixels):
        pixels, metadata = _settle_colour(pixels, metadata, raster.cmyk, request)
    return Picture(
        pixels,
        Metadata() if request.strip else metadata,
        tuple(request.flaws),
        tuple(request.losses),
        raster.conversions + (_FROM_CMYK,) * raster.cmyk,
        raster.no_data,
        raster.maximum,
        not request.keep_metadata and tags.has_date_or_place(exif, raster.metadata.xmp),
    )


def _resolution(raster: Raster, exif: Exif) -> Resolution | None:
    """Return the upright picture's. The header's counts before EXIF's, unless it says less."""
    header, tagged = raster.resolution, resolution_among(exif.main)
    chosen = tagged if tagged and (not header or header.is_placeholder) else header
    if chosen and (
        tags.swaps_axes(raster.orientation) or tags.swaps_axes(raster.applied_orientation)
    ):
        return chosen._replace(x=chosen.y, y=chosen.x)
    return chosen


def _with_tags(raster: Raster, exif: Exif, request: Request) -> Metadata:
    """Return the file's tags, joined by the resolution and texts that it held elsewhere."""
    if raster.crop or max(raster.orientation, raster.applied_orientation) > 1:
        exif.drop_thumbnail()  # It shows the samples as they were stored.
    resolution = _resolution(raster, exif)
    if resolution and resolution != resolution_among(exif.main):
        put_resolution(exif.main, resolution)
    xmp = raster.metadata.xmp
    check_metadata_size(len(xmp or b"") + sum(len(text) for _, text in raster.texts))
    try:
        xmp = with_texts(xmp, raster.texts)
    except ValueError:
        request.drop("its text", "its damaged XMP data has no place for it")
    return replace(raster.metadata, exif=exif.tobytes() or None, xmp=xmp)


def _report_dropped_tags(raster: Raster, exif: Exif, request: Request) -> None:
    """Name the tags that change how the picture looks. With ``strip``, its size is not missed."""
    resolution, metadata = _resolution(raster, exif), raster.metadata
    if resolution and not resolution.is_square:
        unit = " dpi" if resolution.has_unit else ""
        what = f"its resolution of {resolution.x:g} by {resolution.y:g}{unit}"
        request.drop(what, f"the picture will look stretched, and {_HOW_TO_KEEP}")
    elif resolution and resolution.has_unit and not (resolution.is_placeholder or request.strip):
        request.drop(f"its resolution of {resolution.x:g} dpi", _HOW_TO_KEEP)
    if not metadata.icc and tags.says_adobe_rgb(exif):
        request.drop("the EXIF tag that marks its colours as Adobe RGB", _HOW_TO_KEEP)
    if _PANORAMA in (metadata.xmp or b"") and not request.strip:
        request.drop("the XMP tag that shows it as a panorama", _HOW_TO_KEEP)


def _settle_colour(
    pixels: np.ndarray, metadata: Metadata, cmyk: bool, request: Request
) -> tuple[np.ndarray, Metadata]:
    if (cmyk or request.strip) and metadata.icc and not is_usable(metadata.icc, pixels, cmyk):
        request.flaw("its colour profile cannot be used, so colours may look different")
    if cmyk:
        pixels, srgb = cmyk_to_rgb(pixels, metadata.icc)
        metadata = replace(metadata, icc=None, srgb=srgb)
    elif metadata.icc and is_srgb(metadata.icc):
        metadata = replace(metadata, icc=None, srgb=True)
    if not request.strip:
        return pixels, metadata
    if has_unusable_code_points(metadata.png_chunks):
        if not (metadata.icc or metadata.srgb):
            raise ImageError("an HDR or video colour space cannot be converted; leave out --strip")
        request.drop("its HDR or video colour space", "its ICC profile is applied instead")
    return to_srgb(pixels, metadata), metadata
