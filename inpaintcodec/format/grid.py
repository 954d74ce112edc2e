"""Where the tiles of a picture lie."""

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
        """The number of tiles."""
        return self.counts[0] * self.counts[1]

    @property
    def boxes(self) -> list[Box]:
        """Each tile's pixels, in raster order."""
        rows, columns = (
            [slice(at, min(at + step + self.overlap, side)) for at in range(0, count * step, step)]
            for side, step, count in zip(self.shape, self.steps, self.counts, strict=True)
        )
        return list(product(rows, columns))


def shape_of(box: Box) -> tuple[int, int]:
    """Return a box's height and width."""
    return box[0].stop - box[0].start, box[1].stop - box[1].start
