"""What the encoder hands back."""

from __future__ import annotations

import time
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    import numpy as np


class TraceRow(NamedTuple):
    """One outer iteration of iPiano or SPPD on the first plane.

    ``energy`` is ½‖u − g‖² + λ‖c‖₁ for grey values from 0 to 1, at this row's λ, so two rows
    compare only if their λ is the same. ``mse`` is that of the relaxed mask's inpainting u.
    """

    iteration: int
    energy: float
    density: float
    seconds: float
    lambda_: float
    mse: float


class Tracer:
    def __init__(self, colour_planes: int) -> None:
        self.rows: list[TraceRow] = []
        self._colour_planes, self._started = colour_planes, time.perf_counter()

    def __call__(
        self, iteration: int, energy: float, density: float, weight: float, mse: float
    ) -> None:
        seconds = time.perf_counter() - self._started
        # Luma runs to 255 √3, as the colour transform is orthonormal.
        mse /= self._colour_planes
        self.rows.append(TraceRow(iteration, energy, density, seconds, weight, mse))


class Origin(NamedTuple):
    """Where the first plane's mask came from: the relaxed mask, and its optimiser's iterations."""

    relaxed: np.ndarray | None = None
    trace: tuple[TraceRow, ...] = ()

    @property
    def lambda_(self) -> float | None:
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
    rms_error: float | None = None
    """Of a measurement's valid samples, in their own units."""


@dataclass(frozen=True, eq=False)
class Sparsified:
    """What ``sparsify`` found. Values and errors are on the scale of the picture's samples."""

    mask: np.ndarray
    """True at the pixels that are kept."""
    relaxed: np.ndarray | None
    """The optimiser's mask before the threshold and any exchange. None for a given mask."""
    values: np.ndarray
    """The grey values after GVO, in the order of ``image[mask]``."""
    reconstruction: np.ndarray
    """The inpainting of ``values``."""
    mse: float
    """The error of ``reconstruction``."""
    mse_mask: float
    """The error before GVO, with the picture's own values."""
    lambda_: float | None
    """The optimiser's last λ. None if no optimiser ran."""
    trace: tuple[TraceRow, ...]
    """One row for each of its iterations."""
    tension: float | None
    """The t that the tension model used. None for the other models."""
