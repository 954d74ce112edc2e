"""A picture's header and its fields, as in docs/format.md. Nothing here needs NumPy."""

import math
from dataclasses import dataclass, replace

from inpaintcodec.errors import FormatError, OptionError
from inpaintcodec.format.fields import FieldReader, FieldWriter, malformed, too_new
from inpaintcodec.model import PARAMETER_RANGES, Model
from inpaintcodec.picture import Alpha, Layout
from inpaintcodec.runtime.limits import decoding_bytes

WEIGHT_SETS = 2
"""How many sets of trained weights this release has. Format 1 knows only set 0."""
MOST_EDGE_PIXELS = 1 << 22
"""Format 1's limit for the model ``edges``."""
EXACT = Model("exact")
"""Stands for a file that holds samples, and no points."""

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
_TAG_BITS = 3
_NO_DATA_TAG, _REDUCTION_TAG, _PLANES_TAG, _BOUND_TAG, _QUICK_TAG, _MAPPING_TAG = range(6)
_LAST_TAGS = {2: _REDUCTION_TAG, 3: _MAPPING_TAG}
_REDUCTION_BITS = 6
UNREDUCED = 4
REDUCTIONS = range(5, 69)
"""The picture's sides over the planes', in quarters."""
MOST_REDUCTION = 8
"""The same, at most, where the header gives the planes' own shape."""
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
    planes: tuple[int, int] | None = None
    """The height and width of planes that ``reduction`` cannot describe."""
    bound: int | None = None
    """The most that an exact picture's colours are off by, if it says."""
    is_quick: bool = False
    """Whether its exact samples are in the quick profile."""
    mapping: bytes = b""
    """What turns its samples into measurements of another type."""

    @property
    def plane_shape(self) -> tuple[int, int]:
        return self.planes or reduced_shape((self.height, self.width), self.reduction)

    @property
    def mean_reduction(self) -> float:
        """The picture's sides over the planes', as a geometric mean."""
        if self.planes:
            return math.sqrt(self.width * self.height / math.prod(self.planes))
        return self.reduction / UNREDUCED

    @property
    def version(self) -> int:
        """The earliest format that can hold this."""
        if self.planes or self.bound is not None or self.is_quick or self.mapping:
            return 3
        tuned = self.weights or self.layout.colour_axis or self.reduction != UNREDUCED
        exact = self.model == EXACT or self.layout.no_data is not None
        large = self.model.name == "edges" and self.width * self.height > MOST_EDGE_PIXELS
        return 2 if tuned or exact or large else 1

    def reduced_to(self, shape: tuple[int, int]) -> "Header":
        """Return the header of planes of ``shape``, in the terms of the earliest format."""
        for reduction in REDUCTIONS:
            if reduced_shape((self.height, self.width), reduction) == shape:
                return replace(self, reduction=reduction)
        return replace(self, planes=shape)

    @property
    def decoding_bytes(self) -> float:
        """A decoder's peak memory for each pixel."""
        # More points than samples make a file malformed, which its masks will show.
        density = min(self.points / (self.width * self.height), self.layout.coded_planes)
        return decoding_bytes(0 if self.model == EXACT else density)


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


def write_header(fields: FieldWriter, header: Header, version: int, steps_length: int) -> None:
    """Write all that follows the picture's size."""
    if header.model == EXACT:
        fields.bits(_EXACT_COLOUR, _COLOUR_BITS)
        return write_exact_header(fields, header)
    _write_layout(fields, header.layout)
    _write_model(fields, stored_model(header.model))
    fields.bits(header.step_code, _STEP_BITS)
    for strength in header.prior:
        fields.bits(strength, _PRIOR_BITS)
    fields.number(header.points)
    if version > 1:
        _write_format_2(fields, header, steps_length)
        write_options(fields, header)


def read_header(fields: FieldReader, size: tuple[int, int], version: int) -> tuple[Header, int]:
    """Return the header of a picture of this width and height, and the length of its step map."""
    colour, steps_length = fields.bits(_COLOUR_BITS), 0
    if colour == _EXACT_COLOUR and version > 1:
        return read_exact_header(fields, size, version), 0
    layout, model = _read_layout(fields, colour), _read_model(fields)
    step_code = fields.bits(_STEP_BITS)
    prior = fields.bits(_PRIOR_BITS), fields.bits(_PRIOR_BITS)
    header = Header(*size, layout, model, step_code, prior, fields.number())
    if version > 1:
        header, steps_length = _read_format_2(fields, header)
        header = read_options(fields, header, version)
    if header.points > math.prod(header.plane_shape) * header.layout.coded_planes:
        raise malformed("it has more points than pixels")
    return header, steps_length


