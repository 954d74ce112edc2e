"""The name and parameter of an inpainting model, and what every model's solver offers."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol

if TYPE_CHECKING:
    import numpy as np

MODEL_NAMES = ("laplacian", "biharmonic", "tension", "tv")


@dataclass(frozen=True)
class Model:
    """``parameter`` is t for ``tension``, ε for ``tv`` (grey values in [0, 1]), else 0."""

    name: str
    parameter: float = 0.0


class Inpainter(Protocol):
    """One model on one mask. Values are float64 on a 0-255 scale, in raster order of the mask."""

    def fill(self, values: np.ndarray) -> np.ndarray:
        """Return the (H, W) plane through ``values``, or raise ``SolverError``."""
