"""``--psnr``."""

import math

from inpaintcodec.encoder.candidate import Candidate
from inpaintcodec.encoder.forecast import Forecast
from inpaintcodec.encoder.job import Job
from inpaintcodec.encoder.targets.base import Target, Totals

_PER_DECIBEL = math.log(10) / 10
# What twice the bits add, in decibels: less on textures, more on smooth pictures.
_DECIBELS_PER_DOUBLING = 3.5


class PsnrTarget(Target):
    """At least ``psnr`` decibels, in the picture that the decoder writes."""

    counts_bits = True
    tolerance = 0.03 * _PER_DECIBEL
    slack_per_bits = _DECIBELS_PER_DOUBLING * _PER_DECIBEL / math.log(2)

    def __init__(self, job: Job, psnr: float) -> None:
        super().__init__(job)
        self.psnr, self._error = psnr, job.error_at(psnr)
        # The final picture's squared error over the search's estimate.
        self._final_share = 0.95 if job.uses_prior else 1.06

    def slack(self, file: Candidate) -> float:
        return (20.0 if file.psnr == math.inf else min(file.psnr - self.psnr, 20.0)) * _PER_DECIBEL

    def slack_per_step(self, file: Candidate) -> float:
        return -file.error_slope

    def cost(self, file: Candidate) -> tuple[float, ...]:
        return file.size, -file.psnr

    def excess(self, totals: Totals) -> float:
        return -math.log(max(totals.error * self._final_share / self._error, 1e-6))

    def calibrate(self, totals: Totals, file: Candidate) -> None:
        share = self.job.error_at(file.psnr) / max(totals.error, 1e-30)
        # Near exactness the ratio is of two roundings, and says nothing about more points.
        self._final_share = min(max(share, 0.1), 10.0)

    def _first_saving(self, forecast: Forecast) -> float:
        error = forecast.error[: self.job.layout.colour_planes].sum(axis=0)
        return forecast.saving_where(error * self._final_share >= self._error)
