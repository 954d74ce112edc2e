"""A ``Picture`` to the bytes of a file, with a warning for whatever the format cannot hold."""

import io
import math
import struct
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from PIL.ExifTags import Base as Tag

from inpaintcodec.errors import ImageError, OptionError
from inpaintcodec.images.channels import colour_and_alpha, peak_of, rescale, with_alpha
from inpaintcodec.images.colour_spaces import has_unusable_code_points
from inpaintcodec.images.exif import EXIF_PREFIX, Exif
from inpaintcodec.images.formats import OUTPUT_FORMATS
from inpaintcodec.images.profiles import deciding_profile, srgb_profile, suits, with_same_greys
from inpaintcodec.images.resolution import INCH, METRE, RESOLUTION_TAGS, Resolution, resolution_in
from inpaintcodec.images.tags import true_tags
from inpaintcodec.images.texts import COMMENT, Text, texts_in
from inpaintcodec.images.write_png import png_bytes
from inpaintcodec.images.write_tiff import tiff_bytes
from inpaintcodec.measurements.values import is_measurement
from inpaintcodec.picture import Metadata, Picture

_GIF_COLOURS = 256
_LUMA_WEIGHTS = (0.299, 0.587, 0.114)
_JPEG_LONGEST_TAGS = 65_500
_JFIF_DENSITY_OFFSET = 13


@dataclass(frozen=True)
class _Format:
    """What a format holds as we write it, and Pillow's options for it."""

    alpha: bool = False
    deep: bool = False
    metadata: bool = False
    longest_side: int = (1 << 31) - 1
    options: dict[str, Any] = field(default_factory=dict)


# The lossy formats are set high, so that they add little to the codec's own error.
_FORMATS = {
    "jpeg": _Format(metadata=True, longest_side=65_500, options={"quality": 95, "subsampling": 0}),
    "tiff": _Format(alpha=True, deep=True, metadata=True),
    "npy": _Format(alpha=True, deep=True),
    "webp": _Format(True, False, True, 16_383, {"lossless": True, "exact": True, "method": 1}),
    "avif": _Format(True, False, True, 32_768, {"quality": 95, "subsampling": "4:4:4"}),
    "bmp": _Format(),
    "gif": _Format(alpha=True, longest_side=65_535),
    **dict.fromkeys(["pnm", "pgm", "ppm"], _Format(deep=True)),
}


def picture_bytes(picture: Picture, format_name: str) -> tuple[bytes, list[str]]:
    """Return a file in one of ``OUTPUT_FORMATS``, and one sentence for each thing that it lacks."""
    height, width = picture.pixels.shape[:2]
    # An .ipc file may hold its source's tags unchanged.
    picture = replace(picture, metadata=true_tags(picture.metadata, width, height))
    name, losses = format_name.upper(), []
    if picture.metadata.geo and format_name != "tiff":
        losses.append("has no place for GeoTIFF's tags, so they were lost; use TIFF")
    if is_measurement(picture.pixels) and format_name not in ("tiff", "npy"):
        raise ImageError(f"{name} cannot hold samples of {picture.pixels.dtype}; use TIFF or NPY")
    if format_name == "png":
        return png_bytes(picture), [f"PNG output {loss}" for loss in losses]
    if format_name not in _FORMATS:
        raise OptionError(f"the output format must be one of {', '.join(OUTPUT_FORMATS)}")
    if max(height, width) > (longest := _FORMATS[format_name].longest_side):
        raise ImageError(f"{name} cannot hold a side longer than {longest:,} pixels; use PNG")
    pixels = _fit_pixels(picture.pixels, format_name, losses)
    icc = _fit_profile(picture, format_name, losses)
    held = replace(_fit_tags(picture.metadata, format_name, losses), icc=icc)
    try:
        if format_name == "tiff":
            data = tiff_bytes(replace(picture, pixels=pixels, metadata=held))
        elif format_name == "npy":
            np.save(file := io.BytesIO(), pixels)
            data = file.getvalue()
        elif format_name in ("pnm", "pgm", "ppm"):
            data = _pnm_bytes(pixels)
        elif format_name == "gif":
            data = _gif_bytes(pixels, texts_in(picture.metadata.xmp), losses)
        else:
            data = _pillow_bytes(pixels, held, resolution_in(picture.metadata.exif), format_name)
    except Exception as error:  # Pillow's encoders fail in many ways.
        raise ImageError(f"cannot write {name}: {' '.join(str(error).split())}; use PNG") from error
    return data, [f"{name} output {loss}" for loss in losses]


def _fit_pixels(pixels: np.ndarray, format_name: str, losses: list[str]) -> np.ndarray:
    holds = _FORMATS[format_name]
    if pixels.itemsize > 1 and not holds.deep:
        pixels = rescale(pixels, peak_of(pixels), 8)
        losses.append("has 8 bits a sample, so the 16-bit depth was lost")
    colour, alpha = colour_and_alpha(pixels)
    if alpha is not None and not holds.alpha:
        if alpha.min() < peak_of(alpha):
            colour = _on_white(colour, alpha)
            losses.append("has no alpha channel, so transparency was lost to a white background")
        alpha = None
    if format_name == "ppm" and colour.shape[2] == 1:
        colour = colour.repeat(3, axis=2)
    if format_name == "pgm" and colour.shape[2] == 3:
        if (colour != colour[..., :1]).any():
            losses.append("is grey, so the colour was lost")
        colour = np.rint(colour @ _LUMA_WEIGHTS).astype(colour.dtype)[..., None]
    return with_alpha(colour, alpha)


