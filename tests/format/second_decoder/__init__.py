"""A plain decoder that follows docs/format.md and the pages that it links.

It imports nothing from inpaintcodec, and reads only the two weight files that are part of the
format. It is slow, and meant for small pictures.
"""

from math import sqrt
from types import SimpleNamespace

import numpy as np

from .alpha import ExactAlpha
from .container import EXACT, LOSSY, OPAQUE, parse, parse_metadata
from .edges import Edges
from .masks import read_masks
from .prior import corrections
from .solve import solve
from .values import read_values


def decode(data, max_pixels=10_000):
    """Return the pixels as (H, W, C), the metadata, and each plane's points and values."""
    file = parse(data, max_pixels)
    metadata = parse_metadata(file.metadata)
    alpha = ExactAlpha(file).samples() if file.alpha == EXACT else None
    if file.model == "edges":
        masks, values, planes = Edges(file).planes()
    else:
        masks = read_masks(file)
        values = read_values(file, masks)
        planes = [solve(file, *plane) for plane in zip(masks, values, strict=True)]
    if any(file.strengths):
        for index, correction in enumerate(corrections(file, planes, masks)):
            planes[index] += correction * file.strengths[min(index, 1)] / 6
    pixels = to_pixels(file, planes, alpha)
    return SimpleNamespace(pixels=pixels, metadata=metadata, masks=masks, values=values)


def to_pixels(file, planes, exact_alpha):
    if file.colour == 2:
        y, u, v = planes[0] / sqrt(3), planes[1] / sqrt(2), planes[2] / sqrt(6)
        colours = [y + u + v, y - 2 * v, y - u + v]
    else:
        colours = [planes[0]] * (3 if file.colour == 1 else 1)
    scale, peak = max(file.high - file.low, 1) / 255, 65535 if file.deep else 255
    channels = [np.floor(file.low + scale * c + 0.5).clip(file.low, file.high) for c in colours]
    if file.alpha == OPAQUE:
        channels.append(np.full(planes[0].shape, peak))
    elif file.alpha == EXACT:
        channels.append(exact_alpha)
    elif file.alpha == LOSSY:
        channels.append(np.floor(planes[-1] * peak / 255 + 0.5).clip(0, peak))
    return np.dstack(channels).astype(np.uint16 if file.deep else np.uint8)
