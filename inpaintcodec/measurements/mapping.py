"""The mapping's fields, as in docs/format-measurements.md. Nothing here needs NumPy."""

import math
import struct
from dataclasses import dataclass

from inpaintcodec.errors import FormatError
from inpaintcodec.format.envelope import SIGNATURE_BYTES, signature
from inpaintcodec.format.fields import FieldReader, malformed, too_new
from inpaintcodec.format.header import Header, read_exact_header, read_header
from inpaintcodec.picture import MEASUREMENT_TYPES

HEAD_BYTES = 64
"""A mapping starts within so many bytes of the start of its file."""
_VERSION = 3
_HAS_BOUND, _HAS_NO_DATA, _IS_KEYS = 1, 2, 4
_GRID, _KEYS = ">qdQI", ">QQQI"
_GREATEST_SHIFT = 63


@dataclass(frozen=True)
class Mapping:
    """How a pixel's code becomes a value of type ``dtype``.

    The first codes stand for the ``count`` values of the coded ``table``. The others are indices,
    up to ``last``, on a grid of values or, with ``is_keys``, among the type's ordered bit patterns.
    """

    dtype: str
    first: int = 0
    step: float = 1
    last: int = 0
    is_keys: bool = False
    count: int = 0
    table: bytes = b""
    shifts: tuple[int, ...] = ()
    bound: float | None = None
    no_data: float | None = None


def pack_mapping(mapping: Mapping) -> bytes:
    optional = {_HAS_BOUND: mapping.bound, _HAS_NO_DATA: mapping.no_data}
    given = {flag: value for flag, value in optional.items() if value is not None}
    head = [MEASUREMENT_TYPES.index(mapping.dtype), sum(given) + _IS_KEYS * mapping.is_keys]
    rule = mapping.first, mapping.step, mapping.last, mapping.count
    layout = (_KEYS if mapping.is_keys else _GRID) + "d" * len(given)
    fields = struct.pack(layout, *rule, *given.values())
    return bytes(head) + fields + bytes(mapping.shifts) + mapping.table


def mapping_of(header: Header) -> Mapping | None:
    """Return a header's mapping if it has one, or raise ``FormatError``."""
    if not header.mapping:
        return None
    fields = FieldReader(header.mapping)

    def take(layout: str) -> tuple:
        size = struct.calcsize(layout)
        return struct.unpack(layout, fields.bits(8 * size).to_bytes(size))

    kind, flags = take("BB")
    if kind >= len(MEASUREMENT_TYPES) or flags > _HAS_BOUND | _HAS_NO_DATA | _IS_KEYS:
        raise too_new("a kind of measurement")
    dtype, is_keys, channels = MEASUREMENT_TYPES[kind], flags >= _IS_KEYS, header.layout.channels
    first, step, last, count = take(_KEYS if is_keys else _GRID)
    bound, no_data = (take(">d")[0] if flags & one else None for one in (_HAS_BOUND, _HAS_NO_DATA))
    shifts, (table,) = take("B" * channels * (channels > 2)), fields.sections([])
    if header.layout.depth != 16 or max(shifts, default=0) > _GREATEST_SHIFT:
        raise malformed("its mapping does not suit its samples")
    if not (is_keys or 0 < step < math.inf) or not 0 <= (bound or 0) < math.inf:
        raise malformed("its mapping's step or bound is out of range")
    if count > header.width * header.height or (table and not count):
        raise malformed("its table of values has the wrong length")
    if no_data is not None:
        typed = as_value_of(dtype, no_data)
        if typed is None or not (typed == no_data or math.isnan(no_data)):
            raise malformed("its no-data value is not of its type")
        no_data = typed
    return Mapping(dtype, first, step, last, is_keys, count, table, shifts, bound, no_data)


def bits_of(dtype: str) -> int:
    return int(dtype.lstrip("uintfloa"))


def as_value_of(dtype: str, number: float) -> float | None:
    """Return the value of a type that a number stands for, if any. A float32 takes the nearest."""
    bits = bits_of(dtype)
    if "int" in dtype:
        least = 0 if dtype.startswith("u") else -(1 << bits - 1)
        return int(number) if least <= number < least + (1 << bits) and number % 1 == 0 else None
    layout = ">f" if bits == 32 else ">d"
    try:
        return struct.unpack(layout, struct.pack(layout, float(number)))[0]
    except OverflowError:
        return None


def announces_mapping(head: bytes) -> bool:
    """Tell from a file's first ``HEAD_BYTES`` whether it holds measurements."""

    class Probe(FieldReader):
        is_mapped = False

        def block(self) -> bytes:
            self.is_mapped = True
            raise malformed("only its start was asked for")

    if not head.startswith(signature(_VERSION)):
        return False
    fields = Probe(head[SIGNATURE_BYTES:])
    try:
        size = fields.number(), fields.number()
        if fields.bits(1):
            read_exact_header(fields, size, _VERSION)
        else:
            read_header(fields, size, _VERSION)
    except FormatError:
        return fields.is_mapped
    return False
