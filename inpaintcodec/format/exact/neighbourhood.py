"""The pixels that the exact coder looks at: those above a pixel, and before it in its row."""

import numpy as np

from inpaintcodec.runtime.jit import inner_kernel

MARGIN = 5
NEIGHBOURS = 32
_NEAREST_FIRST = sorted(
    ((row, column) for row in range(-4, 1) for column in range(-4, 5) if (row, column) < (0, 0)),
    key=lambda step: (step[0] ** 2 + step[1] ** 2, -step[0], step[1]),
)
STEPS = np.array([*_NEAREST_FIRST[: NEIGHBOURS - 2], (0, -MARGIN), (-MARGIN, 0)])
"""The (row, column) steps to a pixel's neighbours. The first are named by the compass."""
W, N, NW, NE, WW, NN, NWW, NEE, NNW, NNE = range(10)

# Errors and marks are kept for four rows, with zeros on both sides.
RING_ROWS = 4
RING_MARGIN = 3


@inner_kernel
def in_ring(y: int, x: int, neighbour: int) -> tuple[int, np.uint64]:
    """Return the row and the column at which a ring holds a pixel's neighbour."""
    return y + STEPS[neighbour, 0] & RING_ROWS - 1, np.uint64(x + RING_MARGIN + STEPS[neighbour, 1])
