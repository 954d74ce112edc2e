"""``--density``."""

import math

from inpaintcodec.encoder.candidate import Candidate
from inpaintcodec.encoder.forecast import Forecast
from inpaintcodec.encoder.job import Job
from inpaintcodec.encoder.targets.base import Target, Totals
from inpaintcodec.errors import TargetError


class DensityTarget(Target):
    """At most ``points`` in the first plane, placed for distortion alone."""

    tolerance = 0.005 / 3
    slack_per_bits = -1.0

    def __init__(self, job: Job, density: float) -> None:
        super().__init__(job)
        self.points = math.floor(job.area * density / 100 + 1e-9)
        if 100 * self.points / job.area > density:
            self.points -= 1
        if self.points < 1:
            least = math.ceil(1e8 / job.area) / 1e6
            raise TargetError(f"a density of {density:g}% holds no point; the least is {least:g}%")

    def slack(self, file: Candidate) -> float:
        return math.log(self.points / file.points)

    def first_guess(self, forecast: Forecast) -> tuple[list[float], float]:
        saving = forecast.saving_where(forecast.points[0] <= self.points)
        others = forecast.points_at(saving)[1:]
        return [self.points, *(min(count, self.points) for count in others)], saving

    def excess(self, totals: Totals) -> float:
        return math.log(totals.points / (self.points + 0.5))
