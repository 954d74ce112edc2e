"""TIFF, through tifffile, which keeps every depth but leaves the meaning of samples to us."""

import io
import math
from collections.abc import Iterable
from typing import Any, BinaryIO

import numpy as np
from tifffile import COMPRESSION, EXTRASAMPLE, PHOTOMETRIC, PLANARCONFIG, SAMPLEFORMAT

from inpaintcodec.errors import ImageError
from inpaintcodec.images.channels import peak_of, rescale, unpremultiply, with_alpha
from inpaintcodec.images.colour_spaces import chromaticity_chunk
from inpaintcodec.images.exif import (
    CAMERA,
    GPS,
    ICC_PROFILE,
    INTEROPERABILITY,
    ORIENTATION,
    XMP,
    Directory,
    Exif,
    Field,
    read_directory,
)
from inpaintcodec.images.png_chunks import Chunk
from inpaintcodec.images.readers.companions import drop_extra_channel
from inpaintcodec.images.readers.raster import (
    CUT_SHORT,
    FLOATING_POINT,
    SIGNED,
    Raster,
    Request,
    check_depth,
)
from inpaintcodec.images.readers.tiff_library import gathering_complaints, tifffile
from inpaintcodec.images.resolution import RESOLUTION_TAGS, resolution_among
from inpaintcodec.images.tags import DESCRIPTIVE_TAGS
from inpaintcodec.images.xmp import xmp_orientation
from inpaintcodec.picture import Metadata

_COLOUR_CHANNELS = {
    PHOTOMETRIC.MINISWHITE: 1,
    PHOTOMETRIC.MINISBLACK: 1,
    PHOTOMETRIC.PALETTE: 1,
    PHOTOMETRIC.RGB: 3,
    PHOTOMETRIC.YCBCR: 3,
    PHOTOMETRIC.SEPARATED: 4,
}
_TRANSFER_FUNCTION, _WHITE_POINT, _PRIMARIES = 301, 318, 319
# Depth, compression, colour, bit order, channels, planes, predictor, palette, alpha and sign.
_DECODING_TAGS = {258, 259, 262, 266, 277, 284, 317, 320, 338, 339}
_READ_TAGS = (
    DESCRIPTIVE_TAGS | _DECODING_TAGS | {ORIENTATION, XMP, ICC_PROFILE, _WHITE_POINT, _PRIMARIES}
)


def read(stream: BinaryIO, request: Request) -> Raster:
    """Read one page, or one slice of a stack. Thumbnails and masks do not count as pages."""
    length = stream.seek(0, io.SEEK_END)
    stream.seek(0)
    with gathering_complaints() as complaints, tifffile.TiffFile(stream, name="picture") as file:
        page = _pick_page(file, length, request)
        request.check_size(page.imagewidth, page.imagelength)
        _check_kind(page)
        ends = np.add(page.dataoffsets, page.databytecounts)
        if len(ends) < math.prod(page.chunked) or max(ends) > length:
            raise ValueError(CUT_SHORT)
        tags = read_directory(stream, file.byteorder, page.offset, file.is_bigtiff, _READ_TAGS)
        if tags.unread & _DECODING_TAGS:  # tifffile would go on with the default.
            raise ValueError("a tag that its samples depend on cannot be read")
        samples = _pixels(page, request)
        icc, xmp = (
            tags.fields[tag].value if tag in tags.fields else None for tag in (ICC_PROFILE, XMP)
        )
        chunks = () if icc else _colour_chunks(page, tags, request)
        metadata = Metadata(
            icc or None, False, chunks, _exif(stream, tags, file.is_bigtiff), xmp or None
        )
    if complaints:
        request.flaw(f"the page is whole, but the file has a flaw: {complaints[0]}")
    orientation = tags.integer(ORIENTATION) or xmp_orientation(xmp) or 1
    return Raster(samples, metadata, orientation, page.photometric == PHOTOMETRIC.SEPARATED)


def _pick_page(file: Any, length: int, request: Request) -> Any:
    every = [page.aspage() for page in file.pages]
    pages = [page for page in every if not (page.is_reduced or page.is_mask)]
    if not pages:
        raise ValueError("it has no full-size page")
    if any(page.is_mask for page in every):
        request.drop("its transparency mask")
    if len(pages) > 1 or (slices := _slices(file, pages[0], length)) == 1:
        return pages[request.pick_frame(len(pages), "pages")]
    page, index = pages[0], request.pick_frame(slices, "slices")
    page.dataoffsets = tuple(offset + index * page.nbytes for offset in page.dataoffsets)
    return page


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


