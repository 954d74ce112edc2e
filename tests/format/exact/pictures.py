"""Small pictures that take the exact coder down each of its paths."""

import numpy as np
from skimage import data


def photograph(height=20, width=24):
    """From scikit-image's astronaut, a public-domain photograph by NASA."""
    return data.astronaut()[100 : 100 + height, 180 : 180 + width]


def glyphs(height=30, width=60, channels=3, dtype=np.uint8):
    """A few patches of a few colours, repeated on a flat ground."""
    random = np.random.default_rng(1)
    palette = random.integers(0, np.iinfo(dtype).max + 1, (12, channels)).astype(dtype)
    patches, indices = random.integers(0, 12, (3, 4, 3)), np.zeros((height, width), int)
    for top in range(5, height - 4, 11):
        for left in range(2, width - 3, 14):
            indices[top : top + 4, left : left + 3] = patches[random.integers(3)]
    return palette[indices]


def depth(height=30, width=40):
    """A noisy slope in a sensor's uneven steps, with a hole."""
    rows, columns = np.mgrid[:height, :width]
    disparity = 400 - rows / 3 - columns / 9 + np.random.default_rng(2).normal(0, 0.3, rows.shape)
    hole = np.hypot(rows - height / 2, columns - width / 3) < height / 5
    return np.where(hole, 0, 1_000_000 // np.rint(disparity)).astype(np.uint16)


def disc(side=48, soft=False):
    inside = side / 3 - np.hypot(*(np.mgrid[:side, :side] - side / 2.1))
    return np.rint(255 * np.clip(inside, 0, 1)).astype(np.uint8) if soft else np.uint8(inside > 0)


def noise(shape, dtype=np.uint8, levels=None):
    return np.random.default_rng(3).integers(0, levels or np.iinfo(dtype).max + 1, shape, dtype)


PICTURES = {
    "photograph": photograph,
    "grey photograph": lambda: photograph()[..., 1],
    "deep photograph": lambda: photograph(10, 18) * np.uint16(256) + noise((10, 18, 3)),
    "glyphs": glyphs,
    "deep glyphs with alpha": lambda: glyphs(20, 40, 4, np.uint16),
    "deep photograph with alpha": lambda: (
        np.dstack([photograph(12, 12), disc(12, True)]) * np.uint16(250)
        + noise((12, 12, 4), levels=9)
    ),
    "depth": depth,
    "mask": disc,
    "grey with alpha": lambda: np.dstack([photograph(24, 24)[..., 0], disc(24, soft=True)]),
    "equal and constant channels": lambda: np.dstack(
        [disc(20, True)] * 3 + [np.full((20, 20), 9, np.uint8)]
    ),
    "stripes": lambda: np.tile(np.uint8([0, 7]), (20, 20)),
    "few levels of noise": lambda: noise((20, 20, 2), levels=3),
    "noise": lambda: noise((5, 4, 3), np.uint16),
    "one row": lambda: photograph(1, 150),
    "one column": lambda: photograph(150, 1),
    "one pixel": lambda: photograph(1, 1),
    "solid": lambda: np.full((9, 9, 3), (131, 69, 79), np.uint8),
}
