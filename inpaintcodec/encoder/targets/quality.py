"""``--quality`` as a fixed multiplier."""

import math

import numpy as np

from inpaintcodec.encoder.candidate import Candidate
from inpaintcodec.encoder.forecast import Forecast
from inpaintcodec.encoder.job import Job
from inpaintcodec.encoder.targets.base import TYPICAL_PRICE, Target
from inpaintcodec.encoder.targets.psnr import PsnrTarget

# The worth of a bit in squared error, summed over red, green and blue, at some qualities.
_QUALITIES, _MULTIPLIERS = (0, 50, 100), (12000.0, 340.0, 0.7)
BEST_QUALITY_PSNR = 45.0
"""Quality 100 reaches this on any picture, even where the multiplier alone would not."""


class QualityTarget(Target):
    """A fixed worth of a bit. Busy pictures get more bytes and a lower PSNR than calm ones."""

    counts_bits = True

    def __init__(self, job: Job, quality: float) -> None:
        super().__init__(job)
        multiplier = math.exp(np.interp(quality, _QUALITIES, np.log(_MULTIPLIERS)))
        multiplier *= job.layout.colour_planes / 3
        self.fixed_multiplier: float = multiplier / job.pixels_per_site
        self._least_psnr = BEST_QUALITY_PSNR if quality == 100 else 0.0

    def slack(self, file: Candidate) -> float:
        return min(file.psnr - self._least_psnr, 0.0)

    def cost(self, file: Candidate) -> tuple[float, ...]:
        return (self.job.error_at(file.psnr) + self.fixed_multiplier * 8 * file.size,)

    def after_miss(self) -> Target:
        return PsnrTarget(self.job, self._least_psnr)

    def _first_saving(self, forecast: Forecast) -> float:
        return self.fixed_multiplier * TYPICAL_PRICE
