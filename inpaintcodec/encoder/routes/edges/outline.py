"""Which cracks to store, and the hard-edged picture that a softly drawn one stands for."""

import numpy as np

from inpaintcodec.encoder.routes.edges.regions import Regions, boundaries
from inpaintcodec.format.edges.graphs import pixel_links
from inpaintcodec.runtime.jit import kernel

# A boundary stays if its mean squared jump is this many times the worth of a bit. Higher leaves
# more of the faint edges to the sources.
_LEAST_JUMP = 0.7
# Extra threshold, in squared sample levels. Lower spends cracks on the terraces of a rounded slope.
_TERRACE = 2.5
# The least squared difference across a pixel that counts as an edge, and not as shading.
_SOFT_EDGE = 12.0**2
_HARDENING_PASSES = 3


def choose_cracks(
    regions: Regions, multiplier: float, grain: float, rounds: int = 14
) -> np.ndarray:
    """Return the boundaries between regions, without those that are creases and not jumps.

    ``grain`` is the squared jump of one sample level.
    """
    labels = regions.labels(multiplier, rounds)
    cracks = boundaries(labels)
    near, far = (labels.ravel()[end].astype(np.int64) for end in pixel_links(cracks)[:2])
    pairs = np.minimum(near, far) * labels.size + np.maximum(near, far)
    boundary = np.unique(pairs, return_inverse=True)[1]
    least = _LEAST_JUMP * multiplier + _TERRACE * grain
    gains = np.bincount(boundary, regions.jumps[cracks] - least)
    cracks[cracks.copy()] = gains[boundary] > 0
    return cracks


def hardened(picture: np.ndarray) -> np.ndarray:
    """Undo anti-aliasing: give each pixel on an edge the colour of the nearer side."""
    for _ in range(_HARDENING_PASSES):
        picture = _harden(np.pad(picture, ((1, 1), (1, 1), (0, 0)), "edge"))
    return picture


@kernel
def _harden(padded: np.ndarray) -> np.ndarray:
    height, width, planes = padded.shape
    hard = np.empty((height - 2, width - 2, planes), np.float32)
    for y in range(1, height - 1):
        for x in range(1, width - 1):
            widest, source = _SOFT_EDGE, (y, x)
            for down, across in ((0, 1), (1, 0), (1, 1), (1, -1)):
                span = to_first = to_second = 0.0
                for plane in range(planes):
                    first = padded[y - down, x - across, plane] - padded[y, x, plane]
                    second = padded[y + down, x + across, plane] - padded[y, x, plane]
                    span += (first - second) ** 2
                    to_first += first**2
                    to_second += second**2
                if span > widest and to_first + to_second <= span:
                    side = -1 if to_first < to_second else 1
                    widest, source = span, (y + side * down, x + side * across)
            for plane in range(planes):
                hard[y - 1, x - 1, plane] = padded[source[0], source[1], plane]
    return hard
