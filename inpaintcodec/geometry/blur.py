"""Gaussian blur and the five-point Laplacian of float32 planes, with mirrored borders.

With SciPy's, its import and its float64 lines make an encode at effort 1 a fifth longer.
"""

import numpy as np

from inpaintcodec.runtime.jit import fast_kernel
from inpaintcodec.runtime.parallel import chunk_of, for_chunks


def blurred(plane: np.ndarray, sigma: float, truncate: float = 4.0) -> np.ndarray:
    """Return the plane under a Gaussian that is cut off at ``truncate`` times ``sigma``."""
    taps = np.exp(-0.5 * (np.arange(int(truncate * sigma + 0.5) + 1) / sigma) ** 2)
    taps = (taps / (2 * taps.sum() - 1)).astype(np.float32)
    mirrors = tuple(np.pad(np.arange(side), len(taps) - 1, "symmetric") for side in plane.shape)
    plane, result = np.ascontiguousarray(plane, np.float32), np.empty(plane.shape, np.float32)
    chunk = chunk_of(len(plane), plane.shape[1], 1)
    for_chunks(_blur_rows, len(plane), chunk, plane, taps, mirrors, result)
    return result


def laplacian(plane: np.ndarray) -> np.ndarray:
    """Return the sum of each pixel's differences from its neighbours, which is −L ``plane``."""
    result = np.zeros(plane.shape, np.float32)
    for source, sums in ((plane, result), (plane.T, result.T)):
        changes = source[1:] - source[:-1]
        sums[:-1] += changes
        sums[1:] -= changes
    return result


@fast_kernel
def _blur_rows(
    start: int,
    stop: int,
    plane: np.ndarray,
    taps: np.ndarray,
    mirrors: tuple[np.ndarray, np.ndarray],
    result: np.ndarray,
) -> None:
    (rows, columns), reach, width = mirrors, len(taps) - 1, plane.shape[1]
    line = np.empty(len(columns), np.float32)
    inside = line[reach:]
    for y in range(start, stop):
        centre, row = plane[y], result[y]
        for x in range(width):
            inside[x] = taps[0] * centre[x]
        for step in range(1, reach + 1):
            above, below = plane[rows[y + reach - step]], plane[rows[y + reach + step]]
            for x in range(width):
                inside[x] += taps[step] * (above[x] + below[x])
        for x in range(reach):
            line[x], inside[width + x] = inside[columns[x]], inside[columns[reach + width + x]]
        for x in range(width):
            row[x] = taps[0] * inside[x]
        for step in range(1, reach + 1):
            left, right = line[reach - step :], line[reach + step :]
            for x in range(width):
                row[x] += taps[step] * (left[x] + right[x])
