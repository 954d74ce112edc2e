"""``--quality`` under the visual tuning: one score for every photograph."""

import math

import numpy as np

from inpaintcodec.encoder.candidate import Candidate
from inpaintcodec.encoder.distortion import TYPICAL_EIGENVALUE
from inpaintcodec.encoder.forecast import Forecast
from inpaintcodec.encoder.job import Job
from inpaintcodec.encoder.targets.base import TYPICAL_PRICE, Totals
from inpaintcodec.encoder.targets.psnr import PsnrTarget
from inpaintcodec.encoder.targets.quality import BEST_QUALITY_PSNR
from inpaintcodec.encoder.targets.score import ScoreTarget, log_error

_QUALITIES, _SCORES = (0, 25, 50, 75, 100), (10, 45, 68, 82, 92)
# The most squared error, over red, green and blue, that a bit may be worth at those qualities.
# Few photographs come to it. It guards what the score hardly sees: a few stars, a dim scene, text.
_CEILINGS = (12000, 2000, 340, 80, 6)
# Nor does the multiplier fall further than this factor below those: noise would take any bytes.
_SPAN = 100
# A picture that spans fewer grey levels than the first may be brightened by whoever looks at it,
# so its ceiling falls with its span. Below the second, what is left is mostly noise.
_FAINT, _FAINTEST = 64, 12
# A score this near is not worth another round. Nor is a multiplier this near to a bound.
_BELOW, _ABOVE, _NEAR_BOUND = -2.0, 2.5, 1.5


class LookTarget(ScoreTarget):
    """About the score that ``quality`` stands for, or more where the score is too easily met."""

    def __init__(self, job: Job, quality: float) -> None:
        super().__init__(job, float(np.interp(quality, _QUALITIES, _SCORES)))
        planes = job.layout.colour_planes
        span = max(float(np.ptp(plane)) for plane in job.planes[:planes]) / planes**0.5
        faintness = (min(max(span, _FAINTEST), _FAINT) / _FAINT) ** 2
        faintness = min(faintness, 1 / job.distortion.sensitivity)
        ceiling = math.exp(np.interp(quality, _QUALITIES, np.log(_CEILINGS)))
        ceiling *= planes / 3
        self._bounds = ceiling * min(faintness, 1 / _SPAN), ceiling * faintness
        weight = job.distortion.frequency_weight(TYPICAL_EIGENVALUE) / job.pixels_per_site
        self.least_multiplier, self.most_multiplier = (weight * one for one in self._bounds)
        self._floor = PsnrTarget(job, BEST_QUALITY_PSNR) if quality == 100 else None

    def slack(self, file: Candidate) -> float:
        slack = super().slack(file) if not _BELOW <= file.score - self.score <= _ABOVE else 0.0
        least, most = self._bounds
        if file.multiplier > most * _NEAR_BOUND:
            slack = min(slack, math.log(most / file.multiplier) / 2)
        elif file.multiplier > most / _NEAR_BOUND:
            slack = min(slack, 0.0)
        elif file.multiplier < least * _NEAR_BOUND:
            slack = max(slack, 0.0)
        return min(slack, self._floor.slack(file)) if self._floor else slack

    def slack_per_step(self, file: Candidate) -> float:
        # A coarser step would give up more of a surplus than it saves in bytes.
        return super().slack_per_step(file) if self.slack(file) < 0 else 0.0

    def cost(self, file: Candidate) -> tuple[float, ...]:
        return (math.log(file.size) + log_error(file.score) / self.slack_per_bits,)

    def excess(self, totals: Totals) -> float:
        return min(super().excess(totals), self._floor.excess(totals) if self._floor else math.inf)

    def calibrate(self, totals: Totals, file: Candidate) -> None:
        super().calibrate(totals, file)
        if self._floor:
            self._floor.calibrate(totals, file)

    def _first_saving(self, forecast: Forecast) -> float:
        multiplier = super()._first_saving(forecast) / TYPICAL_PRICE
        return TYPICAL_PRICE * min(max(multiplier, self.least_multiplier), self.most_multiplier)
