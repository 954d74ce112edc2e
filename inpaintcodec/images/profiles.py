"""ICC profiles: recognising sRGB, and converting to it with Little CMS."""

import struct
from functools import cache

import imagecodecs
import numpy as np

from inpaintcodec.images.channels import colour_and_alpha, peak_of, with_alpha
from inpaintcodec.images.colour_spaces import ColourSpace, colour_space
from inpaintcodec.picture import Metadata, Picture

_SPACE_FIELD, _DATE_FIELD = slice(16, 20), slice(24, 36)
_SPACES = {1: (b"GRAY", "gray"), 3: (b"RGB ", "rgb"), 4: (b"CMYK", "cmyk")}

# A profile counts as sRGB if it moves no probe colour by more than this many 8-bit levels.
_SRGB_TOLERANCE = 1
_PROBE_STEP = 15

_CURVE_POINTS = 4096


@cache
def srgb_profile() -> bytes:
    """Return an sRGB profile, with a fixed date so that output files are reproducible."""
    profile = bytearray(imagecodecs.cms_profile("srgb"))
    profile[_DATE_FIELD] = struct.pack(">6H", 2000, 1, 1, 0, 0, 0)
    return bytes(profile)


def profile_of(picture: Picture) -> bytes | None:
    """Return the profile to embed in an output. A grey picture cannot carry sRGB's."""
    if picture.metadata.srgb and colour_and_alpha(picture.pixels)[0].shape[2] == 3:
        return srgb_profile()
    return picture.metadata.icc


def is_srgb(icc: bytes) -> bool:
    """Tell whether a profile acts as sRGB does, whatever it is called."""
    levels = np.arange(0, 256, _PROBE_STEP, dtype=np.uint8)
    cube = np.stack(np.meshgrid(levels, levels, levels), axis=-1).reshape(-1, 3)
    greys = np.arange(256, dtype=np.uint8).repeat(3).reshape(-1, 3)
    probe = np.concatenate([cube, greys])[None]
    converted = _convert(probe, icc)
    if converted is None:
        return False
    return bool(np.abs(converted.astype(int) - probe).max() <= _SRGB_TOLERANCE)


def to_srgb(pixels: np.ndarray, metadata: Metadata) -> np.ndarray:
    """Convert grey or RGB pixels. An unusable profile is ignored, as viewers ignore it."""
    icc = metadata.icc
    if not icc and not metadata.srgb:
        icc = _profile_for(colour_space(metadata.png_chunks))
    if not icc:
        return pixels
    colour, alpha = colour_and_alpha(pixels)
    grey = colour.shape[2] == 1
    as_rgb = grey and icc[_SPACE_FIELD] == b"RGB "
    converted = _convert(colour.repeat(3, axis=2) if as_rgb else colour, icc)
    if converted is None:
        return pixels
    return with_alpha(converted[..., 1:2] if grey else converted, alpha)


def cmyk_to_rgb(samples: np.ndarray, icc: bytes | None) -> tuple[np.ndarray, bool]:
    """Return RGB, with alpha if a fifth channel holds it, and whether a profile made it sRGB."""
    inks, alpha = samples[..., :4], samples[..., 4] if samples.shape[2] > 4 else None
    if icc and (converted := _convert(inks, icc)) is not None:
        return with_alpha(converted, alpha), True
    peak = peak_of(samples)
    light = (peak - inks[..., :3]).astype(np.uint32) * (peak - inks[..., 3:])
    return with_alpha(((light + peak // 2) // peak).astype(samples.dtype), alpha), False


def _convert(colour: np.ndarray, icc: bytes) -> np.ndarray | None:
    """Return (H, W, 3) sRGB, or None if the profile is broken or is for other channels."""
    signature, name = _SPACES[colour.shape[2]]
    if icc[_SPACE_FIELD] != signature:
        return None
    samples = np.ascontiguousarray(colour[..., 0] if name == "gray" else colour)
    try:
        return imagecodecs.cms_transform(
            samples,
            icc,
            srgb_profile(),
            colorspace=name,
            planar=False,
            outcolorspace="rgb",
            outplanar=False,
            flags=imagecodecs.CMS.FLAGS.NOOPTIMIZE if colour.itemsize > 1 else 0,
        )
    except imagecodecs.CmsError:
        return None


def _profile_for(space: ColourSpace) -> bytes | None:
    if space == ColourSpace():
        return None
    coded = np.linspace(0, 1, _CURVE_POINTS)
    if space.gamma is None:
        linear = np.where(coded <= 0.04045, coded / 12.92, ((coded + 0.055) / 1.055) ** 2.4)
    else:
        linear = coded**space.gamma
    xy_and_y = np.column_stack([np.reshape(space.chromaticities, (4, 2)), np.ones(4)])
    try:
        return imagecodecs.cms_profile(
            "rgb",
            whitepoint=xy_and_y[0].tolist(),
            primaries=xy_and_y[1:].ravel().tolist(),
            transferfunction=linear.astype(np.float32),
        )
    except imagecodecs.CmsError:
        return None
