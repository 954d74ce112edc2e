"""A quick, smooth fill of the unknown pixels of a plane."""

import numpy as np

# Sweeps on each level. More is smoother, and slower.
_FILL_SWEEPS = 8


def fill_hidden(plane: np.ndarray, visible: np.ndarray) -> np.ndarray:
    """Continue the visible pixels smoothly, by diffusion from the coarsest scale to the finest."""
    if visible.all():
        return plane
    known = np.where(visible, plane, np.float32(0))
    if not visible.any():
        return known
    count = block_sums(visible.astype(np.float32))
    coarse = fill_hidden(block_sums(known) / np.maximum(count, 1), count > 0)
    filled = coarse.repeat(2, 0)[: plane.shape[0]].repeat(2, 1)[:, : plane.shape[1]]
    for _ in range(_FILL_SWEEPS):
        edged = np.pad(np.where(visible, known, filled), 1, "edge")
        filled = edged[1:-1, 1:-1] + edged[:-2, 1:-1] + edged[2:, 1:-1]
        filled += edged[1:-1, :-2] + edged[1:-1, 2:]
        filled /= 5
    return np.where(visible, known, filled)


def block_sums(plane: np.ndarray) -> np.ndarray:
    """Sum each 2 × 2 block, with zeros beyond the border."""
    even = np.pad(plane, [(0, size % 2) for size in plane.shape])
    return even[::2, ::2] + even[::2, 1::2] + even[1::2, ::2] + even[1::2, 1::2]