def _on_white(colour: np.ndarray, alpha: np.ndarray) -> np.ndarray:
    peak = peak_of(colour)
    ink = (peak - colour).astype(np.uint32) * alpha[..., None]
    return (peak - (ink + peak // 2) // peak).astype(colour.dtype)


def _fit_profile(picture: Picture, format_name: str, losses: list[str]) -> bytes | None:
    """Return a profile for the output's channels that says what the colour information does."""
    metadata = picture.metadata
    if has_unusable_code_points(metadata.png_chunks):
        losses.append("has no place for PNG's colour chunks, so colours may look different")
    was_grey = colour_and_alpha(picture.pixels)[0].shape[2] == 1
    grey = was_grey and format_name not in ("webp", "avif")  # These are written in colour.
    icc = deciding_profile(metadata, grey)
    if not _FORMATS[format_name].metadata:
        if icc and icc != srgb_profile():
            what = "the ICC profile" if icc == metadata.icc else "PNG's colour chunks"
            losses.append(f"has no place for {what}, so colours may look different")
        return None
    if icc and not suits(icc, grey):
        icc = with_same_greys(icc, grey) if was_grey else None
        if not icc:
            losses.append("has no place for an ICC profile for other channels, so it was lost")
    return icc


def _fit_tags(metadata: Metadata, format_name: str, losses: list[str]) -> Metadata:
    """Return the tags without the blocks that the format has no room for."""
    holds = _FORMATS[format_name].metadata
    room = 0 if not holds else _JPEG_LONGEST_TAGS if format_name == "jpeg" else math.inf
    exif, xmp = metadata.exif, metadata.xmp
    tags = Exif(exif).main.fields.keys()
    if exif and (not tags or len(exif) > room):
        resolution = resolution_in(exif)
        if not tags or tags - set(RESOLUTION_TAGS):
            losses.append("has no place for this EXIF data, so it was lost")
        elif not (format_name in ("bmp", "jpeg") and resolution and resolution.has_unit):
            losses.append("has no place for the resolution, so it was lost")
        exif = None
    if xmp and len(xmp) > room:
        kept = "only its text was kept" if format_name == "gif" and texts_in(xmp) else "it was lost"
        losses.append(f"has no place for this XMP data, so {kept}")
        xmp = None
    return replace(metadata, exif=exif, xmp=xmp)


def _pnm_bytes(pixels: np.ndarray) -> bytes:
    height, width = pixels.shape[:2]
    header = f"P{5 if pixels.ndim == 2 else 6}\n{width} {height}\n{peak_of(pixels)}\n"
    return header.encode() + pixels.astype(pixels.dtype.newbyteorder(">")).tobytes()


def _gif_bytes(pixels: np.ndarray, texts: list[Text], losses: list[str]) -> bytes:
    from PIL import Image

    colour, alpha = colour_and_alpha(pixels)
    hidden = np.zeros(colour.shape[:2], bool) if alpha is None else alpha < 128
    if alpha is not None and ((alpha > 0) & (alpha < 255)).any():
        losses.append("has one bit of alpha, so partial transparency was lost")
    room = _GIF_COLOURS - int(hidden.any())
    image = Image.fromarray(with_alpha(colour, None)).convert("RGB")
    if image.getcolors(room) is None:
        losses.append(f"has at most {room} colours, so colour depth was lost")
    image = image.quantize(room)
    lines = (text if keyword == COMMENT else f"{keyword}: {text}" for keyword, text in texts)
    options: dict[str, Any] = {"comment": "\n".join(lines).encode()} if texts else {}
    if hidden.any():
        image.putpalette(bytes(image.getpalette() or ()).ljust(3 * _GIF_COLOURS, b"\0"))
        image.paste(room, mask=Image.fromarray(hidden))
        options["transparency"] = room
    file = io.BytesIO()
    image.save(file, "GIF", **options)
    return file.getvalue()


def _pillow_bytes(
    pixels: np.ndarray, held: Metadata, resolution: Resolution | None, format_name: str
) -> bytes:
    from PIL import Image

    exif, xmp = held.exif, held.xmp
    if format_name == "avif":
        # Given an orientation, Pillow would write the block anew and so break a maker note.
        parsed = Exif(exif)
        parsed.main.fields.pop(Tag.Orientation, None)
        exif = parsed.tobytes()
    extras: dict[str, Any] = {"icc_profile": held.icc, "xmp": xmp}
    extras["exif"] = exif and EXIF_PREFIX + exif
    if format_name == "jpeg":
        extras["comment"] = dict(texts_in(xmp)).get(COMMENT, "").encode()[:_JPEG_LONGEST_TAGS]
    if format_name == "bmp" and resolution and resolution.whole_numbers(METRE, 1 << 30):
        extras["dpi"] = resolution.has_unit and resolution[:2]
    given = {key: value for key, value in extras.items() if value}
    file = io.BytesIO()
    Image.fromarray(pixels).save(file, format_name, **_FORMATS[format_name].options, **given)
    if format_name == "jpeg" and resolution and (counts := resolution.whole_numbers(INCH, 0xFFFF)):
        file.seek(_JFIF_DENSITY_OFFSET)  # Pillow cannot state a ratio without a unit.
        file.write(struct.pack(">?HH", resolution.has_unit, *counts))
    return file.getvalue()
