"""Small generated pictures whose encoding and decoding use every kernel that the defaults can."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from inpaintcodec.encoder.pipeline import encode_picture
from inpaintcodec.format.alpha import encode_alpha
from inpaintcodec.format.container import pack, unpack
from inpaintcodec.model import Model
from inpaintcodec.options import DEFAULT_EFFORT, EncodeOptions
from inpaintcodec.picture import Alpha, Picture


def photographs() -> Iterator[bytes]:
    """Yield files of points: under each tuning, reduced, tiled, and of awkward shapes."""
    colour = _waves(200, 200)
    yield _encoded(colour, size=400)
    yield _encoded(colour[:128, :160], tile=96)
    yield _encoded(colour[:64, :64], quality=90)
    yield _encoded(colour[:48, :48], tune="psnr")
    yield _encoded(colour[:40, :40, 0].astype(np.uint16) * 257)
    for strip in (colour[:1, :99], colour[:99, :1], colour[:1, :1]):
        yield _encoded(strip, quality=20)


def drawings() -> Iterator[bytes]:
    """Yield exact files, files of edges, and files that only other settings or format 1 write."""
    colour = _waves(40, 48)
    flat = colour // 64 * 64
    clear = np.dstack([colour, flat[..., 0]])
    for pixels in (flat, clear, flat[..., 0].astype(np.uint16) * 9):
        for effort in (1, DEFAULT_EFFORT):
            yield _encoded(pixels, lossless=True, effort=effort)
            yield _encoded(pixels, max_error=3, effort=effort, tile=32)
    for pixels in (flat, flat[..., 0], clear):
        yield _encoded(pixels, model="edges")
        yield _encoded(pixels, model="edges", tune="psnr", size=300)
    yield _encoded(clear)
    contents = unpack(_encoded(colour[..., 0], model="laplacian"), None)
    yield pack(replace(contents, header=replace(contents.header, model=Model("tv", 0.05))))
    for depth in (8, 16):
        layout = replace(contents.header.layout, alpha=Alpha.EXACT, depth=depth)
        alpha = encode_alpha(flat[..., 0].astype(layout.dtype))
        yield pack(replace(contents, header=replace(contents.header, layout=layout), alpha=alpha))


def _encoded(pixels: np.ndarray, **options: Any) -> bytes:
    picture = Picture(np.ascontiguousarray(pixels))
    return encode_picture(picture, EncodeOptions(threads=1, **options)).data


def _waves(height: int, width: int) -> np.ndarray:
    y, x, channel = np.indices((height, width, 3))
    noise = np.random.default_rng(0).normal(0, 3, y.shape)
    waves = 128 + 100 * np.sin(y / 9 + channel) * np.cos(x / 13 + y / 31)
    return (waves + noise).astype(np.uint8)
