"""``--ssimulacra2``."""

import math

from inpaintcodec.encoder.candidate import Candidate
from inpaintcodec.encoder.forecast import Forecast
from inpaintcodec.encoder.job import Job
from inpaintcodec.encoder.targets.base import Target, Totals
from inpaintcodec.metrics.ssimulacra2 import error_of

# The search's distortion over the forecast's.
_FORECAST_SHARE = 0.7
_TOLERANCE_POINTS = 0.3
# Nearer to 100 than about this, a score is met only by chance or by the exact picture.
_LEAST_ERROR = 1e-3
# A larger miss says that the score does not follow the distortion, and is not taken in full.
_LARGEST_MISS = 2.5
# After a smaller one the search steers by bits, as aiming trades distortion for score.
_SMALL_MISS = 0.8


def log_error(score: float) -> float:
    """Return the logarithm of the error that a score stands for."""
    return math.log(error_of(score) + _LEAST_ERROR)


class ScoreTarget(Target):
    """At least ``score`` by SSIMULACRA2, in the picture that the decoder writes."""

    counts_bits = True
    slack_per_bits = 1.1

    def __init__(self, job: Job, score: float) -> None:
        super().__init__(job)
        self.score = score
        self.tolerance = log_error(score) - log_error(score + _TOLERANCE_POINTS)
        self._power = job.distortion.score_power
        usual = job.distortion.at_unit_score_error * math.exp(log_error(score) * self._power)
        self._wanted = usual * max(job.visible_area, 1) * job.layout.colour_planes
        self._wanted_bits: float | None = None

    def slack(self, file: Candidate) -> float:
        slack = log_error(self.score) - log_error(file.score)
        return max(slack, 0.0) if file.score >= self.score else min(slack, -1e-9)

    def slack_per_step(self, file: Candidate) -> float:
        return -file.error_slope / self._power

    def cost(self, file: Candidate) -> tuple[float, ...]:
        return file.size, -file.score

    def shortfall(self, finest: Candidate, coarsest: Candidate) -> str:
        return f"reaches a score of {finest.score:.1f} at best, which is below the target"

    def excess(self, totals: Totals) -> float:
        if self._wanted_bits:
            return math.log(totals.bits / self._wanted_bits)
        return -math.log(max(totals.error / self._wanted, 1e-6))

    def calibrate(self, totals: Totals, file: Candidate) -> None:
        miss = log_error(self.score) - self.tolerance - log_error(file.score)
        miss = min(max(miss, -_LARGEST_MISS), _LARGEST_MISS)
        self._wanted = max(totals.error, 1e-30) * math.exp(miss * self._power)
        bits = totals.bits * (1 - totals.promise) * math.exp(-miss / self.slack_per_bits)
        self._wanted_bits = bits if abs(miss) < _SMALL_MISS else None

    def _first_saving(self, forecast: Forecast) -> float:
        error = forecast.error[: self.job.layout.colour_planes].sum(axis=0)
        return forecast.saving_where(error * _FORECAST_SHARE >= self._wanted)
