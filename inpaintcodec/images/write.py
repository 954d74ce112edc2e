"""A ``Picture`` to the bytes of a file, with a warning for whatever the format cannot hold."""

import io
import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from inpaintcodec.errors import ImageError, OptionError
from inpaintcodec.images.channels import colour_and_alpha, peak_of, rescale, with_alpha
from inpaintcodec.images.colour_spaces import describes_srgb
from inpaintcodec.images.formats import OUTPUT_FORMATS
from inpaintcodec.images.profiles import profile_of
from inpaintcodec.images.tags import EXIF_PREFIX
from inpaintcodec.images.write_png import png_bytes
from inpaintcodec.picture import Metadata, Picture

_GIF_COLOURS = 256
_LUMA_WEIGHTS = (0.299, 0.587, 0.114)
_XMP_TAG = 700
_JPEG_LONGEST_TAGS = 65_500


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
    "webp": _Format(True, False, True, 16_383, {"lossless": True, "exact": True, "method": 1}),
    "avif": _Format(True, False, True, 32_768, {"quality": 95, "subsampling": "4:4:4"}),
    "bmp": _Format(),
    "gif": _Format(alpha=True, longest_side=65_535),
    **dict.fromkeys(["pnm", "pgm", "ppm"], _Format(deep=True)),
}


def picture_bytes(picture: Picture, format_name: str) -> tuple[bytes, list[str]]:
    """Return a file in one of ``OUTPUT_FORMATS``, and one sentence for each thing that it lacks."""
    if format_name == "png":
        return png_bytes(picture), []
    if format_name not in _FORMATS:
        raise OptionError(f"the output format must be one of {', '.join(OUTPUT_FORMATS)}")
    name = format_name.upper()
    if max(picture.pixels.shape[:2]) > (longest := _FORMATS[format_name].longest_side):
        raise ImageError(f"{name} cannot hold a side longer than {longest:,} pixels; use PNG")
    losses: list[str] = []
    pixels = _fit_pixels(picture.pixels, format_name, losses)
    fitted = Picture(pixels, _fit_metadata(picture.metadata, format_name, pixels, losses))
    try:
        data = _encode(fitted, format_name, losses)
    except Exception as error:  # Pillow parses the tags, and fails on bad ones in many ways.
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


def _fit_metadata(
    metadata: Metadata, format_name: str, pixels: np.ndarray, losses: list[str]
) -> Metadata:
    if not (metadata.icc or metadata.srgb or describes_srgb(metadata.png_chunks)):
        losses.append("has no place for PNG's colour chunks, so colours may look different")
    holds = _FORMATS[format_name].metadata
    if metadata.icc and not holds:
        losses.append("has no place for the ICC profile, so colours may look different")
    room = 0 if not holds else _JPEG_LONGEST_TAGS if format_name == "jpeg" else math.inf
    if metadata.exif and (len(metadata.exif) > room or pixels.itemsize > 1):
        losses.append("has no place for this EXIF data, so it was lost")
        metadata = replace(metadata, exif=None)
    if metadata.xmp and len(metadata.xmp) > room:
        losses.append("has no place for this XMP data, so it was lost")
        metadata = replace(metadata, xmp=None)
    return metadata if holds else Metadata()


def _encode(picture: Picture, format_name: str, losses: list[str]) -> bytes:
    if format_name in ("pnm", "pgm", "ppm"):
        return _pnm_bytes(picture.pixels)
    if format_name == "gif":
        return _gif_bytes(picture.pixels, losses)
    if picture.pixels.itemsize > 1:
        return _deep_tiff_bytes(picture)
    return _pillow_bytes(picture, format_name)


def _pnm_bytes(pixels: np.ndarray) -> bytes:
    height, width = pixels.shape[:2]
    header = f"P{5 if pixels.ndim == 2 else 6}\n{width} {height}\n{peak_of(pixels)}\n"
    return header.encode() + pixels.astype(pixels.dtype.newbyteorder(">")).tobytes()


def _gif_bytes(pixels: np.ndarray, losses: list[str]) -> bytes:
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
    options = {}
    if hidden.any():
        image.putpalette(bytes(image.getpalette() or ()).ljust(3 * _GIF_COLOURS, b"\0"))
        image.paste(room, mask=Image.fromarray(hidden))
        options["transparency"] = room
    file = io.BytesIO()
    image.save(file, "GIF", **options)
    return file.getvalue()


def _deep_tiff_bytes(picture: Picture) -> bytes:
    import tifffile

    colour, alpha = colour_and_alpha(picture.pixels)
    xmp = picture.metadata.xmp
    file = io.BytesIO()
    tifffile.imwrite(
        file,
        picture.pixels,
        photometric="rgb" if colour.shape[2] == 3 else "minisblack",
        planarconfig="contig" if picture.pixels.ndim == 3 else None,
        extrasamples=None if alpha is None else ["unassalpha"],
        iccprofile=profile_of(picture),
        extratags=[(_XMP_TAG, "B", len(xmp), xmp, True)] if xmp else None,
        metadata=None,
        software=False,
    )
    return file.getvalue()


def _pillow_bytes(picture: Picture, format_name: str) -> bytes:
    from PIL import Image

    exif, xmp = picture.metadata.exif, picture.metadata.xmp
    extras: dict[str, Any] = {"icc_profile": profile_of(picture), "xmp": xmp}
    extras["exif"] = exif and EXIF_PREFIX + exif
    if format_name == "tiff" and xmp:
        # In a TIFF, XMP is one more of the tags that EXIF gives.
        tags = extras["exif"] = Image.Exif()
        tags.load(exif or b"")
        tags[_XMP_TAG] = xmp
    given = {key: value for key, value in extras.items() if value}
    file = io.BytesIO()
    Image.fromarray(picture.pixels).save(
        file, format_name, **_FORMATS[format_name].options, **given
    )
    return file.getvalue()
