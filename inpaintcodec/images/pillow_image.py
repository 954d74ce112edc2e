"""An image that the caller opened or made with Pillow, taken as its file would be."""

import os
import struct
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from PIL import Image
from PIL.ExifTags import Base as Tag

from inpaintcodec.errors import InpaintCodecError
from inpaintcodec.images.channels import peak_of, rescale
from inpaintcodec.images.exif import Exif, bare_exif
from inpaintcodec.images.png_chunks import Chunk
from inpaintcodec.images.readers import companions, heif
from inpaintcodec.images.readers.pillow import samples_of
from inpaintcodec.images.readers.png_metadata import sort_texts
from inpaintcodec.images.readers.raster import Raster, Request
from inpaintcodec.images.resolution import INCH, Resolution, resolution_of
from inpaintcodec.images.tags import orientation_in, upright
from inpaintcodec.images.texts import COMMENT, STANDARD_PROPERTIES
from inpaintcodec.picture import PNG_COLOUR_CHUNKS, Metadata

FileReader = Callable[[BinaryIO, Request], Raster]

_PNG_FIXED_POINT = 100_000
_KEPT_CHUNKS = {b"gAMA", b"cHRM", b"sRGB"}
# Two libraries' decodings of one file are closer than this on average, in 8-bit levels.
_SAME_PICTURE = 1.5


def raster_of(image: Image.Image, request: Request, read_file: FileReader) -> Raster:
    """Take the current frame. What Pillow did not keep comes from the file, if it is in reach."""
    frames = getattr(image, "n_frames", 1) if image.format != "MPO" else 1
    if frames > 1:
        request.drop(f"every frame of its {frames} but the current one")
    frame = image.tell() if frames > 1 or image.tell() else None
    again, file = Request(frame, request.keep_metadata, max_pixels=request.max_pixels), None
    with suppress(InpaintCodecError, OSError, ValueError), _file_of(image) as stream:
        file = read_file(stream, again)
    raster = _as_pillow_has_it(image)
    if file and (completed := _completed(raster, file, image.format)):
        request.flaws.extend(again.flaws)
        request.losses.extend(again.losses)
        return completed
    _report_companions(image.info, raster.metadata.xmp or b"", request)
    return raster


@contextmanager
def _file_of(image: Image.Image) -> Iterator[BinaryIO]:
    """Lend the file that the image was opened from, at its start, or raise ``OSError``."""
    # Once it has loaded a frame, Pillow keeps the stream under another name, or closes it.
    for name in ("_fp", "fp"):
        try:
            stream = getattr(image, name)
            position = stream.tell()
        except (AttributeError, OSError, ValueError):
            continue
        stream.seek(0)
        try:
            yield stream
        finally:
            stream.seek(position)
        return
    path = Path(os.fsdecode(getattr(image, "filename", "")))
    if not path.is_file():
        raise FileNotFoundError(path)
    with path.open("rb") as stream:
        yield stream


def _completed(raster: Raster, file: Raster, format_name: str | None) -> Raster | None:
    """Add what only the file has. Return None if the file no longer holds these pixels."""
    metadata = raster.metadata
    if format_name == "TIFF":  # Pillow turns it while loading, and leaves its tags out of info.
        turn = file.orientation or orientation_in(file.metadata)
        if not _alike(upright(raster.samples, raster.orientation), upright(file.samples, turn)):
            return None
        metadata = replace(metadata, exif=metadata.exif or file.metadata.exif)
        raster = replace(raster, resolution=None, applied_orientation=turn)
    elif not _alike(raster.samples, file.samples):
        return None
    if format_name in ("BMP", "GIF", "JPEG2000"):  # Pillow passes over their profiles and tags.
        kept = {name: value for name, value in vars(metadata).items() if value}
        metadata = replace(file.metadata, **kept)
        raster = replace(raster, orientation=orientation_in(metadata))
    chunks, texts = dict(file.metadata.png_chunks), file.texts
    if format_name == "PNG":  # What Pillow does keep is the caller's to change or remove.
        chunks, texts = {name: chunks[name] for name in chunks.keys() - _KEPT_CHUNKS}, ()
    chunks |= dict(metadata.png_chunks)
    ordered = tuple((name, chunks[name]) for name in PNG_COLOUR_CHUNKS if name in chunks)
    return replace(
        raster,
        metadata=replace(metadata, png_chunks=ordered),
        resolution=raster.resolution or file.resolution,
        texts=[*raster.texts, *(text for text in texts if text[0] != COMMENT)],
        crop=file.crop,
    )


