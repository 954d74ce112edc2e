"""The codecs that ours is measured against, all through Pillow."""

import io
from bisect import bisect_right
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from PIL import Image


@dataclass(frozen=True)
class Peer:
    """A codec. ``settings`` run from its smallest file to its largest."""

    name: str
    pillow_format: str
    settings: range
    options: Callable[[int], dict[str, Any]]

    def encode(self, pixels: np.ndarray, setting: int, **overrides: Any) -> bytes:
        """Return the whole file for 8-bit grey or RGB ``pixels``."""
        file = io.BytesIO()
        options = self.options(setting) | overrides
        Image.fromarray(pixels).save(file, self.pillow_format, **options)
        return file.getvalue()

    def setting_within(self, pixels: np.ndarray, size: int, **overrides: Any) -> int:
        """Return the best setting that gives at most ``size`` bytes, or else the lowest."""
        above = bisect_right(
            self.settings, size, key=lambda setting: len(self.encode(pixels, setting, **overrides))
        )
        return self.settings[max(above - 1, 0)]

    def encode_within(self, pixels: np.ndarray, size: int) -> bytes:
        """Return the file at ``setting_within``."""
        return self.encode(pixels, self.setting_within(pixels, size))


def decode_like(data: bytes, original: np.ndarray) -> np.ndarray:
    """Decode a peer's file to the channels of ``original``: WebP has no grey."""
    with Image.open(io.BytesIO(data)) as image:
        return np.asarray(image.convert("L" if original.ndim == 2 else "RGB"))


# JPEG 2000 takes a compression ratio. One setting is 0.5% from the next, from 20,000 : 1 to 1 : 1.
_RATIO_STEP = 1.005
_RATIO_STEPS = 2000


def _jpeg_2000(setting: int) -> dict[str, Any]:
    ratio = _RATIO_STEP ** (_RATIO_STEPS - setting)
    fixed = {"irreversible": True, "mct": 1, "no_jp2": True, "quality_mode": "rates"}
    return {**fixed, "quality_layers": [ratio]}


def _by_quality(**fixed: Any) -> Callable[[int], dict[str, Any]]:
    return lambda quality: {**fixed, "quality": quality}


PEERS = (
    Peer("JPEG", "JPEG", range(1, 101), _by_quality(optimize=True)),
    Peer("JPEG 2000", "JPEG2000", range(_RATIO_STEPS + 1), _jpeg_2000),
    Peer("WebP", "WEBP", range(101), _by_quality(method=6)),
    Peer("AVIF", "AVIF", range(101), _by_quality(speed=4, advanced={"tune": "psnr"})),
)
