"""What the encoder hands back."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    import numpy as np


class TraceRow(NamedTuple):
    """One outer iteration of iPiano or SPPD on the first plane."""

    iteration: int
    energy: float
    density: float
    seconds: float
    lambda_: float = math.nan
    mse: float = math.nan


class Origin(NamedTuple):
    """Where the first plane's mask came from: the relaxed mask, and its optimiser's iterations."""

    relaxed: np.ndarray | None = None
    trace: tuple[TraceRow, ...] = ()

    @property
    def lambda_(self) -> float | None:
        """The optimiser's last λ."""
        return self.trace[-1].lambda_ if self.trace else None


@dataclass(frozen=True)
class Encoded:
    """A file and its figures. Density and the MSEs are the first plane's, on a 0-255 scale."""

    data: bytes
    psnr: float
    density: float
    mse_mask: float
    mse_gvo: float
    model: str
    relaxed: np.ndarray | None = None
    trace: tuple[TraceRow, ...] = ()
    score: float | None = None
    """SSIMULACRA2, where the tuning or the target went by it."""
    peak_error: int | None = None
    """The most that a colour sample is off by."""
    no_data: int | None = None
    warnings: tuple[str, ...] = ()
    lambda_: float | None = None
    """The paper's λ, as the first plane's optimiser left it."""
