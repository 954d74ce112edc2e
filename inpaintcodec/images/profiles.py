"""ICC profiles: recognising sRGB, converting to it, and making others, with Little CMS."""

import struct
from functools import cache

import imagecodecs
import numpy as np

from inpaintcodec.images.channels import colour_and_alpha, peak_of, with_alpha
from inpaintcodec.images.colour_spaces import ColourSpace, colour_space, has_unusable_code_points
from inpaintcodec.picture import Metadata

_SPACE_FIELD, _DATE_FIELD = slice(16, 20), slice(24, 36)
_SPACES = {1: (b"GRAY", "gray"), 3: (b"RGB ", "rgb"), 4: (b"CMYK", "cmyk")}

# A profile counts as sRGB if it moves no probe colour by more than this many 8-bit levels.
_SRGB_TOLERANCE = 1
_PROBE_STEP = 15

_CURVE_POINTS = 4096
# A transfer curve counts as sRGB's within this share of the range, as gamma 2.2 is.
_LIKE_SRGB_CURVE = 0.05


@cache
def srgb_profile() -> bytes:
    return _dated(imagecodecs.cms_profile("srgb"))


def stored_profile(metadata: Metadata, grey: bool) -> bytes | None:
    """Return the profile that was kept. A grey picture cannot carry sRGB's."""
    return srgb_profile() if metadata.srgb and not grey else metadata.icc


def deciding_profile(metadata: Metadata, grey: bool) -> bytes | None:
    """Return one profile that says what all the colour information does, or None for plain sRGB.

    As in PNG, cICP comes first, then a profile, then the other chunks. No profile can state an
    HDR or video colour space, so such a cICP is passed over.
    """
    chunks = metadata.png_chunks
    by_code_points = b"cICP" in dict(chunks) and not has_unusable_code_points(chunks)
    if (metadata.icc or metadata.srgb) and not by_code_points:
        return stored_profile(metadata, grey)
    return profile_for(colour_space(chunks), grey)


def profile_for(space: ColourSpace, grey: bool) -> bytes | None:
    """Make a profile. Return None for sRGB, and for numbers that describe no colour space."""
    if space.gamma is None and (grey or space == ColourSpace()):
        return None
    curve = space.gamma or srgb_to_linear(np.linspace(0, 1, _CURVE_POINTS))
    return _made_profile(space.chromaticities, curve, grey)


def suits(icc: bytes, grey: bool) -> bool:
    """Tell whether a profile may go with these channels. One that names none may."""
    named = icc[_SPACE_FIELD]
    return named == _SPACES[1 if grey else 3][0] or all(named != s for s, _ in _SPACES.values())


def with_same_greys(icc: bytes, grey: bool) -> bytes | None:
    ramp = np.linspace(0, 0xFFFF, _CURVE_POINTS).round().astype(np.uint16)[None]
    shown = _applied(ramp, icc)
    if shown is None:
        return None
    return _made_profile(ColourSpace().chromaticities, srgb_to_linear(shown[0] / 0xFFFF), grey)


def is_usable(icc: bytes, pixels: np.ndarray, cmyk: bool) -> bool:
    """Tell whether a profile can convert these pixels."""
    corner = pixels[:1, :1]
    return (_convert(corner[..., :4], icc) if cmyk else _applied(corner, icc)) is not None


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
    icc = deciding_profile(metadata, grey=False)
    converted = _applied(pixels, icc) if icc and icc != srgb_profile() else None
    return pixels if converted is None else converted


def displayed_curve(metadata: Metadata) -> np.ndarray | None:
    """Return the sRGB level that each 16-bit grey is shown as, or None if it is about its own."""
    if not (metadata.icc or metadata.png_chunks) or has_unusable_code_points(metadata.png_chunks):
        return None
    greys = np.arange(1 << 16, dtype=np.uint16)
    shown = np.maximum.accumulate(to_srgb(greys[None], metadata)[0])
    return shown if np.abs(shown - greys.astype(int)).max() > _LIKE_SRGB_CURVE * 0xFFFF else None


def as_displayed(pixels: np.ndarray, curve: np.ndarray | None) -> np.ndarray:
    """Apply a ``displayed_curve`` to the colours, at their own depth."""
    if curve is None:
        return pixels
    colour, alpha = colour_and_alpha(pixels)
    table = curve if pixels.itemsize == 2 else np.rint(curve[::257] / 257).astype(np.uint8)
    return with_alpha(table[colour], alpha)


def cmyk_to_rgb(samples: np.ndarray, icc: bytes | None) -> tuple[np.ndarray, bool]:
    """Return RGB, with alpha if a fifth channel holds it, and whether a profile made it sRGB."""
    inks, alpha = samples[..., :4], samples[..., 4] if samples.shape[2] > 4 else None
    if icc and (converted := _convert(inks, icc)) is not None:
        return with_alpha(converted, alpha), True
    peak = peak_of(samples)
    light = (peak - inks[..., :3]).astype(np.uint32) * (peak - inks[..., 3:])
    return with_alpha(((light + peak // 2) // peak).astype(samples.dtype), alpha), False


def _applied(pixels: np.ndarray, icc: bytes) -> np.ndarray | None:
    colour, alpha = colour_and_alpha(pixels)
    grey = colour.shape[2] == 1
    as_rgb = grey and icc[_SPACE_FIELD] == b"RGB "
    converted = _convert(colour.repeat(3, axis=2) if as_rgb else colour, icc)
    if converted is None:
        return None
    return with_alpha(converted[..., 1:2] if grey else converted, alpha)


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


def srgb_to_linear(coded: np.ndarray) -> np.ndarray:
    """Undo sRGB's curve, from 0 to 1."""
    return np.where(coded <= 0.04045, coded / 12.92, ((coded + 0.055) / 1.055) ** 2.4)


def _made_profile(
    chromaticities: tuple[float, ...], curve: float | np.ndarray, grey: bool
) -> bytes | None:
    """``curve`` is an exponent, or the linear light of evenly spaced samples."""
    table = np.rint(curve * 0xFFFF).astype(np.uint16) if isinstance(curve, np.ndarray) else None
    xy_and_y = np.column_stack([np.reshape(chromaticities, (4, 2)), np.ones(4)])
    try:
        profile = imagecodecs.cms_profile(
            "gray" if grey else "rgb",
            whitepoint=xy_and_y[0].tolist(),
            primaries=None if grey else xy_and_y[1:].ravel().tolist(),
            transferfunction=table,
            gamma=None if isinstance(curve, np.ndarray) else curve,
        )
    except imagecodecs.CmsError:
        return None
    return _dated(profile)


def _dated(profile: bytes) -> bytes:
    """Fix the date, so that output files are reproducible."""
    dated = bytearray(profile)
    dated[_DATE_FIELD] = struct.pack(">6H", 2000, 1, 1, 0, 0, 0)
    return bytes(dated)
