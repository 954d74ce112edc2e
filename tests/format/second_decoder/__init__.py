"""A plain decoder that follows docs/format.md and the pages that it links.

It imports nothing from inpaintcodec, and reads only the weight files that are part of the
format. It is slow, and meant for small pictures.
"""

from math import sqrt
from types import SimpleNamespace

import numpy as np

from .alpha import ExactAlpha
from .container import EXACT, LOSSY, OPAQUE, parse, parse_metadata
from .edges import Edges
from .exact_samples import decode as read_samples
from .masks import read_masks
from .prior import corrections
from .solve import solve
from .streams import must
from .values import read_values


def decode(data, max_pixels=10_000):
    """Return the pixels as (H, W, C), the metadata, and each plane's points and values."""
    file = parse(data, max_pixels)
    metadata = parse_metadata(file.metadata)
    if file.exact:
        pixels = samples_of(file, file.samples, file.channels, file.deep)
        return SimpleNamespace(pixels=pixels, metadata=metadata, masks=[], values=[])
    alpha = read_alpha(file) if file.alpha == EXACT else None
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
    if file.no_data is not None:
        mark_no_data(file, pixels[..., 0])
    return SimpleNamespace(pixels=pixels, metadata=metadata, masks=masks, values=values)


def samples_of(file, section, channels, deep):
    return read_samples(section, file.height, file.width, channels, 16 if deep else 8)


def read_alpha(file):
    if file.version == 1:
        return ExactAlpha(file).samples()
    return samples_of(file, file.alpha_section, 1, file.deep)


def mark_no_data(file, grey):
    grey[grey == file.no_data] = file.no_data + (-1 if file.no_data == file.peak else 1)
    if file.no_data_section:
        flags = samples_of(file, file.no_data_section, 1, deep=False)[..., 0]
        must(flags.max() <= 1)
        grey[flags == 1] = file.no_data


def turned_colours(a, b, p, q, s):
    n = 1 + a * a + b * b
    y = ((1 - a * a - b * b) * p - 2 * a * q - 2 * b * s) / n / sqrt(3)
    u = (2 * a * p + (1 - a * a + b * b) * q - 2 * a * b * s) / n
    v = (2 * b * p - 2 * a * b * q + (1 + a * a - b * b) * s) / n
    return [y + 0.2 * u + 1.3 * v, y + 0.2 * u - 0.7 * v, y - 1.8 * u + 0.3 * v]


def to_pixels(file, planes, exact_alpha):
    if file.axis:
        colours = turned_colours(*file.axis, *planes[:3])
    elif file.colour == 2:
        y, u, v = planes[0] / sqrt(3), planes[1] / sqrt(2), planes[2] / sqrt(6)
        colours = [y + u + v, y - 2 * v, y - u + v]
    else:
        colours = [planes[0]] * (3 if file.colour == 1 else 1)
    scale, peak = max(file.high - file.low, 1) / 255, file.peak
    channels = [np.floor(file.low + scale * c + 0.5).clip(file.low, file.high) for c in colours]
    if file.alpha == OPAQUE:
        channels.append(np.full(planes[0].shape, peak))
    elif file.alpha == EXACT:
        channels.append(exact_alpha)
    elif file.alpha == LOSSY:
        channels.append(np.floor(planes[-1] * peak / 255 + 0.5).clip(0, peak))
    return np.dstack(channels).astype(np.uint16 if file.deep else np.uint8)
