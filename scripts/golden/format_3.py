"""The golden files of format 3: one for each thing that it adds."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from inpaintcodec.encoder.pipeline import encode_picture
from inpaintcodec.format.container import Contents, pack, pack_body, unpack
from inpaintcodec.format.envelope import sealed
from inpaintcodec.format.exact import encode_samples
from inpaintcodec.format.fields import FieldWriter
from inpaintcodec.format.grid import Grid, shape_of
from inpaintcodec.format.header import exact_header
from inpaintcodec.format.metadata import pack_metadata
from inpaintcodec.format.tiled import Tiled, pack_tiled, unpack_any
from inpaintcodec.options import EncodeOptions
from inpaintcodec.picture import Picture
from scripts.golden.format_2 import glyphs
from scripts.golden.tools import cat, every_record, header_only, scene
from tests.format.golden_files import file_of
from tests.format.wild_tiles import mapping_of, part_spans, with_parts_damaged

HOLES = scene(2, shape=(11, 13))[..., 1] == 0
NAN_KEY, MINUS_INFINITY_KEY, MINUS_ZERO_KEY = 0xFFC00001, 0x007FFFFF, 0x7FFFFFFF  # Of float32.


def lossy(pixels: np.ndarray, **options) -> Contents:
    options = {"psnr": 30, "tile": 0, "reduce": False, "prior": False, "threads": 1} | options
    options.setdefault("model", "tension")
    return unpack(encode_picture(Picture(pixels.copy()), EncodeOptions(**options)).data, None)


def exact(pixels: np.ndarray, no_data: int | None = None, **fields) -> Contents:
    height, width, channels = np.atleast_3d(pixels).shape
    header = replace(exact_header(width, height, channels, 8 * pixels.itemsize, no_data), **fields)
    return Contents(header, b"", encode_samples(pixels, quick=header.is_quick))


def revised(contents: Contents, **fields) -> Contents:
    return replace(contents, header=replace(contents.header, **fields))


def golden(name: str) -> Contents | Tiled:
    return unpack_any(file_of("valid", name), None)


def stretched(contents: Contents, height: int, width: int) -> Contents:
    """Return the same planes as those of a larger picture."""
    return revised(contents, width=width, height=height, planes=contents.header.plane_shape)


def tiled(pixels: np.ndarray, grid: Grid, coders: list, no_data=None, **fields) -> Tiled:
    """Code each tile by the next of ``coders``, in a cycle."""
    tiles = [coders[at % len(coders)](pixels[box]) for at, box in enumerate(grid.boxes)]
    height, width, channels = np.atleast_3d(pixels).shape
    header = exact_header(width, height, channels, 8 * pixels.itemsize, no_data)
    return Tiled(replace(header, **fields), grid, tiles)


def tiled_files() -> Iterator[tuple[str, Tiled]]:
    photograph, grid = np.asarray(cat().resize((75, 50))), Grid((50, 75), (32, 34), 6)

    def reduced(pixels: np.ndarray) -> Contents:
        return stretched(lossy(pixels[::2, ::3]), *pixels.shape[:2])

    def filtered(pixels: np.ndarray) -> Contents:
        return revised(lossy(pixels, psnr=None, quality=30, tune="visual"), prior=(6, 6))

    file = tiled(photograph, grid, [lossy, reduced, lossy, filtered])
    metadata = pack_metadata(every_record())
    yield "photograph", replace(file, preview=lossy(photograph[2::5, 2::5]), metadata=metadata)

    # Tiles that disagree show any fault in the order of painting, or in the fade.
    def flat(level: int, coder=lossy):
        return lambda pixels: coder(np.full_like(pixels, level))

    coders = [flat(0), flat(250), flat(90, exact), flat(200), flat(20, exact), flat(140), flat(60)]
    yield "fades", tiled(scene(1, shape=(76, 73)), Grid((76, 73), (32, 32), 8), coders)
    low = Grid((9, 70), (32, 32), 4)
    edges = [lambda pixels: lossy(pixels, model="edges"), lambda one: lossy(one, lossy_alpha=True)]
    yield "deep-alpha", tiled(scene(4, 65535, low.shape), low, [lossy, *edges])

    # The fade from 40 to 60 passes through the no-data value.
    def holed(level: int):
        def code(pixels: np.ndarray) -> Contents:
            part = lossy(np.full_like(pixels, level))
            part = revised(part, layout=replace(part.header.layout, no_data=48))
            return replace(part, missing=encode_samples(np.uint8(pixels > 140)))

        return code

    file = tiled(scene(1, shape=low.shape), low, [holed(40), holed(60)], 48)
    yield "no-data", replace(file, preview=exact(np.uint8([[40, 48, 60, 40]]), 48))
    apart = Grid((36, 40), (32, 32), 0)
    coders = [exact, lambda pixels: exact(pixels, is_quick=True)]
    yield "exact", tiled(glyphs(6, 8), apart, coders, bound=0)
    yield "one", tiled(scene(1), Grid((18, 23), (2**31 - 1, 128), 32), [lossy])
    mapping = mapping_of("int16", -200, 2.0, 999, bound=1.0, no_data=-32768.0, keys=(0,))
    codes = scene(1, 60, apart.shape) * (scene(2, shape=apart.shape)[..., 1] > 0)
    file = tiled(codes, apart, [exact], mapping=mapping)
    yield "measurements", replace(file, preview=exact(codes[::8, ::8]))


def measurement_files() -> Iterator[tuple[str, Contents]]:
    codes, digits = scene(1, 300, HOLES.shape), scene(4, 65535, (5, 6))
    holed = codes * ~HOLES
    yield "int8", exact(codes, mapping=mapping_of("int8", -190, 1.5, 280, bound=1.0))
    mapping = mapping_of("int16", 32700, 1, 999, bound=0.0, no_data=-1.0, keys=(32767,))
    yield "int16", exact(holed + np.uint16(68) * (codes < 40), mapping=mapping)
    mapping = mapping_of("int32", 5, 3, 2**30, bound=0.0, shifts=(16, 0, 8))
    yield "int32", exact(digits[..., :3], mapping=mapping)
    ranks = tuple(index**7 for index in range(23))
    yield "uint32", exact(codes // 14, mapping=mapping_of("uint32", 0, 1, 0, bound=0.0, keys=ranks))
    keys = MINUS_INFINITY_KEY, MINUS_ZERO_KEY, NAN_KEY
    mapping = mapping_of("float32", -120, 0.1, 999, bound=0.05, no_data=math.nan, keys=keys)
    yield "float32", exact(np.where(HOLES, codes % 3, codes), mapping=mapping)
    mapping = mapping_of("float64", 0, 1, 2**64 - 1, bound=0.0, shifts=(48, 32, 16, 0))
    yield "float64", exact(digits, mapping=mapping, is_quick=True)
    mapping = mapping_of("float32", -3000, 0.25, 65535, keys=(NAN_KEY,))
    yield "inpainted", revised(golden("v2-no-data-deep"), mapping=mapping)
    second = np.where(HOLES, 65535 - codes % 4, 65535).astype(np.uint16)
    mapping = mapping_of("float32", 0, 1e37, 999, keys=keys)
    yield "two-channels", exact(np.dstack([holed, second]), mapping=mapping)


def more_records() -> bytes:
    """Return a metadata section with a pixel scale and an sBIT chunk."""
    entry = (33550).to_bytes(2, "little") + b"\x0c\0\3\0\0\0\x1a\0\0\0"
    geo = b"II*\0\x08\0\0\0\1\0" + entry + bytes(4) + np.array([30, 30, 0], "<f8").tobytes()
    fields = FieldWriter()
    for length in [0] * 9 + [len(geo), 1]:
        fields.number(length)
    return b"\x20" + fields.finish() + geo + b"\6"


def valid_files() -> Iterator[tuple[str, bytes]]:
    yield "v3-nothing-new", pack(replace(golden("colour"), least_version=3))
    yield "v3-planes-colour", pack(stretched(golden("v2-visual-colour"), 29, 80))
    yield "v3-planes-most", pack(stretched(golden("edges-grey"), 144, 23))
    yield "v3-bound", pack(exact(scene(3, shape=(11, 13)) // 7 * 7 + 3, bound=3))
    yield "v3-quick-photograph", pack(exact(np.asarray(cat())[90:106, 80:100], is_quick=True))
    yield "v3-quick-glyphs", pack(exact(glyphs(3, 6), is_quick=True))
    yield "v3-quick-deep", pack(exact(scene(2, 65535), is_quick=True))
    alpha, missing = (encode_samples(one, quick=True) for one in quick_sections())
    cut_out = revised(golden("v2-no-data-alpha"), is_quick=True)
    yield "v3-quick-no-data-alpha", pack(replace(cut_out, alpha=alpha, missing=missing))
    records = replace(golden("laplacian"), metadata=more_records())
    yield "v3-metadata", pack(records)
    for name, contents in measurement_files():
        yield f"v3-measurements-{name}", pack(contents)
    for name, file in tiled_files():
        yield f"v3-tiles-{name}", pack_tiled(file)


def quick_sections() -> tuple[np.ndarray, np.ndarray]:
    return scene(2)[::-1, :, 1], np.uint8(scene(2)[..., 1] == 0)


def partial_files() -> Iterator[tuple[str, bytes]]:
    photograph = file_of("valid", "v3-tiles-photograph")
    yield "v3-cut", photograph[: part_spans(photograph)[-2][0] + 9]
    yield "v3-only-preview", photograph[: part_spans(photograph)[1][1]]
    yield "v3-no-preview", with_parts_damaged(photograph, -2, -1, 1)
    yield "v3-last-checksum", photograph[:-1]
    yield "v3-fades", with_parts_damaged(file_of("valid", "v3-tiles-fades"), 0, 4)
    yield "v3-no-data", with_parts_damaged(file_of("valid", "v3-tiles-no-data"), 1)
    yield "v3-measurements", with_parts_damaged(file_of("valid", "v3-tiles-measurements"), 0)


def table_only(side: int, *numbers: int) -> bytes:
    """Return the table of a square grey picture, with these steps, overlap and lengths."""
    fields = FieldWriter()
    fields.number(side)
    fields.number(side)
    fields.bits(0b10000, 5)
    for number in numbers:
        fields.number(number)
    return sealed(sealed(b"IPC\3" + fields.finish()))


def invalid_headers() -> Iterator[tuple[str, str, bytes]]:
    def header(*fields: tuple[int, int], version: int = 3) -> bytes:
        return header_only(20, *[(0, 1)] * (version == 3), *fields, version=version)

    # Up to the options, of a grey file of points and of an exact one.
    grey, exact_grey, planes = (0, 42), (3 << 3, 5), (0b1010, 4)
    yield "reserved-option", "newer", header(exact_grey, (0b1110, 4))
    yield "option-in-version-2", "newer", header(exact_grey, (0b1100, 4), version=2)
    yield "planes-exact", "malformed", header(exact_grey, planes, (10, 5), (10, 5))
    yield "mapping-empty", "malformed", header(exact_grey, (0b1101, 4))
    yield "mapping-past-end", "malformed", header(exact_grey, (0b1101, 4), (31, 5))
    yield "bound-not-exact", "malformed", pack(revised(golden("laplacian"), bound=1))
    yield "planes-empty", "malformed", header(grey, planes)
    points = golden("laplacian")
    yield "planes-too-small", "malformed", pack(stretched(points, 145, 23))
    yield "planes-too-large", "malformed", pack(stretched(points, 17, 23))
    yield "reduced-twice", "malformed", pack(revised(stretched(points, 36, 46), reduction=8))
    fields, records = FieldWriter(), replace(points, metadata=more_records())
    for side in (records.header.width, records.header.height):
        fields.number(side)
    yield "metadata-in-version-2", "newer", sealed(b"IPC\2" + pack_body(fields, records, 2))
    quick = golden("v3-quick-photograph")
    yield "short-quick", "malformed", pack(replace(quick, values=quick.values[:200]))
    yield "long-quick", "malformed", pack(replace(quick, values=quick.values + bytes(4)))


def invalid_tables() -> Iterator[tuple[str, str, bytes]]:
    file, data = golden("v3-tiles-fades"), file_of("valid", "v3-tiles-fades")

    def with_grid(steps: tuple[int, int], overlap: int) -> bytes:
        grid = Grid(file.grid.shape, steps, overlap)
        tiles = [exact(np.zeros(shape_of(box), np.uint8)) for box in grid.boxes]
        return pack_tiled(replace(file, grid=grid, tiles=tiles))

    def with_first(tile: Contents) -> bytes:
        return pack_tiled(replace(file, tiles=[tile, *file.tiles[1:]]))

    yield "small", "malformed", with_grid((32, 31), 0)
    yield "overlap-quarter", "malformed", with_grid((35, 64), 9)
    yield "overlap-most", "malformed", with_grid((200, 200), 33)
    yield "too-many", "malformed", table_only(2**31 - 1, 32, 32, 0)
    yield "short-table", "malformed", table_only(4000, 32, 32, 0, 0, 0, 9, 9)
    huge = revised(exact(np.zeros((1, 1), np.uint8)), width=2**30, height=2**30)
    one_tile = Grid((2**30, 2**30), (2**30, 2**30), 0)
    yield "too-many-pixels", "too large", pack_tiled(Tiled(huge.header, one_tile, [huge]))
    wide = exact(np.zeros((2, 74), np.uint8))
    yield "preview-too-large", "malformed", pack_tiled(replace(file, preview=wide))
    at = part_spans(data)[0][1] - 1
    yield (
        "table-checksum",
        "malformed",
        sealed(data[:at] + bytes([data[at] ^ 1]) + data[at + 1 : -4]),
    )
    yield "appended", "malformed", sealed(data[:-4] + b"\0")
    yield "flipped-bit", "damaged", with_parts_damaged(data, 3)
    yield "part-checksum", "damaged", sealed(with_parts_damaged(data, 3)[:-4])
    yield "truncated", "damaged", data[:-20]
    first = file.tiles[0]
    yield "other-samples", "malformed", with_first(exact(np.zeros((40, 40), np.uint16)))
    yield "other-no-data", "malformed", with_first(exact(np.zeros((40, 40), np.uint8), 0))
    yield "own-metadata", "malformed", with_first(replace(first, metadata=b"\1"))
    yield "own-bound", "malformed", with_first(exact(np.zeros((40, 40), np.uint8), bound=0))
    yield "long-values", "malformed", with_first(replace(first, values=first.values + bytes(4)))
    bounded = replace(file.header, bound=2)
    yield "bound-not-exact", "malformed", pack_tiled(replace(file, header=bounded))


def invalid_mappings() -> Iterator[tuple[str, str, bytes]]:
    codes, good = np.zeros((2, 2), np.uint16), mapping_of("int16", 0, 1, 9)
    mappings = {
        "short": good[:-1],
        "step": mapping_of("float32", 0, math.inf, 9),
        "bound": mapping_of("float32", 0, 1.0, 9, bound=-1.0),
        "no-data": mapping_of("int8", 0, 1, 9, no_data=128.0),
        "no-data-fraction": mapping_of("float32", 0, 1, 9, no_data=0.1),
        "many-values": mapping_of("int16", 0, 1, 9, keys=(1, 2, 3, 4, 5)),
        "stray-table": good + b"\0",
        "long-table": mapping_of("int16", 0, 1, 9, keys=(1, 2, 3, 4)) + bytes(4),
    }
    for name, mapping in mappings.items():
        yield name, "malformed", pack(exact(codes, mapping=mapping))
    yield "depth", "malformed", pack(exact(codes.astype(np.uint8), mapping=good))
    shifted = mapping_of("int32", 0, 1, 9, shifts=(64, 0, 0))
    yield "shift", "malformed", pack(exact(np.dstack([codes] * 3), mapping=shifted))
    yield "reserved-type", "newer", pack(exact(codes, mapping=b"\6" + good[1:]))
    yield "reserved-flag", "newer", pack(exact(codes, mapping=b"\1\x0c" + good[2:]))


def invalid_files() -> Iterator[tuple[str, str, bytes]]:
    groups = {"": invalid_headers, "tiles-": invalid_tables, "mapping-": invalid_mappings}
    for prefix, files in groups.items():
        for name, kind, data in files():
            yield f"v3-{prefix}{name}", kind, data