def write_exact_header(fields: FieldWriter, header: Header) -> None:
    """Write what follows the size in an exact picture's header, and in that of a file of tiles."""
    fields.bits(header.layout.channels - 1, _CHANNEL_BITS)
    fields.bits(header.layout.depth == 16, 1)
    write_options(fields, header)


def read_exact_header(fields: FieldReader, size: tuple[int, int], version: int) -> Header:
    header = exact_header(*size, fields.bits(_CHANNEL_BITS) + 1, 16 if fields.bits(1) else 8)
    return read_options(fields, header, version)


def write_options(fields: FieldWriter, header: Header) -> None:
    """Write the fields that few files have. Each follows a set bit and its tag."""

    def tag(code: int) -> None:
        fields.bits(1, 1)
        fields.bits(code, _TAG_BITS)

    if header.layout.no_data is not None:
        tag(_NO_DATA_TAG)
        fields.number(header.layout.no_data)
    if header.reduction != UNREDUCED:
        tag(_REDUCTION_TAG)
        fields.bits(REDUCTIONS.index(header.reduction), _REDUCTION_BITS)
    if header.planes:
        tag(_PLANES_TAG)
        for side, reduced in zip((header.width, header.height), header.planes[::-1], strict=True):
            fields.bits(reduced, side.bit_length())
    if header.bound is not None:
        tag(_BOUND_TAG)
        fields.number(header.bound)
    if header.is_quick:
        tag(_QUICK_TAG)
    if header.mapping:
        tag(_MAPPING_TAG)
        fields.block(header.mapping)
    fields.bits(0, 1)


def read_options(fields: FieldReader, header: Header, version: int) -> Header:
    previous, layout = -1, header.layout
    while fields.bits(1):
        if (tag := fields.bits(_TAG_BITS)) <= previous:
            raise malformed("its options are out of order")
        if tag > _LAST_TAGS[version]:
            raise too_new("an option")
        if tag in (_REDUCTION_TAG, _PLANES_TAG) and header.model == EXACT:
            raise malformed("it is both exact and reduced")
        if tag == _NO_DATA_TAG:
            if (value := fields.number()) > layout.peak or layout.colour_channels > 1:
                raise malformed("its no-data value is not one of its greys")
            header = replace(header, layout=replace(layout, no_data=value))
        elif tag == _REDUCTION_TAG:
            header = replace(header, reduction=REDUCTIONS[fields.bits(_REDUCTION_BITS)])
        elif tag == _PLANES_TAG:
            header = _read_planes(fields, header)
        elif tag == _BOUND_TAG:
            if header.model != EXACT:
                raise malformed("it has a bound and is not exact")
            header = replace(header, bound=fields.number())
        elif tag == _QUICK_TAG:
            header = replace(header, is_quick=True)
        else:
            header = replace(header, mapping=fields.block())
        previous = tag
    return header


def _read_planes(fields: FieldReader, header: Header) -> Header:
    if header.reduction != UNREDUCED:
        raise malformed("it is reduced twice")
    sides = header.width, header.height
    width, height = (fields.bits(side.bit_length()) for side in sides)
    for side, reduced in zip(sides, (width, height), strict=True):
        if not reduced <= side <= reduced * MOST_REDUCTION:
            raise malformed("its planes do not suit its size")
    return replace(header, planes=(height, width))


def _write_format_2(fields: FieldWriter, header: Header, steps_length: int) -> None:
    axis = header.layout.colour_axis
    fields.number(header.weights)
    fields.bits(axis is not None, 1)
    for code in axis or ():
        fields.bits(AXIS_CODES.index(code), _AXIS_BITS)
    fields.number(steps_length)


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
    if isinstance(name := _MODELS[code], Model):
        return name
    parameter = fields.bits(_DIGITS_BITS) / 10 ** fields.bits(_PLACES_BITS)
    least, greatest = PARAMETER_RANGES[name]
    if not least <= parameter <= greatest:
        raise malformed(f"the parameter of {name} is out of range")
    return Model(name, parameter)
