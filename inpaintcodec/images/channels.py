"""Views of a picture's colour and alpha, and changes of depth."""

import numpy as np


def peak_of(samples: np.ndarray) -> int:
    """Return the largest value that the type of ``samples`` can hold."""
    return int(np.iinfo(samples.dtype).max)


def colour_and_alpha(pixels: np.ndarray) -> tuple[np.ndarray, np.ndarray | None]:
    """Return views of the colour, (H, W, 1) or (H, W, 3), and of the alpha, (H, W), if any."""
    pixels = np.atleast_3d(pixels)
    if pixels.shape[2] % 2:
        return pixels, None
    return pixels[..., :-1], pixels[..., -1]


def with_alpha(colour: np.ndarray, alpha: np.ndarray | None) -> np.ndarray:
    if alpha is not None:
        return np.dstack([colour, alpha])
    return colour[..., 0] if colour.shape[2] == 1 else colour


def rescale(samples: np.ndarray, maximum: int, depth: int | None = None) -> np.ndarray:
    """Stretch 0 to ``maximum`` over ``depth`` bits: by default 8 if they suffice, else 16."""
    dtype = np.dtype(f"uint{depth or (8 if maximum <= 0xFF else 16)}")
    peak = np.iinfo(dtype).max
    if maximum == peak:
        return samples.astype(dtype, copy=False)
    table = (np.arange(maximum + 1, dtype=np.int64) * peak + maximum // 2) // maximum
    return table.astype(dtype)[samples]


def stretched(sample: float, maximum: int, peak: int) -> int:
    """Return what ``rescale`` makes of one sample."""
    return (int(sample) * peak + maximum // 2) // maximum


def stretch_warning(maximum: int) -> tuple[str, ...]:
    """Say what ``rescale`` does to counts, if anything."""
    peak = 0xFF if maximum <= 0xFF else 0xFFFF
    return (f"its samples of 0 to {maximum} are stretched to 0 to {peak}",) * (maximum != peak)


def unpremultiply(pixels: np.ndarray) -> np.ndarray:
    """Divide colour by alpha, for a file that stores their product."""
    colour, alpha = colour_and_alpha(pixels)
    if alpha is None:
        return pixels
    peak = peak_of(pixels)
    cover = np.maximum(alpha, 1).astype(np.uint32)[..., None]
    straight = (colour.astype(np.uint32) * peak + cover // 2) // cover
    return with_alpha(np.minimum(straight, peak).astype(pixels.dtype), alpha)