def _alike(seen: np.ndarray, stored: np.ndarray) -> bool:
    first, second = (
        rescale(np.atleast_3d(samples)[..., 0], peak_of(samples), 8).astype(np.int16)
        for samples in (seen, stored)
    )
    return first.shape == second.shape and bool(np.abs(first - second).mean() < _SAME_PICTURE)


def _as_pillow_has_it(image: Image.Image) -> Raster:
    samples, info = samples_of(image), image.info
    keywords = {*getattr(image, "text", ()), *STANDARD_PROPERTIES, "Raw profile type exif"}
    labelled = {str(key): value for key, value in info.items() if key in keywords}
    labelled |= {COMMENT: info["comment"]} if "comment" in info and image.format != "PNG" else {}
    blocks, texts = sort_texts([(key, _as_bytes(value)) for key, value in labelled.items()])
    icc = info.get("icc_profile") or blocks.get("icc")
    exif = bare_exif(_as_bytes(info.get("exif")) or blocks.get("exif"))
    xmp = _as_bytes(info.get("xmp")) or blocks.get("xmp")
    chunks = (*_colour_chunks(info), *heif.colour_chunks(heif.code_points_in(info), bool(icc)))
    metadata = Metadata(icc, False, chunks, exif, xmp)
    orientation = _orientation(image, metadata)
    return Raster(samples, metadata, orientation, image.mode == "CMYK", _resolution(image), texts)


def _as_bytes(value: Any) -> bytes:
    if isinstance(value, str):
        return value.encode(errors="replace")
    return value if isinstance(value, bytes) else b""


def _orientation(image: Image.Image, metadata: Metadata) -> int:
    exif = Exif(metadata.exif)
    if image.format in ("AVIF", "HEIF"):  # Pillow gives the container's, which alone counts.
        return exif.main.integer(Tag.Orientation) or 1
    if not exif.whole:  # Pillow would print a warning.
        return orientation_in(metadata)
    # The caller may have changed the tag since Pillow parsed it.
    return image.getexif().get(Tag.Orientation) or orientation_in(replace(metadata, exif=None))


def _resolution(image: Image.Image) -> Resolution | None:
    info = image.info
    if image.format in ("JPEG", "MPO") and not info.get("jfif_unit"):
        return None  # Its dpi is then EXIF's, or made up.
    with suppress(KeyError, TypeError, ValueError, ZeroDivisionError):
        if "dpi" not in info:
            x, y = map(float, info["aspect"])
            return resolution_of(x, y, None)
        # Where a file counts pixels a metre, Pillow gives 299.9994 for 300.
        x, y = (round(dpi) if abs(dpi - round(dpi)) < 0.013 else dpi for dpi in info["dpi"])
        return resolution_of(float(x), float(y), INCH) if (x, y) != (1, 1) else None
    return None


def _colour_chunks(info: dict[Any, Any]) -> Iterator[Chunk]:
    if "gamma" in info:
        yield b"gAMA", round(info["gamma"] * _PNG_FIXED_POINT).to_bytes(4)
    if len(values := info.get("chromaticity", ())) == 8:
        yield b"cHRM", struct.pack(">8I", *(round(value * _PNG_FIXED_POINT) for value in values))
    if "srgb" in info:
        yield b"sRGB", bytes([info["srgb"]])


def _report_companions(info: dict[Any, Any], xmp: bytes, request: Request) -> None:
    if companions.NAMES_GAIN_MAP.search(xmp) or "gainmap" in " ".join(info.get("aux", ())):
        request.drop(*companions.GAIN_MAP)
    if companions.NAMES_VIDEO.search(xmp):
        request.drop(*companions.VIDEO)
    if info.get("depth_images"):
        request.drop(companions.DEPTH_MAP)
