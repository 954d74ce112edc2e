"""Well-formed files of format 3 that no encoder would write, and the repair of their checksums."""

import math
import random
import struct
from dataclasses import replace
from itertools import accumulate, pairwise

import numpy as np

from inpaintcodec.errors import FormatError
from inpaintcodec.format.container import pack
from inpaintcodec.format.envelope import sealed
from inpaintcodec.format.exact import encode_samples
from inpaintcodec.format.fields import FieldReader
from inpaintcodec.format.grid import Grid, shape_of
from inpaintcodec.format.header import (
    EXACT,
    MOST_REDUCTION,
    UNREDUCED,
    Header,
    exact_header,
    read_exact_header,
)
from inpaintcodec.format.tiled import Tiled, pack_tiled
from inpaintcodec.model import Model
from inpaintcodec.options import Region
from tests.format.wild_files import random_header, wild_contents

TYPES = ("int8", "int16", "int32", "uint32", "float32", "float64")


def mapping_of(
    dtype: str,
    first: int,
    step: float,
    last: int,
    *,
    bound: float | None = None,
    no_data: float | None = None,
    shifts: tuple[int, ...] = (),
    keys: tuple[int, ...] = (),
) -> bytes:
    """Pack a mapping by docs/format-measurements.md. An int ``step`` means the rule of keys."""
    by_keys = isinstance(step, int)
    flags = (bound is not None) + 2 * (no_data is not None) + 4 * by_keys
    fields = TYPES.index(dtype), flags, first % 2**64, step, last, len(keys)
    head = struct.pack(">BBQQQI" if by_keys else ">BBQdQI", *fields)
    numbers = [struct.pack(">d", number) for number in (bound, no_data) if number is not None]
    gaps = np.array([(after - before) % 2**64 for before, after in pairwise((0, *keys))], ">u8")
    table = encode_samples(gaps.view(">u2").astype(np.uint16).reshape(1, -1, 4)) if keys else b""
    return b"".join([head, *numbers, bytes(shifts), table])


def random_mapping(rng: random.Random, header: Header) -> bytes:
    """Return either rule, with extremes that wrap around, clamp or meet the no-data value."""
    dtype, channels = rng.choice(TYPES), header.layout.channels
    bits, is_float = 8 * np.dtype(dtype).itemsize, dtype.startswith("float")
    limits = np.finfo(dtype) if is_float else np.iinfo(dtype)
    no_data = [None, 0.0, 7.0, float(limits.min), float(limits.max)]
    no_data += [-0.0, math.nan, math.inf, -math.inf] * is_float
    count = min(rng.choice([0, 1, 3, 40]), header.width * header.height)
    return mapping_of(
        dtype,
        rng.choice([0, -1, -300, 2 ** (bits - 1) - 2, 2**63 - 9, rng.getrandbits(64)]),
        rng.choice([0, 1, 3, rng.getrandbits(64), 1.0, 0.37, 5e-324, 1e-42, 1e35, 1e305]),
        rng.choice([0, 9, 65535, 2**64 - 1]),
        bound=rng.choice([None, 0.0, 0.25]),
        no_data=rng.choice(no_data),
        shifts=tuple(rng.choice([0, 16, 48, 63]) for _ in range(channels * (channels > 2))),
        keys=tuple(rng.getrandbits(rng.choice([4, bits, 64])) for _ in range(count)),
    )