def _check_kind(page: Any) -> None:
    if page.sampleformat in (SAMPLEFORMAT.IEEEFP, SAMPLEFORMAT.COMPLEXIEEEFP):
        raise ImageError(FLOATING_POINT)
    if page.sampleformat != SAMPLEFORMAT.UINT:
        raise ImageError(SIGNED)
    check_depth(page.bitspersample)
    channels = _COLOUR_CHANNELS.get(page.photometric)
    if channels is None or (page.photometric == PHOTOMETRIC.YCBCR and not _jpeg_gives_rgb(page)):
        name = getattr(page.photometric, "name", page.photometric)
        raise ImageError(f"a TIFF with {name} colour cannot be encoded; convert it to RGB")
    if page.imagedepth > 1 or page.samplesperpixel - channels not in (0, 1):
        raise ImageError("a TIFF with layers or channels beyond colour and alpha cannot be encoded")


def _jpeg_gives_rgb(page: Any) -> bool:
    jpeg = page.compression in (COMPRESSION.JPEG, COMPRESSION.OJPEG)
    return jpeg and page.planarconfig == PLANARCONFIG.CONTIG


def _pixels(page: Any, request: Request) -> np.ndarray:
    stored = page.asarray(squeeze=False, maxworkers=1)[:, 0]
    stored = np.moveaxis(stored, 0, -1).reshape(page.imagelength, page.imagewidth, -1)
    stored = stored.astype(np.uint8) if stored.dtype == bool else stored
    samples = rescale(stored, (1 << page.bitspersample) - 1)
    channels = _COLOUR_CHANNELS[page.photometric]
    colour = samples[..., :channels]
    alpha = samples[..., channels] if samples.shape[2] > channels else None
    if page.photometric == PHOTOMETRIC.MINISWHITE:
        colour = peak_of(colour) - colour
    elif page.photometric == PHOTOMETRIC.PALETTE:
        colour = _palette(page.colormap, samples.dtype)[stored[..., 0]]
    if alpha is None:
        return colour
    if page.extrasamples == (EXTRASAMPLE.UNSPECIFIED,):
        drop_extra_channel(request)
        return colour
    pixels = with_alpha(colour, alpha)
    return unpremultiply(pixels) if page.extrasamples == (EXTRASAMPLE.ASSOCALPHA,) else pixels


def _palette(colours: np.ndarray, dtype: np.dtype) -> np.ndarray:
    """Entries have 16 bits, but nearly always hold 8: in the high byte, or in old files the low."""
    if dtype == np.uint8 and colours.max() > 0xFF:
        colours = colours >> 8
    return colours.T.astype(dtype)


def _colour_chunks(page: Any, tags: Directory, request: Request) -> tuple[Chunk, ...]:
    """Return what a page without a profile says of its colours."""
    if _TRANSFER_FUNCTION in page.tags:
        request.drop("its transfer function", "tones may look different")
    return chromaticity_chunk(tags.numbers(_WHITE_POINT) + tags.numbers(_PRIMARIES))


def _exif(stream: BinaryIO, tags: Directory, big: bool) -> bytes | None:
    """Gather the tags that describe the picture, not its storage, into an EXIF block."""

    def copied(directory: Directory, codes: Iterable[int]) -> Directory:
        kept = {tag: directory.fields[tag] for tag in directory.fields.keys() & codes}
        return Directory(tags.order, {tag: Field(old.kind, old.value) for tag, old in kept.items()})

    exif = Exif(tags.order)
    unwanted = () if resolution_among(tags) else RESOLUTION_TAGS
    exif.main = copied(tags, DESCRIPTIVE_TAGS.difference(unwanted))
    for tag in tags.fields.keys() & {CAMERA, GPS}:
        child = read_directory(stream, tags.order, tags.integer(tag), big)
        exif.children[tag] = copied(child, child.fields.keys() - {INTEROPERABILITY})
    return exif.tobytes() if exif.main.fields else None
