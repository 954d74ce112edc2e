"""The codecs that ours is measured against: JPEG XL through imagecodecs, the rest by Pillow."""

import io
from bisect import bisect_right
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import imagecodecs
import numpy as np
from PIL import Image

_JPEG_XL = "JPEGXL"


@dataclass(frozen=True)
class Peer:
    """A codec. ``settings`` run from its smallest file to its largest."""

    name: str
    format: str
    settings: range
    options: Callable[[int], dict[str, Any]]

    def encode(self, pixels: np.ndarray, setting: int, **overrides: Any) -> bytes:
        options = self.options(setting) | overrides
        if self.format == _JPEG_XL:
            return bytes(imagecodecs.jpegxl_encode(np.ascontiguousarray(pixels), **options))
        file = io.BytesIO()
        Image.fromarray(pixels).save(file, self.format, **options)
        return file.getvalue()

    def decode(self, data: bytes, original: np.ndarray) -> np.ndarray:
        """Decode a file to the channels of ``original``: WebP has no grey."""
        if self.format == _JPEG_XL:
            return imagecodecs.jpegxl_decode(data).reshape(original.shape)
        with Image.open(io.BytesIO(data)) as image:
            return np.asarray(image.convert("L" if original.ndim == 2 else "RGB"))

    def encode_within(self, pixels: np.ndarray, size: int) -> bytes:
        """Return the best file of at most ``size`` bytes, or else the smallest."""
        above = bisect_right(self.settings, size, key=lambda one: len(self.encode(pixels, one)))
        return self.encode(pixels, self.settings[max(above - 1, 0)])


# JPEG 2000 takes a compression ratio. One setting is 0.5% from the next, from 20,000 : 1 to 1 : 1.
_RATIO_STEP = 1.005
_RATIO_STEPS = 2000
# JPEG XL takes a distance. One setting is 1% from the next, from its limit of 25 down to 0.05.
_GREATEST_DISTANCE, _DISTANCE_STEP, _DISTANCE_STEPS = 25, 1.01, 625


def _jpeg_2000(setting: int) -> dict[str, Any]:
    ratio = _RATIO_STEP ** (_RATIO_STEPS - setting)
    fixed = {"irreversible": True, "mct": 1, "no_jp2": True, "quality_mode": "rates"}
    return {**fixed, "quality_layers": [ratio]}


def _jpeg_xl(setting: int) -> dict[str, Any]:
    distance = _GREATEST_DISTANCE / _DISTANCE_STEP**setting
    return {"distance": distance, "effort": 7, "lossless": False}


def _by_quality(**fixed: Any) -> Callable[[int], dict[str, Any]]:
    return lambda quality: {**fixed, "quality": quality}


JPEG = Peer("JPEG", "JPEG", range(1, 101), _by_quality(optimize=True))
JPEG_2000 = Peer("JPEG 2000", "JPEG2000", range(_RATIO_STEPS + 1), _jpeg_2000)
WEBP = Peer("WebP", "WEBP", range(101), _by_quality(method=6))
AVIF = Peer("AVIF", "AVIF", range(101), _by_quality(speed=4, advanced={"tune": "psnr"}))
AVIF_IQ = Peer(
    "AVIF 4:4:4 iq",
    "AVIF",
    range(101),
    _by_quality(speed=4, subsampling="4:4:4", advanced={"tune": "iq"}),
)
JPEG_XL = Peer("JPEG XL", _JPEG_XL, range(_DISTANCE_STEPS + 1), _jpeg_xl)

PEERS = (JPEG, JPEG_2000, WEBP, AVIF, AVIF_IQ, JPEG_XL)
