"""Resampling of a plane. Lanczos's is as docs/format.md gives it for reduced planes."""

import numpy as np


def resampled(plane: np.ndarray, shape: tuple[int, int], kernel: str = "LANCZOS") -> np.ndarray:
    """Return a float32 plane in another ``shape``. Going down, the kernel is widened to match."""
    from PIL import Image  # Most files decode without it.

    image = Image.fromarray(np.ascontiguousarray(plane, np.float32))
    return np.array(image.resize(shape[::-1], Image.Resampling[kernel]))


def reduced_weights(weights: np.ndarray | None, shape: tuple[int, int]) -> np.ndarray | None:
    """Average in logarithms, which keeps the weights positive."""
    return None if weights is None else np.exp(resampled(np.log(weights), shape))


def moved(points: np.ndarray, old: tuple[int, int], new: tuple[int, int]) -> np.ndarray:
    """Return the pixels of the ``new`` shape under the centres of ``points`` of the ``old``."""
    return (2 * points.astype(np.int64) + 1) * new // (2 * np.array(old))
