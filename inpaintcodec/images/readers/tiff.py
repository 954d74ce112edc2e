"""TIFF, through tifffile, which keeps every depth but leaves the meaning of samples to us."""

import io
import math
from bisect import bisect
from collections.abc import Iterable
from dataclasses import replace
from itertools import accumulate
from typing import Any, BinaryIO

import numpy as np
from PIL.ExifTags import Base as Tag
from tifffile import COMPRESSION, EXTRASAMPLE, PHOTOMETRIC, PLANARCONFIG, SAMPLEFORMAT

from inpaintcodec.errors import ImageError
from inpaintcodec.images import channels
from inpaintcodec.images.channels import peak_of, rescale, with_alpha
from inpaintcodec.images.colour_spaces import chromaticity_chunk
from inpaintcodec.images.exif import Directory, Exif, Field, read_directory
from inpaintcodec.images.geo import GEO_TAGS, NO_DATA, declared_no_data, geo_block, keep_band
from inpaintcodec.images.png_chunks import Chunk
from inpaintcodec.images.readers import raster
from inpaintcodec.images.readers.companions import EXTRA_CHANNEL
from inpaintcodec.images.readers.raster import CUT_SHORT, FROM_PALETTE, Raster, Request
from inpaintcodec.images.readers.tiff_library import gathering_complaints, tifffile
from inpaintcodec.images.resolution import RESOLUTION_TAGS, resolution_among
from inpaintcodec.images.tags import DESCRIPTIVE_TAGS
from inpaintcodec.picture import Metadata

_COLOUR_CHANNELS = {
    PHOTOMETRIC.MINISWHITE: 1,
    PHOTOMETRIC.MINISBLACK: 1,
    PHOTOMETRIC.PALETTE: 1,
    PHOTOMETRIC.RGB: 3,
    PHOTOMETRIC.YCBCR: 3,
    PHOTOMETRIC.SEPARATED: 4,
}
# Depth, compression, colour, bit order, channels, planes, predictor, palette, alpha and sign.
_DECODING_TAGS = {258, 259, 262, 266, 277, 284, 317, 320, 338, 339}
_COLOUR_TAGS = {Tag.InterColorProfile, Tag.WhitePoint, Tag.PrimaryChromaticities}
_READ_TAGS = {Tag.Orientation, Tag.XMLPacket}.union(
    DESCRIPTIVE_TAGS, _DECODING_TAGS, _COLOUR_TAGS, GEO_TAGS
)


def read(stream: BinaryIO, request: Request) -> Raster:
    """Read one page, slice of a stack or band. Thumbnails and masks do not count as pages."""
    length = stream.seek(0, io.SEEK_END)
    stream.seek(0)
    with gathering_complaints() as complaints, tifffile.TiffFile(stream, name="picture") as file:
        page, band = _pick_page(file, length, request)
        request.check_size(page.imagewidth, page.imagelength)
        _check_kind(page, band, request)
        ends = np.add(page.dataoffsets, page.databytecounts)
        if len(ends) < math.prod(page.chunked) or max(ends) > length:
            raise ValueError(CUT_SHORT)
        tags = read_directory(stream, file.byteorder, page.offset, file.is_bigtiff, _READ_TAGS)
        if tags.unread & _DECODING_TAGS:  # tifffile would go on with the default.
            raise ValueError("a tag that its samples depend on cannot be read")
        bare = _raster(page, band, tags, request)
        icc, xmp = tags.data(Tag.InterColorProfile), tags.data(Tag.XMLPacket)
        chunks = () if icc else _colour_chunks(page, tags, request)
        exif = _exif(stream, tags, file.is_bigtiff)
        metadata = Metadata(icc or None, False, chunks, exif, xmp or None, geo_block(tags))
    # tifffile cannot parse all that GDAL writes there, but we can.
    if flaws := [complaint for complaint in complaints if "GDAL_NODATA" not in complaint]:
        request.flaw(f"the page is whole, but the file has a flaw: {flaws[0]}")
    cmyk = page.photometric == PHOTOMETRIC.SEPARATED
    return replace(bare, metadata=metadata, orientation=tags.integer(Tag.Orientation), cmyk=cmyk)


