"""The .ipc file: signature, header, sections and a checksum, as in docs/format.md.

Nothing here needs NumPy, so that a file can be described quickly.
"""

import math
import zlib
from dataclasses import dataclass, field, replace

from inpaintcodec.errors import FormatError, OptionError
from inpaintcodec.format.fields import FieldReader, FieldWriter, malformed, too_new
from inpaintcodec.model import PARAMETER_RANGES, Model
from inpaintcodec.picture import Alpha, Layout
from inpaintcodec.runtime.limits import check_size, decoding_bytes

MAGIC = b"IPC"
VERSION = 2
WEIGHT_SETS = 2
"""How many sets of trained weights this release has. Format 1 knows only set 0."""
MOST_EDGE_PIXELS = 1 << 22
"""Format 1's limit for the model ``edges``."""
EXACT = Model("exact")
"""Stands for a file that holds samples, and no points."""

_SIGNATURE_BYTES = len(MAGIC) + 1
_CHECKSUM_BYTES = 4

# A field holds an index into one of these. Codes past the end are left to later versions.
_PLANES_AND_CHANNELS = ((1, 1), (1, 3), (3, 3))
_EXACT_COLOUR = len(_PLANES_AND_CHANNELS)
_ALPHAS = (Alpha.NONE, Alpha.OPAQUE, Alpha.EXACT, Alpha.LOSSY)
# A bare name stands for that model with a parameter that the header spells out.
_MODELS: tuple[Model | str, ...] = (
    Model("laplacian"),
    Model("biharmonic"),
    *(Model("tension", 2.0**exponent) for exponent in range(-6, 7)),
    Model("tv", 0.05),
    "tension",
    "tv",
    Model("edges"),
)

_COLOUR_BITS = _ALPHA_BITS = _CHANNEL_BITS = 2
_SAMPLE_BITS = 16
_MODEL_BITS = 5
_DIGITS_BITS, _PLACES_BITS = 10, 3
_STEP_BITS = 10
_PRIOR_BITS = 3
_TAG_BITS, _NO_DATA_TAG, _REDUCTION_TAG = 3, 0, 1
_REDUCTION_BITS = 6
UNREDUCED = 4
REDUCTIONS = range(5, 69)
"""The picture's sides over the planes', in quarters."""
_AXIS_BITS = 7
AXIS_CODES = range(-64, 64)
"""What each coordinate of the colour axis may be."""


@dataclass(frozen=True)
class Header:
    """What a decoder knows before the sections. ``points`` counts those of every plane."""

    width: int
    height: int
    layout: Layout
    model: Model
    step_code: int
    prior: tuple[int, int]
    points: int
    weights: int = 0
    reduction: int = UNREDUCED

    @property
    def plane_shape(self) -> tuple[int, int]:
        """The height and width of the coded planes."""
        return reduced_shape((self.height, self.width), self.reduction)

    @property
    def decoding_bytes(self) -> float:
        """A decoder's peak memory for each pixel."""
        # More points than samples make a file malformed, which its masks will show.
        density = min(self.points / (self.width * self.height), self.layout.coded_planes)
        return decoding_bytes(0 if self.model == EXACT else density)


@dataclass(frozen=True)
class Contents:
    """A header and the coded sections.

    ``alpha`` is exact alpha, which each version codes in its own way, and ``missing`` marks the
    pixels without data. An exact file has neither: all its samples are in ``values``.
    """

    header: Header
    masks: bytes
    values: bytes
    alpha: bytes = b""
    metadata: bytes = b""
    steps: bytes = b""
    missing: bytes = b""
    least_version: int = field(default=1, compare=False)

    @property
    def version(self) -> int:
        """The earliest format that can hold this."""
        header, layout = self.header, self.header.layout
        tuned = header.weights or layout.colour_axis or self.steps or header.reduction != UNREDUCED
        exact = header.model == EXACT or layout.no_data is not None
        large = header.model.name == "edges" and header.width * header.height > MOST_EDGE_PIXELS
        return max(2 if tuned or exact or large else 1, self.least_version)


