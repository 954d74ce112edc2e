"""The header of a JPEG XL codestream (ISO/IEC 18181-1), of which imagecodecs tells nothing."""

from collections.abc import Mapping
from dataclasses import dataclass, field

# A field's four forms, of which two bits choose one: each is an offset and a number of bits.
_Forms = tuple[tuple[int, int], ...]

_ENUM = ((0, 0), (1, 0), (2, 4), (18, 6))
_SIDE = ((1, 9), (1, 13), (1, 18), (1, 30))
_PREVIEW_EIGHTHS = ((16, 0), (32, 0), (1, 5), (33, 9))
_PREVIEW_SIDE = ((1, 6), (65, 8), (321, 10), (1345, 12))
_ANIMATION = (
    ((100, 0), (1000, 0), (1, 10), (1, 30)),
    ((1, 0), (1001, 0), (1, 8), (1, 10)),
    ((0, 0), (0, 3), (0, 16), (0, 32)),
)
_DEPTH = ((8, 0), (10, 0), (12, 0), (1, 6))
_EXTRA_COUNT = ((0, 0), (1, 0), (2, 4), (1, 12))
_SHIFT = ((0, 0), (3, 0), (4, 0), (1, 3))
_NAME_LENGTH = ((0, 0), (0, 4), (16, 5), (48, 10))
_FILTER_INDEX = ((1, 0), (0, 2), (3, 4), (19, 8))
_COORDINATE = ((0, 19), (1 << 19, 19), (1 << 20, 20), (1 << 21, 21))
_RATIOS = (None, (1, 1), (12, 10), (4, 3), (3, 2), (16, 9), (5, 4), (2, 1))

ALPHA, _SPOT_COLOUR, BLACK, _COLOUR_FILTER = 0, 2, 4, 5
_GREY, _XYB, _CUSTOM = 1, 2, 2
_WHITES = {1: (0.3127, 0.3290), 10: (1 / 3, 1 / 3), 11: (0.314, 0.351)}
_PRIMARIES = {
    1: (0.64, 0.33, 0.30, 0.60, 0.15, 0.06),
    9: (0.708, 0.292, 0.170, 0.797, 0.131, 0.046),
    11: (0.680, 0.320, 0.265, 0.690, 0.150, 0.060),
}
_SRGB_CURVE = 13


@dataclass
class Header:
    """The fields that say what the samples mean, with the defaults of the standard.

    ``transfer`` is a code point of ITU-T H.273, and counts unless there is a display's ``gamma``.
    """

    width: int
    height: int
    orientation: int = 1
    animated: bool = False
    bits: int = 8
    floating: bool = False
    extra_channels: list[int] = field(default_factory=list)
    premultiplied: bool = False
    xyb: bool = True
    has_profile: bool = False
    grey: bool = False
    chromaticities: tuple[float, ...] = _WHITES[1] + _PRIMARIES[1]
    transfer: int = _SRGB_CURVE
    gamma: float | None = None


class _Bits:
    """Reads fields from the lowest bit of each byte up."""

    def __init__(self, data: bytes) -> None:
        self._data, self._position = data, 0

    def take(self, count: int = 1) -> int:
        start, self._position = self._position, self._position + count
        if self._position > 8 * len(self._data):
            raise ValueError("its header is incomplete")
        window = int.from_bytes(self._data[start // 8 : self._position // 8 + 1], "little")
        return window >> start % 8 & (1 << count) - 1

    def number(self, forms: _Forms) -> int:
        offset, count = forms[self.take(2)]
        return offset + self.take(count)


def read_header(codestream: bytes) -> Header:
    """Parse the size and the image metadata, as far as the colour encoding."""
    bits = _Bits(codestream)
    if bits.take(16) != 0x0AFF:
        raise ValueError("it has no codestream")
    header = Header(*_size(bits))
    if bits.take():  # Every field has its default.
        return header
    if bits.take():
        _read_presentation(bits, header)
    header.floating, header.bits = _depth(bits)
    bits.take()  # Whether 16-bit buffers suffice.
    for _ in range(bits.number(_EXTRA_COUNT)):
        _read_extra_channel(bits, header)
    header.xyb = bool(bits.take())
    if not bits.take():
        _read_colour_encoding(bits, header)
    return header


def _size(bits: _Bits) -> tuple[int, int]:
    small = bits.take()

    def side() -> int:
        return 8 * (1 + bits.take(5)) if small else bits.number(_SIDE)

    height, ratio = side(), _RATIOS[bits.take(3)]
    return height * ratio[0] // ratio[1] if ratio else side(), height


def _read_presentation(bits: _Bits, header: Header) -> None:
    header.orientation = 1 + bits.take(3)
    if bits.take():  # The size at which to show it.
        _size(bits)
    if bits.take():  # The size of a preview.
        forms = _PREVIEW_EIGHTHS if bits.take() else _PREVIEW_SIDE
        bits.number(forms)
        if not bits.take(3):
            bits.number(forms)
    header.animated = bool(bits.take())
    if header.animated:
        for timing in _ANIMATION:
            bits.number(timing)
        bits.take()


def _depth(bits: _Bits) -> tuple[bool, int]:
    floating, depth = bool(bits.take()), bits.number(_DEPTH)
    bits.take(4 * floating)
    return floating, depth


def _read_extra_channel(bits: _Bits, header: Header) -> None:
    kind = ALPHA
    if not bits.take():
        kind = bits.number(_ENUM)
        _depth(bits)
        bits.number(_SHIFT)
        bits.take(8 * bits.number(_NAME_LENGTH))
        if kind == ALPHA and bits.take() and ALPHA not in header.extra_channels:
            header.premultiplied = True
        elif kind == _SPOT_COLOUR:
            bits.take(4 * 16)
        elif kind == _COLOUR_FILTER:
            bits.number(_FILTER_INDEX)
    header.extra_channels.append(kind)


def _read_colour_encoding(bits: _Bits, header: Header) -> None:
    header.has_profile, space = bool(bits.take()), bits.number(_ENUM)
    header.grey = space == _GREY
    if header.has_profile or space == _XYB:
        return
    white = _chromaticities(bits, _WHITES)
    primaries = _PRIMARIES[1] if header.grey else _chromaticities(bits, _PRIMARIES)
    header.chromaticities = white + primaries
    if bits.take():
        header.gamma = 10**7 / bits.take(24)
    else:
        header.transfer = bits.number(_ENUM)


def _chromaticities(bits: _Bits, named: Mapping[int, tuple[float, ...]]) -> tuple[float, ...]:
    if (choice := bits.number(_ENUM)) != _CUSTOM:
        return named[choice]
    # The lowest bit is the sign.
    packed = [bits.number(_COORDINATE) for _ in named[1]]
    return tuple((value >> 1 ^ -(value & 1)) / 10**6 for value in packed)
