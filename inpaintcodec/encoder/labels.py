"""Telling a map of labels from a picture. A label that is off by one is simply wrong."""

import numpy as np

# At least this share of a map's neighbours are equal,
_FLAT = 0.7
# and at most this share of the pixels on its borders have no equal neighbour, as soft edges do.
_LONE = 0.1
# Coarse depths and slow ramps are flat too, but mostly step to the next value that is in use. Of a
# map's changes, at least this share jump further.
_JUMPS = 0.4
_SAMPLED_ROWS = 256


def looks_like_labels(pixels: np.ndarray) -> bool:
    """Tell whether a picture is one channel of flat regions with hard borders."""
    if pixels.ndim > 2 or min(pixels.shape) < 3:
        return False
    rows = np.arange(1, len(pixels) - 1, -(-len(pixels) // _SAMPLED_ROWS))
    middle = pixels[rows]
    own = middle[:, 1:-1]
    around = np.stack(
        [pixels[rows - 1, 1:-1], pixels[rows + 1, 1:-1], middle[:, :-2], middle[:, 2:]]
    )
    equal = (around == own) | (np.isnan(around) & np.isnan(own))
    on_border = ~equal.all(axis=0)
    if equal.mean() < _FLAT or not on_border.any():
        return False
    if (~equal.any(axis=0))[on_border].mean() > _LONE:
        return False
    used = np.unique(around)
    steps = np.searchsorted(used, around) - np.searchsorted(used, own)
    return bool((np.abs(steps[~equal]) > 1).mean() >= _JUMPS)
