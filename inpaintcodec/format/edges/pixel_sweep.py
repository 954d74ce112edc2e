"""A step of diffusion on the pixels themselves, where a matrix would take 64 bytes a pixel."""

from collections.abc import Iterator

import numpy as np

from inpaintcodec.format.grid import row_bands
from inpaintcodec.runtime.jit import kernel

INERTIA = 2.0
"""A node's hold on its own value in a sweep, where a whole neighbour's pull is 1."""
_BAND_PIXELS = 1 << 16


class PixelSweep:
    """Multiplies a flat field as the level's sparse matrix would, summing in the same order."""

    def __init__(self, cracks: np.ndarray) -> None:
        height, width = cracks.shape[1:]
        # Whether each pixel is linked to the one on its left, and to the one above.
        self._across = np.zeros((height, width + 1), np.uint8)
        self._down = np.zeros((height + 1, width), np.uint8)
        self._across[:, 1:-1], self._down[1:-1] = ~cracks[0, :, :-1], ~cracks[1, :-1]

    def __matmul__(self, field: np.ndarray) -> np.ndarray:
        return _sweep(field, self._across, self._down, False)

    def gathered(self, field: np.ndarray, steps: int) -> np.ndarray:
        """Apply the transpose ``steps`` times. With link counts D, it is D · sweep · D⁻¹."""
        across, down = self._across, self._down
        counts = (across[:, :-1] + across[:, 1:] + down[:-1] + down[1:] + int(INERTIA)).ravel()
        field = field / counts
        for left in reversed(range(steps)):
            field = _sweep(field, across, down, left == 0)
        return field

    def graphs(self) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
        """Yield the matrix in bands: the first row, where each row starts, and the columns."""
        for band in row_bands(self._down[1:].shape, _BAND_PIXELS):
            first = band.start * self._down.shape[1]
            yield first, *_graph(self._across[band], self._down[band.start : band.stop + 1], first)


@kernel
def _sweep(field: np.ndarray, across: np.ndarray, down: np.ndarray, sums: bool) -> np.ndarray:
    height, width = len(across), down.shape[1]
    grid, result = field.reshape(height, width), np.empty((height, width))
    padded = np.zeros(width + 2)
    for y in range(height):
        above, row, below = grid[max(y - 1, 0)], grid[y], grid[min(y + 1, height - 1)]
        up, under, beside, out = down[y], down[y + 1], across[y], result[y]
        for x in range(width):
            padded[x + 1] = row[x]
        for x in range(width):
            north, south = float(up[x]), float(under[x])
            west, east = float(beside[x]), float(beside[x + 1])
            share = 1.0 if sums else 1.0 / (north + west + INERTIA + east + south)
            total = north * share * above[x] + west * share * padded[x] + INERTIA * share * row[x]
            out[x] = total + east * share * padded[x + 2] + south * share * below[x]
    return result.reshape(-1)


@kernel
def _graph(across: np.ndarray, down: np.ndarray, first: int) -> tuple[np.ndarray, np.ndarray]:
    height, width = len(across), down.shape[1]
    starts, columns = np.zeros(height * width + 1, np.int64), np.empty(5 * height * width, np.int32)
    count = 0
    for y in range(height):
        for x in range(width):
            pixel = first + y * width + x
            # Each is written, and kept only if it is linked.
            columns[count] = pixel - width
            count += int(down[y, x])
            columns[count] = pixel - 1
            count += int(across[y, x])
            columns[count] = pixel
            columns[count + 1] = pixel + 1
            count += 1 + int(across[y, x + 1])
            columns[count] = pixel + width
            count += int(down[y + 1, x])
            starts[pixel - first + 1] = count
    return starts, columns[:count]