def _pick_page(file: Any, length: int, request: Request) -> tuple[Any, int | None]:
    """Return a page, and which of its bands if it has several. Frames count bands within pages."""
    every = _linked_pages(file, request)
    pages = [page for page in every if not (page.is_reduced or page.is_mask)]
    if not pages:
        raise ValueError("it has no full-size page")
    if any(page.is_mask for page in every):
        request.drop("its transparency mask")
    if len(pages) > 1 or (slices := _slices(file, pages[0], length)) == 1:
        ends = list(accumulate(_bands(page, request) for page in pages))
        index = request.pick_frame(ends[-1], "pages" if ends[-1] == len(pages) else "bands")
        page = pages[place := bisect(ends, index)]
        bands = _bands(page, request)
        return page, index - ends[place] + bands if bands > 1 else None
    page, index = pages[0], request.pick_frame(slices, "slices")
    page.dataoffsets = tuple(offset + index * page.nbytes for offset in page.dataoffsets)
    return page, None


def _linked_pages(file: Any, request: Request) -> list[Any]:
    """Stop at a link to an earlier page, which tifffile would follow for ever."""
    pages = {}
    for page in file.pages:
        if page.offset in pages:
            request.flaw("its pages link to each other in a loop, so each is counted once")
            break
        pages[page.offset] = page.aspage()
    return list(pages.values())


def _is_measured(page: Any) -> bool:
    return page.sampleformat != SAMPLEFORMAT.UINT or page.bitspersample in (32, 64)


def _bands(page: Any, request: Request) -> int:
    """Count the channels that are pictures of their own. Grey with one more is one picture."""
    count = page.samplesperpixel
    if page.photometric == PHOTOMETRIC.MINISBLACK and count > (1 if request.frame else 2):
        has_alpha = count == 2 and any(page.extrasamples) and not _is_measured(page)
        return 1 if has_alpha else count
    return count if request.measurements and _is_measured(page) else 1


def _slices(file: Any, page: Any, length: int) -> int:
    """Count the slices that ImageJ, MetaMorph or tifffile has put behind a single page."""
    if not (file.is_imagej or file.is_stk or file.is_shaped) or not page.is_contiguous:
        return 1
    if file.is_imagej:
        count = file.imagej_metadata.get("images", 1)
    else:
        count = file.series[0].size // page.size if file.series[0].is_truncated else 1
    # A program that saves one slice may copy the description of the whole stack.
    has_second = page.dataoffsets[0] + 2 * page.nbytes <= length
    return count if isinstance(count, int) and count > 1 and has_second else 1


def _check_kind(page: Any, band: int | None, request: Request) -> None:
    if request.measurements and _is_measured(page):
        if page.dtype is None or page.imagedepth > 1:
            raise ImageError("a TIFF with layers, or with such samples, cannot be encoded")
        if band is None and page.samplesperpixel > 1:
            raise ImageError(raster.ONE_CHANNEL)
        return raster.check_type(page.dtype, measurements=True)
    if page.sampleformat in (SAMPLEFORMAT.IEEEFP, SAMPLEFORMAT.COMPLEXIEEEFP):
        raise ImageError(raster.FLOATING_POINT)
    if page.sampleformat != SAMPLEFORMAT.UINT:
        raise ImageError(raster.SIGNED)
    raster.check_depth(page.bitspersample)
    colours = _COLOUR_CHANNELS.get(page.photometric)
    if colours is None or (page.photometric == PHOTOMETRIC.YCBCR and not _jpeg_gives_rgb(page)):
        name = getattr(page.photometric, "name", page.photometric)
        raise ImageError(f"a TIFF with {name} colour cannot be encoded; convert it to RGB")
    if page.imagedepth > 1 or (band is None and page.samplesperpixel - colours not in (0, 1)):
        raise ImageError("a TIFF with layers or channels beyond colour and alpha cannot be encoded")


def _jpeg_gives_rgb(page: Any) -> bool:
    jpeg = page.compression in (COMPRESSION.JPEG, COMPRESSION.OJPEG)
    return jpeg and page.planarconfig == PLANARCONFIG.CONTIG


