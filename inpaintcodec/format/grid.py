"""Where the tiles of a picture lie."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product

Box = tuple[slice, slice]

LEAST_STEP = 32
MOST_OVERLAP = 32
"""In pixels. The overlap is also at most a quarter of each step."""
MOST_TILES = 1 << 20


@dataclass(frozen=True)
class Grid:
    """A tile starts every ``steps`` pixels down and across, and overlaps the next."""

    shape: tuple[int, int]
    steps: tuple[int, int]
    overlap: int

    @property
    def counts(self) -> tuple[int, int]:
        """The rows and the columns of tiles."""
        rows, columns = (
            max(-((self.overlap - side) // step), 1)
            for side, step in zip(self.shape, self.steps, strict=True)
        )
        return rows, columns

    @property
    def count(self) -> int:
        return self.counts[0] * self.counts[1]

    @property
    def whole(self) -> Box:
        return slice(0, self.shape[0]), slice(0, self.shape[1])

    @property
    def boxes(self) -> list[Box]:
        """Each tile's pixels, in raster order."""
        rows, columns = (
            [slice(at, min(at + step + self.overlap, side)) for at in range(0, count * step, step)]
            for side, step, count in zip(self.shape, self.steps, self.counts, strict=True)
        )
        return list(product(rows, columns))


def shape_of(box: Box) -> tuple[int, int]:
    return box[0].stop - box[0].start, box[1].stop - box[1].start


def row_bands(shape: Sequence[int], pixels: int) -> list[slice]:
    """Cut a picture into bands of about so many ``pixels``, to keep temporaries small."""
    rows = max(pixels // shape[1], 1)
    return [slice(top, top + rows) for top in range(0, shape[0], rows)]


def haloed(shape: Sequence[int], steps: Sequence[int], halo: int) -> list[tuple[Box, ...]]:
    """Cut a picture up. Give each part's place, its window with a halo, and its place in that."""

    def spans(length: int, step: int) -> Iterator[tuple[slice, slice, slice]]:
        for start in range(0, length, step):
            low, stop = max(start - halo, 0), min(start + step, length)
            yield slice(start, stop), slice(low, stop + halo), slice(start - low, stop - low)

    return [tuple(zip(*pair, strict=True)) for pair in product(*map(spans, shape, steps))]
