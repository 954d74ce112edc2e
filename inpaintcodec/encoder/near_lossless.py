"""Choosing samples, each within a bound of the original, that the exact coder codes cheaply."""

import numpy as np


def within(
    samples: np.ndarray, bound: int, no_data: int | None = None, colour_channels: int | None = None
) -> np.ndarray:
    """Return samples whose first ``colour_channels`` channels are within ``bound`` of the given.

    By default those are all but the alpha of two or four channels. Samples of ``no_data`` keep it,
    and no other takes it.
    """
    chosen = samples.copy()
    planes = np.atleast_3d(chosen)
    if colour_channels is None:
        colour_channels = 3 if planes.shape[2] > 2 else 1
    for channel in range(colour_channels):
        plane = planes[..., channel]
        plane[:] = _cover(np.unique(plane).tolist(), bound, no_data).astype(plane.dtype)[plane]
    return chosen


def _cover(used: list[int], bound: int, no_data: int | None) -> np.ndarray:
    table = np.arange(used[-1] + 1)
    groups: list[list[int]] = []
    for value in used:
        if (
            not groups
            or value - groups[-1][0] > 2 * bound
            or no_data in range(groups[-1][0], value + 1)
        ):
            groups.append([])
        groups[-1].append(value)
    for group in groups:
        if group[0] < (middle := (group[0] + group[-1]) // 2) + 1:
            table[group] = middle
    return table
