"""TIFF, through tifffile, which keeps every depth but leaves the meaning of samples to us."""

import io
from contextlib import suppress
from typing import Any, BinaryIO

import numpy as np
import tifffile
from tifffile import COMPRESSION, EXTRASAMPLE, PHOTOMETRIC, PLANARCONFIG, SAMPLEFORMAT

from inpaintcodec.errors import ImageError
from inpaintcodec.images.channels import peak_of, rescale, unpremultiply, with_alpha
from inpaintcodec.images.readers.raster import FLOATING_POINT, Raster, Request
from inpaintcodec.images.tags import ORIENTATION_TAG, bare_exif
from inpaintcodec.picture import Metadata

_COLOUR_CHANNELS = {
    PHOTOMETRIC.MINISWHITE: 1,
    PHOTOMETRIC.MINISBLACK: 1,
    PHOTOMETRIC.PALETTE: 1,
    PHOTOMETRIC.RGB: 3,
    PHOTOMETRIC.YCBCR: 3,
    PHOTOMETRIC.SEPARATED: 4,
}
_XMP_TAG, _ICC_TAG = 700, 34675

# Description, make, model, software, date, artist and copyright; then the camera's and GPS tags.
_DESCRIPTIVE_TAGS = (270, 271, 272, 305, 306, 315, 33432)
_TAG_DIRECTORIES = (34665, 34853)
_INTEROPERABILITY_TAG = 40965


def read(stream: BinaryIO, request: Request) -> Raster:
    """Read one page. Thumbnails and masks do not count as pages."""
    length = stream.seek(0, io.SEEK_END)
    stream.seek(0)
    with tifffile.TiffFile(stream, name="picture") as file:
        every = [page.aspage() for page in file.pages]
        pages = [page for page in every if not (page.is_reduced or page.is_mask)]
        if not pages:
            raise ValueError("it has no full-size page")
        page = pages[request.pick_frame(len(pages), "pages")]
        request.check_size(page.imagewidth, page.imagelength)
        _check_kind(page)
        if not page.dataoffsets or max(np.add(page.dataoffsets, page.databytecounts)) > length:
            raise ValueError("it ends before its last sample")
        samples = _pixels(page)
        icc, xmp = _bytes_of(page, _ICC_TAG), _bytes_of(page, _XMP_TAG)
        metadata = Metadata(icc, False, (), _exif(stream, page), xmp)
        orientation = page.tags.valueof(ORIENTATION_TAG, 1)
        return Raster(samples, metadata, orientation, page.photometric == PHOTOMETRIC.SEPARATED)


def _check_kind(page: Any) -> None:
    if page.sampleformat in (SAMPLEFORMAT.IEEEFP, SAMPLEFORMAT.COMPLEXIEEEFP):
        raise ImageError(FLOATING_POINT)
    if page.sampleformat != SAMPLEFORMAT.UINT:
        raise ImageError("signed samples cannot be encoded; convert the picture to unsigned ones")
    if page.bitspersample not in range(1, 17):
        raise ImageError(f"samples of {page.bitspersample} bits cannot be encoded; the most is 16")
    channels = _COLOUR_CHANNELS.get(page.photometric)
    if channels is None or (page.photometric == PHOTOMETRIC.YCBCR and not _jpeg_gives_rgb(page)):
        name = getattr(page.photometric, "name", page.photometric)
        raise ImageError(f"a TIFF with {name} colour cannot be encoded; convert it to RGB")
    if page.imagedepth > 1 or page.samplesperpixel - channels not in (0, 1):
        raise ImageError("a TIFF with layers or channels beyond colour and alpha cannot be encoded")


def _jpeg_gives_rgb(page: Any) -> bool:
    jpeg = page.compression in (COMPRESSION.JPEG, COMPRESSION.OJPEG)
    return jpeg and page.planarconfig == PLANARCONFIG.CONTIG


def _pixels(page: Any) -> np.ndarray:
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
    if alpha is None or page.extrasamples == (EXTRASAMPLE.UNSPECIFIED,):
        return colour
    pixels = with_alpha(colour, alpha)
    return unpremultiply(pixels) if page.extrasamples == (EXTRASAMPLE.ASSOCALPHA,) else pixels


def _palette(colours: np.ndarray, dtype: np.dtype) -> np.ndarray:
    """Entries have 16 bits, but nearly always hold 8: in the high byte, or in old files the low."""
    if dtype == np.uint8 and colours.max() > 0xFF:
        colours = colours >> 8
    return colours.T.astype(dtype)


def _bytes_of(page: Any, code: int) -> bytes | None:
    value = page.tags.valueof(code)
    value = value.encode() if isinstance(value, str) else value
    return value if value and isinstance(value, bytes) else None


def _exif(stream: BinaryIO, page: Any) -> bytes | None:
    """Gather the tags that describe the picture, not its storage, into an EXIF block."""
    if not any(code in page.tags for code in _DESCRIPTIVE_TAGS + _TAG_DIRECTORIES):
        return None

    from PIL import Image

    source, kept = Image.Exif(), Image.Exif()
    source.bigtiff, source.endian = page.parent.is_bigtiff, page.parent.byteorder
    # Broken tags are no reason to refuse sound pixels.
    with suppress(Exception):
        source.load_from_fp(stream, page.offset)
        kept.update({code: source[code] for code in _DESCRIPTIVE_TAGS if code in source})
        for code in set(_TAG_DIRECTORIES) & set(source):
            directory = source.get_ifd(code)
            directory.pop(_INTEROPERABILITY_TAG, None)
            kept[code] = directory
        return bare_exif(kept.tobytes())
    return None
