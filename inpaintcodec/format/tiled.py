"""An .ipc file of tiles: a table, a preview, metadata and the tiles, each with its own checksum.

Nothing here needs NumPy, so that a file can be described quickly.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise

from inpaintcodec.errors import FormatError, OptionError
from inpaintcodec.format import envelope
from inpaintcodec.format.container import TILED_VERSION, Contents, pack_body, unpack, unpack_body
from inpaintcodec.format.envelope import CHECKSUM_BYTES, SIGNATURE_BYTES, sealed
from inpaintcodec.format.fields import FieldReader, FieldWriter, malformed
from inpaintcodec.format.grid import LEAST_STEP, MOST_OVERLAP, MOST_TILES, Grid, shape_of
from inpaintcodec.format.header import EXACT, Header, read_exact_header, write_exact_header
from inpaintcodec.runtime.limits import DECODE_BYTES_PER_PIXEL, check_size

PREVIEW_SIDE = 256
"""A preview's sides are at most this."""
_MOST_NAMED = 8


@dataclass(frozen=True)
class Tiled:
    """``header`` describes the whole picture as if it were exact. A part that is lost is None."""

    header: Header
    grid: Grid
    tiles: Sequence[Contents | None]
    preview: Contents | None = None
    metadata: bytes | None = b""
    is_damaged: bool = False

    @property
    def lost(self) -> list[int]:
        return [index for index, tile in enumerate(self.tiles) if tile is None]


def pack_tiled(tiled: Tiled) -> bytes:
    header, grid, preview, fields = tiled.header, tiled.grid, tiled.preview, FieldWriter()
    if grid.count > MOST_TILES:
        raise OptionError(f"a file holds at most {MOST_TILES:,} tiles; ask for larger ones")
    metadata = sealed(tiled.metadata) if tiled.metadata else b""
    parts = [packed_part(preview), metadata, *map(packed_part, tiled.tiles)]
    fields.number(header.width)
    fields.number(header.height)
    fields.bits(1, 1)
    write_exact_header(fields, header)
    for number in (*grid.steps[::-1], grid.overlap, *map(len, parts)):
        fields.number(number)
    if preview:
        fields.number(preview.header.width)
        fields.number(preview.header.height)
    return sealed(b"".join([sealed(envelope.signature(TILED_VERSION) + fields.finish()), *parts]))


def unpack_any(data: bytes, max_pixels: int | None, partial: bool = False) -> Contents | Tiled:
    """Check a file and cut it up. Only with ``partial`` may a tiled one have lost some parts.

    ``max_pixels`` is as for ``unpack``, and here bounds each tile.
    """
    data = bytes(data)
    try:
        envelope.check_envelope(data)
    except FormatError as error:
        try:
            tiled = _unpack_tiled(data, max_pixels, is_whole=False)
        except FormatError:
            raise error from None
        if not tiled or not (partial or tiled.lost):
            raise
    else:
        if not (tiled := _unpack_tiled(data, max_pixels, is_whole=True)):
            return unpack(data, max_pixels)
    if tiled.is_damaged and not partial:
        raise FormatError(_damage(tiled))
    if tiled.lost and not tiled.preview and max_pixels is not None:
        # Lost tiles are then inpainted from the whole picture, however small a region is asked for.
        check_size(tiled.header.width, tiled.header.height, max_pixels, DECODE_BYTES_PER_PIXEL)
    return tiled


def packed_part(part: Contents | None) -> bytes:
    return sealed(pack_body(FieldWriter(), part, TILED_VERSION)) if part else b""


def _unpack_tiled(data: bytes, max_pixels: int | None, is_whole: bool) -> Tiled | None:
    """Return None for a file without tiles."""
    if not data.startswith(envelope.signature(TILED_VERSION)):
        return None
    fields = FieldReader(data[SIGNATURE_BYTES:])
    size = fields.positive("width"), fields.positive("height")
    if not fields.bits(1):
        return None
    header = read_exact_header(fields, size, TILED_VERSION)
    across, down, overlap = fields.number(), fields.number(), fields.number()
    if min(across, down) < LEAST_STEP or overlap > min(MOST_OVERLAP, across // 4, down // 4):
        raise malformed("its tiles are too small, or overlap too far")
    grid = Grid(size[::-1], (down, across), overlap)
    if grid.count > MOST_TILES:
        raise malformed("it has too many tiles")
    lengths = [fields.number() for _ in range(2 + grid.count)]
    preview_size = (fields.positive("width"), fields.positive("height")) if lengths[0] else (0, 0)
    if any(side > min(whole, PREVIEW_SIDE) for side, whole in zip(preview_size, size, strict=True)):
        raise malformed("its preview is too large")
    ends = list(accumulate(lengths, initial=SIGNATURE_BYTES + fields.finish() + CHECKSUM_BYTES))
    if ends[0] > len(data) or not envelope.is_intact(data[: ends[0]]):
        raise malformed("its table of tiles does not match its checksum")
    if is_whole and ends[-1] != len(data) - CHECKSUM_BYTES:
        raise malformed("its tiles do not end where it does")

    def opened(start: int, stop: int) -> bytes | None:
        if start + CHECKSUM_BYTES < stop <= len(data) and envelope.is_intact(data[start:stop]):
            return data[start : stop - CHECKSUM_BYTES]
        return None

    preview, metadata, *parts = (opened(*span) for span in pairwise(ends))
    tiles = [
        _read_part(part, shape_of(box)[::-1], header, max_pixels)
        for part, box in zip(parts, grid.boxes, strict=True)
    ]
    small = _read_part(preview, preview_size, header, max_pixels)
    if header.bound is not None and any(tile and tile.header.model != EXACT for tile in tiles):
        raise malformed("it has a bound and is not exact")
    metadata = metadata if lengths[1] else b""
    is_sound = is_whole and all(tiles) and metadata is not None and bool(small) == bool(lengths[0])
    return Tiled(header, grid, tiles, small, metadata, not is_sound)


def _read_part(
    body: bytes | None, size: tuple[int, int], whole: Header, max_pixels: int | None
) -> Contents | None:
    if body is None:
        return None
    part = unpack_body(FieldReader(body), size, TILED_VERSION, max_pixels)
    mine, theirs = part.header.layout, whole.layout
    if (mine.channels, mine.depth, mine.no_data) != (theirs.channels, theirs.depth, theirs.no_data):
        raise malformed("a tile's samples are not those of the picture")
    if part.metadata or part.header.mapping or part.header.bound is not None:
        raise malformed("a tile holds what belongs to the whole picture")
    return part


def _damage(tiled: Tiled) -> str:
    if not (lost := tiled.lost):
        return "the file is damaged: its preview or metadata does not match its checksum"
    boxes = tiled.grid.boxes
    named = [f"{one} at {boxes[one][1].start},{boxes[one][0].start}" for one in lost[:_MOST_NAMED]]
    more = f" and {len(lost) - _MOST_NAMED} more" if len(lost) > _MOST_NAMED else ""
    return (
        f"the file is damaged or truncated: {len(lost)} of {len(boxes)} tiles cannot be read "
        f"(tile {', '.join(named)}{more}); decode --partial shows the rest"
    )