def _raster(page: Any, band: int | None, tags: Directory, request: Request) -> Raster:
    """Return the samples, and what they declare. GDAL's ``tags`` are made true of them."""
    # Every band is decoded, so they all count towards the limit, at four to a pixel.
    request.check_size(page.imagewidth, page.imagelength * max(page.samplesperpixel // 4, 1))
    if page.dtype is not None and NO_DATA in tags.fields:  # It fills the tiles of a sparse file.
        page.nodata = declared_no_data(tags, np.zeros(0, page.dtype)) or 0
    stored = page.asarray(squeeze=False, maxworkers=1)[:, 0]
    stored = np.moveaxis(stored, 0, -1).reshape(page.imagelength, page.imagewidth, -1)
    stored = stored.astype(np.uint8) if stored.dtype == bool else stored
    if band is not None:
        stored = stored[..., band : band + 1]
        keep_band(tags, band)
    no_data = declared_no_data(tags, stored)
    if _is_measured(page):
        return Raster(stored, no_data=no_data)
    samples, maximum = _pixels(page, stored, request), (1 << page.bitspersample) - 1
    if page.photometric == PHOTOMETRIC.PALETTE:
        if tags.fields.pop(NO_DATA, None) and (stored[..., 0] == no_data).any():
            request.drop("its no-data value", "it is an index into the palette")
        return Raster(samples, conversions=(FROM_PALETTE,))
    if no_data is not None and no_data <= maximum:
        tone = maximum - no_data if page.photometric == PHOTOMETRIC.MINISWHITE else no_data
        no_data = channels.stretched(tone, maximum, peak_of(samples))
    if page.bitspersample <= 8:  # Such levels are tones, and not counts.
        return Raster(samples, no_data=no_data)
    conversions = channels.stretch_warning(maximum)
    return Raster(samples, conversions=conversions, no_data=no_data, maximum=maximum)


def _pixels(page: Any, stored: np.ndarray, request: Request) -> np.ndarray:
    samples = rescale(stored, (1 << page.bitspersample) - 1)
    colours = _COLOUR_CHANNELS[page.photometric]
    colour = samples[..., :colours]
    alpha = samples[..., colours] if samples.shape[2] > colours else None
    if page.photometric == PHOTOMETRIC.MINISWHITE:
        colour = peak_of(colour) - colour
    elif page.photometric == PHOTOMETRIC.PALETTE:
        colour = _palette(page.colormap, samples.dtype)[stored[..., 0]]
    if alpha is None:
        return colour
    if page.extrasamples == (EXTRASAMPLE.UNSPECIFIED,):
        request.drop(EXTRA_CHANNEL)
        return colour
    pixels = with_alpha(colour, alpha)
    is_premultiplied = page.extrasamples == (EXTRASAMPLE.ASSOCALPHA,)
    return channels.unpremultiply(pixels) if is_premultiplied else pixels


def _palette(colours: np.ndarray, dtype: np.dtype) -> np.ndarray:
    """Entries have 16 bits, but nearly always hold 8: in the high byte, or in old files the low."""
    if dtype == np.uint8 and colours.max() > 0xFF:
        colours = colours >> 8
    return colours.T.astype(dtype)


def _colour_chunks(page: Any, tags: Directory, request: Request) -> tuple[Chunk, ...]:
    """Return what a page without a profile says of its colours."""
    if Tag.TransferFunction in page.tags:
        request.drop("its transfer function", "tones may look different")
    white, primaries = tags.numbers(Tag.WhitePoint), tags.numbers(Tag.PrimaryChromaticities)
    return chromaticity_chunk(white + primaries)


def _exif(stream: BinaryIO, tags: Directory, big: bool) -> bytes | None:
    """Gather the tags that describe the picture, not its storage, into an EXIF block."""

    def copied(directory: Directory, codes: Iterable[int]) -> Directory:
        kept = {tag: directory.fields[tag] for tag in directory.fields.keys() & codes}
        return Directory(tags.order, {tag: Field(old.kind, old.value) for tag, old in kept.items()})

    exif = Exif(order=tags.order)
    unwanted = () if resolution_among(tags) else RESOLUTION_TAGS
    exif.main = copied(tags, DESCRIPTIVE_TAGS.difference(unwanted))
    for tag in tags.fields.keys() & {Tag.ExifOffset, Tag.GPSInfo}:
        child = read_directory(stream, tags.order, tags.integer(tag), big)
        exif.children[tag] = copied(child, child.fields.keys() - {Tag.ExifInteroperabilityOffset})
    return exif.tobytes() or None
