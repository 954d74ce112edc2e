"""What a caller can ask of the encoder, and what it hears back while it works."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import numpy as np

DEFAULT_QUALITY = 50.0
DEFAULT_MAX_PIXELS = 256_000_000

Progress = Callable[[str, float], None]
"""Called on the caller's thread with a stage's name and the share of all work done, 0 to 1."""


@dataclass(frozen=True)
class EncodeOptions:
    """The encoder's options, named as the flags are. With no target, quality is 50."""

    quality: float | None = None
    size: int | None = None
    bpp: float | None = None
    psnr: float | None = None
    density: float | None = None
    lambda_: float | None = None
    effort: int = 5
    model: str = "auto"
    tension: float | None = None
    epsilon: float = 0.05
    threshold: float = 0.01
    optimizer: str | None = None
    iterations: int | None = None
    plain: bool = False
    prior: bool = True
    mask: np.ndarray | None = None
    lossy_alpha: bool = False
    threads: int | None = None
    max_pixels: int = DEFAULT_MAX_PIXELS
