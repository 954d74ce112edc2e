"""What PNG's colour chunks say about the samples. AVIF and HEIC share the code points of cICP."""

import struct
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from inpaintcodec.images.png_chunks import Chunk

# x and y of white, red, green and blue, by their code point in ITU-T H.273.
_SRGB = (0.3127, 0.3290, 0.64, 0.33, 0.30, 0.60, 0.15, 0.06)
_PRIMARIES = {
    1: _SRGB,
    2: _SRGB,
    5: (0.3127, 0.3290, 0.64, 0.33, 0.29, 0.60, 0.15, 0.06),
    6: (0.3127, 0.3290, 0.630, 0.340, 0.310, 0.595, 0.155, 0.070),
    9: (0.3127, 0.3290, 0.708, 0.292, 0.170, 0.797, 0.131, 0.046),
    12: (0.3127, 0.3290, 0.680, 0.320, 0.265, 0.690, 0.150, 0.060),
}
# None is sRGB's curve, which viewers also use for the video curves and for "unspecified".
_GAMMAS = dict.fromkeys([1, 2, 6, 13, 14, 15]) | {4: 2.2, 5: 2.8, 8: 1.0}

_FIXED_POINT = 100_000
# Writers round sRGB's numbers in several ways, and all of them mean sRGB.
_SRGB_GAMMA, _GAMMA_SLACK, _CHROMATICITY_SLACK = 2.2, 0.03, 0.001


class ColourSpace(NamedTuple):
    """x and y of white, red, green and blue, and the display's exponent or None for sRGB's."""

    chromaticities: tuple[float, ...] = _SRGB
    gamma: float | None = None


def code_point_chunks(primaries: int, transfer: int) -> tuple[Chunk, ...]:
    """Return a cICP chunk for full-range RGB, or nothing if the code points mean sRGB."""
    usual = _PRIMARIES.get(primaries) == _SRGB and _GAMMAS.get(transfer, 0) is None
    if usual or not (0 < primaries <= 0xFF and 0 < transfer <= 0xFF):
        return ()
    return ((b"cICP", bytes([primaries, transfer, 0, 1])),)


def chromaticity_chunk(values: Sequence[float]) -> tuple[Chunk, ...]:
    """Return a cHRM chunk for the x and y of white, red, green and blue, unless they are sRGB's."""
    is_sound = len(values) == 8 and all(0 <= value <= 1 for value in values)
    if not is_sound or primaries_code(values) == 1:
        return ()
    return ((b"cHRM", struct.pack(">8I", *(round(value * _FIXED_POINT) for value in values))),)


def primaries_code(values: Sequence[float]) -> int | None:
    """Return the code point of these chromaticities, if they have one."""
    for code, known in _PRIMARIES.items():
        if np.allclose(values, known, rtol=0, atol=_CHROMATICITY_SLACK):
            return code
    return None


def has_unusable_code_points(chunks: tuple[Chunk, ...]) -> bool:
    """Tell whether cICP names an HDR or video colour space, which no ICC profile of ours can."""
    if not (codes := dict(chunks).get(b"cICP")):
        return False
    primaries, transfer, _, full_range = codes
    return primaries not in _PRIMARIES or transfer not in _GAMMAS or not full_range


def colour_space(chunks: tuple[Chunk, ...]) -> ColourSpace:
    """Interpret the chunks in PNG's order of precedence. HDR and video count as sRGB."""
    named = dict(chunks)
    if has_unusable_code_points(chunks):
        return ColourSpace()
    if b"cICP" in named:
        primaries, transfer = named[b"cICP"][:2]
        return ColourSpace(_PRIMARIES[primaries], _GAMMAS[transfer])
    space = ColourSpace()
    if b"sRGB" in named:
        return space
    if encoding := int.from_bytes(named.get(b"gAMA", b"")):
        gamma = _FIXED_POINT / encoding
        space = space._replace(gamma=gamma if abs(gamma - _SRGB_GAMMA) > _GAMMA_SLACK else None)
    if b"cHRM" in named:
        given = tuple(value / _FIXED_POINT for value in struct.unpack(">8I", named[b"cHRM"]))
        if primaries_code(given) != 1:
            space = space._replace(chromaticities=given)
    return space