def random_part(rng: random.Random, whole: Header, shape: tuple[int, int]) -> Header:
    """Return the header of a tile or a preview, which is exact if it has to be."""
    theirs = whole.layout
    is_exact = whole.bound is not None or bool(whole.mapping)
    while True:
        header = random_header(rng, "exact" if is_exact else None)
        mine = header.layout
        if (mine.channels, mine.depth) == (theirs.channels, theirs.depth):
            break
    layout, (height, width) = replace(mine, no_data=theirs.no_data), shape
    header = replace(header, width=width, height=height, layout=layout, is_quick=rng.random() < 0.4)
    if header.model.name == "tv":  # Near the least epsilon, wild values have many solutions.
        header = replace(header, model=Model("tv", 10))
    if header.model == EXACT or rng.random() < 0.5:
        return header
    planes = tuple(rng.randint(-(-side // MOST_REDUCTION), side) for side in shape)
    return replace(header, reduction=UNREDUCED, planes=planes)


def random_whole(rng: random.Random, width: int, height: int) -> Header:
    layout = random_header(rng).layout
    whole = exact_header(width, height, layout.channels, layout.depth, layout.no_data)
    if rng.random() < 0.3:
        whole = exact_header(width, height, layout.channels, 16)
        return replace(whole, mapping=random_mapping(rng, whole))
    return replace(whole, bound=rng.choice([None] * 5 + [0, 3]))


def wild_untiled(rng: random.Random) -> bytes:
    """Return a file without tiles that has some of format 3's options."""
    size = random_header(rng)
    whole = random_whole(rng, size.width, size.height)
    header = random_part(rng, whole, (size.height, size.width))
    contents = wild_contents(rng, replace(header, bound=whole.bound, mapping=whole.mapping))
    return pack(replace(contents, least_version=3))


def wild_tiled(rng: random.Random) -> bytes:
    """Return up to nine tiles of any models, with or without a preview."""
    shape = tuple(rng.choice([1, 5, 33, 41, rng.randint(34, 76)]) for _ in "hw")
    whole = random_whole(rng, *shape[::-1])
    grid = Grid(shape, (rng.randint(32, 40), rng.randint(32, 40)), rng.choice([0, 1, 8, 8]))
    tiles = [wild_contents(rng, random_part(rng, whole, shape_of(box))) for box in grid.boxes]
    small = tuple(rng.randint(1, min(side, 12)) for side in shape)
    preview = wild_contents(rng, random_part(rng, whole, small)) if rng.random() < 0.6 else None
    return pack_tiled(Tiled(whole, grid, tiles, preview, rng.choice([b"", b"\1"])))


def random_region(rng: random.Random, header: Header) -> Region:
    x, y = rng.randrange(header.width), rng.randrange(header.height)
    return Region(x, y, rng.randint(1, header.width - x), rng.randint(1, header.height - y))


def part_spans(data: bytes) -> list[tuple[int, int]]:
    """Return where the table, the preview, the metadata and each tile start and stop."""
    fields = FieldReader(data[4:])
    size = fields.number(), fields.number()
    if data[3:4] != b"\3" or not fields.bits(1):
        return []
    read_exact_header(fields, size, 3)
    across, down, overlap = fields.number(), fields.number(), fields.number()
    count = Grid(size[::-1], (down or 1, across or 1), overlap).count
    lengths = [fields.number() for _ in range(2 + count)]
    for _ in range(2 if lengths[0] else 0):
        fields.number()
    return list(pairwise(accumulate([8 + fields.finish(), *lengths], initial=0)))


def repaired(data: bytes) -> bytes:
    """Return a file with every checksum made right, as far as its table can be read."""
    body = bytearray(data[:-4])
    try:
        spans = part_spans(data)
    except FormatError:
        spans = []
    for start, stop in spans:
        if start + 4 <= stop <= len(body):
            body[start:stop] = sealed(bytes(body[start : stop - 4]))
    return sealed(bytes(body))


def with_parts_damaged(data: bytes, *parts: int) -> bytes:
    """Flip a bit in these parts. The preview is -2, the metadata -1 and the first tile 0."""
    result, spans = bytearray(data), part_spans(data)
    for part in parts:
        result[spans[3 + part][0]] ^= 1
    return bytes(result)


def randomly_damaged(rng: random.Random, data: bytes) -> bytes:
    """Damage some parts of a tiled file, or cut it short, but spare its table."""
    spans = part_spans(data)
    if rng.random() < 0.3:
        return data[: rng.randrange(spans[0][1] + 1, len(data))]
    parts = [at - 3 for at, (start, stop) in enumerate(spans) if at and start < stop]
    return with_parts_damaged(data, *rng.sample(parts, rng.randint(1, (len(parts) + 1) // 2)))
