"""Quick looks at a picture, in NumPy alone, so that a photograph loads no other route's kernels."""

import numpy as np

from inpaintcodec.images.channels import colour_and_alpha

_SAMPLED_LINES = 48
_BAND_PIXELS = 1 << 16
# A pattern is 2³ residuals in a row. One pattern in so many is kept, chosen by its hash.
_DOUBLINGS, _THINNING = 3, 16
_MIX = np.uint32(0x9E3779B1)
# The exact coder spent at least 1.4 bits on each new pattern of 43 pictures of all kinds.
_BITS_PER_PATTERN = 1.0
# Where most patterns are new and there is no palette, it spent 0.85 to 2.3 times their bits.
_MOSTLY_NEW, _PALETTE, _GREY_PALETTE, _SHARE_OF_BITS = 0.45, 256, 64, 0.8
# No drawing's changes are spread wider than the first. Within the second, so flat a picture may
# be a drawing that has been through JPEG.
_WIDE_SPREAD, _NARROW_SPREAD, _FLAT = 0.25, 0.08, 0.65
# Neighbours nearer than this are level: the fill under hidden pixels is not quite flat.
_LEVEL = 0.5
# Most of a drawing's jumps are within a few pixels of a calm stretch, and a photograph's are not.
_JUMP, _CALM, _STRETCH, _NEAR, _MOST_JUMPS = 16, 2.5, 3, 9, 0.55
# At least this share of a map's neighbours are equal,
_EQUAL_SHARE = 0.7
# and at most this share of the pixels on its borders have no equal neighbour, as soft edges do.
_LONE = 0.1
# Coarse depths and slow ramps are flat too, but mostly step to the next value that is in use. Of a
# map's changes, at least this share jump further.
_JUMPS = 0.4
_SAMPLED_ROWS = 256


def looks_drawn(planes: list[np.ndarray], surely: bool = False, scale: float = 1.0) -> bool:
    """Tell, from a few rows and columns, whether a picture may be one of flat areas and jumps.

    The spread is mean(d)² / mean(d²) over the distances d between neighbours. If a share s of them
    differ by the same amount and the rest not at all, it is s. It is ``surely`` one if it is flat
    and its jumps are clean. ``scale`` brings the planes to a range of 255.
    """
    distances = []
    for views in (planes, [plane.T for plane in planes]):
        changes = [np.diff(_lines(view) * np.float32(scale)) for view in views]
        distances.append(np.sqrt(np.square(changes).sum(axis=0)).ravel())
    sample = np.concatenate(distances, dtype=np.float64)
    if not sample.any():
        return False
    spread = sample.mean() ** 2 / np.square(sample).mean()
    flat = np.mean(sample < _LEVEL) >= _FLAT
    if spread > _WIDE_SPREAD or (surely and not flat):
        return False
    if spread <= _NARROW_SPREAD and flat and not surely:
        return True
    near_calm = _counts(_counts(sample >= _CALM, _STRETCH) == 0, _NEAR) > 0
    return bool(near_calm[sample > min(_JUMP, sample.max() / 2)].mean() >= _MOST_JUMPS)


def looks_like_labels(pixels: np.ndarray) -> bool:
    """Tell whether a picture is one channel of flat regions with hard borders.

    A label that is off by one is simply wrong.
    """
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
    if equal.mean() < _EQUAL_SHARE or not on_border.any():
        return False
    if (~equal.any(axis=0))[on_border].mean() > _LONE:
        return False
    used = np.unique(around)
    steps = np.searchsorted(used, around) - np.searchsorted(used, own)
    return bool((np.abs(steps[~equal]) > 1).mean() >= _JUMPS)


def _counts(flags: np.ndarray, window: int) -> np.ndarray:
    """Count the flags in the odd window around each."""
    return np.convolve(flags, np.ones(window, int))[window // 2 :][: len(flags)]


def has_few_colours(pixels: np.ndarray, most: int, with_alpha: bool = False) -> bool:
    """Tell whether the pixels that are not fully transparent have at most ``most`` colours."""
    seen, rows = np.zeros(0, np.uint64), max(_BAND_PIXELS // 4 // pixels.shape[1], 1)
    stride = -(-len(pixels) // rows)
    # Each band is spread over the whole picture, so the first settles a photograph.
    for band in (pixels[first::stride] for first in range(stride)):
        colour, alpha = colour_and_alpha(band)
        keys = np.zeros(band.shape[:2], np.uint64)
        for channel in np.moveaxis(np.atleast_3d(band) if with_alpha else colour, 2, 0):
            keys = keys << np.uint64(16) | channel
        keys = keys.ravel() if alpha is None else keys[alpha > 0]
        seen = np.union1d(seen, keys[np.flatnonzero(np.diff(keys, prepend=~keys[:1]))])
        if len(seen) > most:
            return False
    return True


def fewest_exact_bytes(pixels: np.ndarray) -> float:
    """Guess low what the exact coder needs, from the patterns that it will not have seen before."""
    samples = np.atleast_3d(pixels)
    if len(samples) < 2 or samples.shape[1] <= 2 << _DOUBLINGS:
        return 0.0
    rows = max(_BAND_PIXELS // samples.shape[1], 1)
    bands = [samples[top : top + rows + 1] for top in range(0, len(samples) - 1, rows)]
    hashes, sizes = map(np.concatenate, zip(*map(_patterns, bands), strict=True))
    new = sizes[np.unique(hashes, return_index=True)[1]]
    bits, palette = _BITS_PER_PATTERN * len(new), _PALETTE if new.shape[1] > 2 else _GREY_PALETTE
    if len(new) > _MOSTLY_NEW * len(hashes) and not has_few_colours(pixels, palette):
        levels = np.flatnonzero(np.bincount(_lines(samples).ravel()))
        spacing = max(np.ptp(levels) / max(len(levels) - 1, 1), 1)
        bits = max(bits, _SHARE_OF_BITS * float(np.log2(1 + new / spacing).sum()))
    return _THINNING * bits / 8


def _patterns(band: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the hashes of some of a band's patterns, and the size of one residual in each."""
    channels = np.moveaxis(band, 2, 0).astype(np.int32, order="C")
    residuals = np.diff(np.diff(channels, axis=1), axis=2).reshape(len(channels), -1)
    if len(residuals) > 2:
        residuals[:3:2] -= residuals[1]
    key = np.zeros(residuals.shape[1], np.uint32)
    for residual in residuals.view(np.uint32):
        key = (key + residual) * _MIX
    for shift in (1 << doubling for doubling in range(_DOUBLINGS)):
        later = key[shift:] ^ key[shift:] >> 15
        key = (later * _MIX + key[:-shift] + np.uint32(shift)) * _MIX
    kept = np.flatnonzero(key < (1 << 32) // _THINNING)
    return key[kept], np.abs(residuals[:, kept + (1 << _DOUBLINGS - 1)].T)


def _lines(array: np.ndarray) -> np.ndarray:
    stride = -(-len(array) // _SAMPLED_LINES)
    return array[stride // 2 :: stride]
