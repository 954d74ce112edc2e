"""What the encoder hands back."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    import numpy as np

    from inpaintcodec.encoder.draft import Draft


class TraceRow(NamedTuple):
    """One outer iteration of iPiano or SPPD on the first plane."""

    iteration: int
    energy: float
    density: float
    seconds: float


@dataclass(frozen=True)
class Outcome:
    """Where a search ended: the draft and step that make the file, and how it got there."""

    draft: Draft
    step_code: int
    mse_gvo: float
    relaxed: np.ndarray | None = None
    trace: tuple[TraceRow, ...] = ()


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