def reduced_shape(shape: tuple[int, int], reduction: int) -> tuple[int, int]:
    """Return the shape of the planes of a picture that is reduced by so many quarters."""
    height, width = (-(-side * UNREDUCED // reduction) for side in shape)
    return height, width


def exact_header(
    width: int, height: int, channels: int, depth: int, no_data: int | None = None
) -> Header:
    """Return the header of an exact file, in which every pixel counts as a point."""
    colours, alpha = 3 if channels > 2 else 1, Alpha.NONE if channels % 2 else Alpha.EXACT
    layout = Layout(colours, colours, alpha, depth, 0, (1 << depth) - 1, no_data=no_data)
    return Header(width, height, layout, EXACT, 0, (0, 0), width * height * colours)


def stored_model(model: Model) -> Model:
    """Return ``model`` as it will read back: its parameter to three significant digits."""
    if model.name not in PARAMETER_RANGES:
        return Model(model.name)
    least, greatest = PARAMETER_RANGES[model.name]
    if not least <= model.parameter <= greatest:
        raise OptionError(f"the parameter of {model.name} must be from {least:g} to {greatest:g}")
    if model in _MODELS:
        return model
    digits, places = _decimal(model.parameter)
    return Model(model.name, digits / 10**places)


def pack(contents: Contents) -> bytes:
    """Return the bytes of a file."""
    header, fields = contents.header, FieldWriter()
    if _has_alpha_section(header) != bool(contents.alpha):
        raise ValueError("a file of points has an alpha section exactly when its alpha is exact")
    fields.number(header.width)
    fields.number(header.height)
    if header.model == EXACT:
        _write_exact(fields, header.layout)
    else:
        _write_inpainted(fields, contents)
    if contents.version > 1:
        _write_options(fields, header)
    fields.bits(bool(contents.metadata), 1)
    if contents.metadata:
        fields.number(len(contents.metadata))
    sections = [contents.metadata]
    if header.model != EXACT:
        if contents.alpha:
            fields.number(len(contents.alpha))
        if header.layout.no_data is not None:
            fields.number(len(contents.missing))
        fields.number(len(contents.masks))
        sections += [contents.alpha, contents.missing, contents.steps, contents.masks]
    sections.append(contents.values)
    body = b"".join([MAGIC, bytes([contents.version]), fields.finish(), *sections])
    return body + _checksum(body)


def unpack(data: bytes, max_pixels: int | None) -> Contents:
    """Check a file and cut it into sections.

    Raises ``FormatError``, or ``LimitError`` if the picture is too large to decode. With
    ``max_pixels=None``, for a caller that will not decode, any size passes.
    """
    data = bytes(data)
    _check_envelope(data)
    fields = FieldReader(data[_SIGNATURE_BYTES:-_CHECKSUM_BYTES])
    version, steps_length = data[len(MAGIC)], 0
    size = _read_positive(fields, "width"), _read_positive(fields, "height")
    colour = fields.bits(_COLOUR_BITS)
    if colour == _EXACT_COLOUR and version > 1:
        header = exact_header(*size, fields.bits(_CHANNEL_BITS) + 1, 16 if fields.bits(1) else 8)
    else:
        header = _read_inpainted(fields, size, colour)
        if version > 1:
            header, steps_length = _read_format_2(fields, header)
    if version > 1:
        header = _read_options(fields, header)
    if header.points > math.prod(header.plane_shape) * header.layout.coded_planes:
        raise malformed("it has more points than pixels")
    if max_pixels is not None:
        check_size(*size, max_pixels, header.decoding_bytes)
    inpainted = header.model != EXACT
    lengths = [
        _read_positive(fields, "metadata length") if fields.bits(1) else 0,
        _read_positive(fields, "alpha length") if _has_alpha_section(header) else 0,
        fields.number() if inpainted and header.layout.no_data is not None else 0,
        steps_length,
        fields.number() if inpainted else 0,
    ]
    metadata, alpha, missing, steps, masks, values = fields.sections(lengths)
    contents = Contents(header, masks, values, alpha, metadata, steps, missing, version)
    if contents.version > version:
        raise malformed("it has too many pixels for stored edges")
    return contents


def _has_alpha_section(header: Header) -> bool:
    return header.layout.alpha is Alpha.EXACT and header.model != EXACT


def _checksum(body: bytes) -> bytes:
    # In this byte order the whole file is one CRC code word, which keeps its burst guarantee.
    return zlib.crc32(body).to_bytes(_CHECKSUM_BYTES, "little")


def _check_envelope(data: bytes) -> None:
    if not data:
        raise FormatError("the file is empty")
    if not MAGIC.startswith(data[: len(MAGIC)]):
        raise FormatError("not an .ipc file: it does not start with the IPC signature")
    if len(data) < _SIGNATURE_BYTES + _CHECKSUM_BYTES:
        raise FormatError("the file is truncated")
    intact = _checksum(data[:-_CHECKSUM_BYTES]) == data[-_CHECKSUM_BYTES:]
    version = data[len(MAGIC)]
    if version > VERSION:
        raise FormatError(
            f"the file is {'' if intact else 'damaged, or is '}from a newer format version "
            f"({version}; this release reads up to {VERSION}); upgrade inpaintcodec"
        )
    if not intact:
        raise FormatError("the file is damaged or truncated: its checksum does not match")
    if version < 1:
        raise malformed(f"there is no format version {version}")


def _write_exact(fields: FieldWriter, layout: Layout) -> None:
    fields.bits(_EXACT_COLOUR, _COLOUR_BITS)
    fields.bits(layout.channels - 1, _CHANNEL_BITS)
    fields.bits(layout.depth == 16, 1)


def _write_inpainted(fields: FieldWriter, contents: Contents) -> None:
    header = contents.header
    _write_layout(fields, header.layout)
    _write_model(fields, stored_model(header.model))
    fields.bits(header.step_code, _STEP_BITS)
    for strength in header.prior:
        fields.bits(strength, _PRIOR_BITS)
    fields.number(header.points)
    if contents.version > 1:
        _write_format_2(fields, contents)


def _read_inpainted(fields: FieldReader, size: tuple[int, int], colour: int) -> Header:
    width, height = size
    layout, model = _read_layout(fields, colour), _read_model(fields)
    step_code = fields.bits(_STEP_BITS)
    prior = fields.bits(_PRIOR_BITS), fields.bits(_PRIOR_BITS)
    return Header(width, height, layout, model, step_code, prior, fields.number())


def _write_format_2(fields: FieldWriter, contents: Contents) -> None:
    axis = contents.header.layout.colour_axis
    fields.number(contents.header.weights)
    fields.bits(axis is not None, 1)
    for code in axis or ():
        fields.bits(AXIS_CODES.index(code), _AXIS_BITS)
    fields.number(len(contents.steps))


def _read_format_2(fields: FieldReader, header: Header) -> tuple[Header, int]:
    """Return the header with what format 2 adds, and the length of the step map."""
    if (weights := fields.number()) >= WEIGHT_SETS:
        raise FormatError(f"the file uses weights of set {weights}; upgrade inpaintcodec")
    layout = header.layout
    if fields.bits(1):
        if layout.colour_planes == 1:
            raise malformed("it has a colour transform and no colour")
        axis = AXIS_CODES[fields.bits(_AXIS_BITS)], AXIS_CODES[fields.bits(_AXIS_BITS)]
        layout = replace(layout, colour_axis=axis)
    return replace(header, layout=layout, weights=weights), fields.number()


def _write_options(fields: FieldWriter, header: Header) -> None:
    if header.layout.no_data is not None:
        fields.bits(1, 1)
        fields.bits(_NO_DATA_TAG, _TAG_BITS)
        fields.number(header.layout.no_data)
    if header.reduction != UNREDUCED:
        fields.bits(1, 1)
        fields.bits(_REDUCTION_TAG, _TAG_BITS)
        fields.bits(REDUCTIONS.index(header.reduction), _REDUCTION_BITS)
    fields.bits(0, 1)


def _read_options(fields: FieldReader, header: Header) -> Header:
    """Read the fields that few files have. Each follows a set bit and its tag."""
    previous, layout = -1, header.layout
    while fields.bits(1):
        if (tag := fields.bits(_TAG_BITS)) <= previous:
            raise malformed("its options are out of order")
        if tag == _NO_DATA_TAG:
            if (value := fields.number()) > layout.peak or layout.colour_channels > 1:
                raise malformed("its no-data value is not one of its greys")
            header = replace(header, layout=replace(layout, no_data=value))
        elif tag == _REDUCTION_TAG:
            if header.model == EXACT:
                raise malformed("it is both exact and reduced")
            header = replace(header, reduction=REDUCTIONS[fields.bits(_REDUCTION_BITS)])
        else:
            raise too_new("an option")
        previous = tag
    return header


def _read_positive(fields: FieldReader, name: str) -> int:
    if value := fields.number():
        return value
    raise malformed(f"its {name} is zero")


def _write_layout(fields: FieldWriter, layout: Layout) -> None:
    colour = _PLANES_AND_CHANNELS.index((layout.colour_planes, layout.colour_channels))
    fields.bits(colour, _COLOUR_BITS)
    fields.bits(_ALPHAS.index(layout.alpha), _ALPHA_BITS)
    fields.bits(layout.depth == 16, 1)
    if layout.depth == 16:
        fields.bits(layout.low, _SAMPLE_BITS)
        fields.bits(layout.high, _SAMPLE_BITS)


def _read_layout(fields: FieldReader, colour: int) -> Layout:
    if colour >= len(_PLANES_AND_CHANNELS):
        raise too_new("a colour layout")
    planes, channels = _PLANES_AND_CHANNELS[colour]
    alpha = _ALPHAS[fields.bits(_ALPHA_BITS)]
    if not fields.bits(1):
        return Layout(planes, channels, alpha)
    low, high = fields.bits(_SAMPLE_BITS), fields.bits(_SAMPLE_BITS)
    if low > high:
        raise malformed("its lowest sample is above its highest")
    return Layout(planes, channels, alpha, 16, low, high)


def _decimal(value: float) -> tuple[int, int]:
    """Return three digits, and how many places the point moves left to give ``value``."""
    mantissa, exponent = f"{value:.2e}".split("e")
    return int(mantissa.replace(".", "")), 2 - int(exponent)


def _write_model(fields: FieldWriter, model: Model) -> None:
    if model in _MODELS:
        fields.bits(_MODELS.index(model), _MODEL_BITS)
        return
    fields.bits(_MODELS.index(model.name), _MODEL_BITS)
    digits, places = _decimal(model.parameter)
    fields.bits(digits, _DIGITS_BITS)
    fields.bits(places, _PLACES_BITS)


def _read_model(fields: FieldReader) -> Model:
    code = fields.bits(_MODEL_BITS)
    if code >= len(_MODELS):
        raise too_new("a model")
    entry = _MODELS[code]
    return entry if isinstance(entry, Model) else _read_parameter(fields, entry)


def _read_parameter(fields: FieldReader, name: str) -> Model:
    parameter = fields.bits(_DIGITS_BITS) / 10 ** fields.bits(_PLACES_BITS)
    least, greatest = PARAMETER_RANGES[name]
    if not least <= parameter <= greatest:
        raise malformed(f"the parameter of {name} is out of range")
    return Model(name, parameter)
