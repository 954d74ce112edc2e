"""What every target offers to rate control."""

import math
from typing import NamedTuple

from inpaintcodec.encoder.candidate import Candidate
from inpaintcodec.encoder.forecast import Forecast
from inpaintcodec.encoder.job import Job

FILE_BITS_PER_POINT, TYPICAL_PRICE = 8.0, 8.6
"""What a point costs on average: in the file, and with its rounding error counted as bits."""
STEP_PER_BITS = 2.0
"""The usual −d log(step) / d log(bits) while a search moves its mask."""


class Totals(NamedTuple):
    """A search's estimates: the colour planes' distortion, all bits, the first plane's points."""

    error: float
    bits: float
    points: float
    promise: float = 0.0
    """The share of the bits that the work still to come should save, at an equal look."""


class Target:
    """The base, which any file meets. It serves the paper's λ and a bare mask."""

    counts_bits = False
    """Whether a point's price is its bits. If not, all cost the same and are stored finely."""
    fixed_multiplier: float | None = None
    least_multiplier, most_multiplier = 0.0, math.inf
    tolerance = 0.0
    """A slack this small is not refined."""
    slack_per_bits = 1.0
    """A guess at d slack / d log(bits)."""

    def __init__(self, job: Job) -> None:
        self.job = job

    def slack(self, file: Candidate) -> float:
        """Return the logarithm of what ``file`` has to spare, which is negative if it fails."""
        return 0.0

    def slack_per_step(self, file: Candidate) -> float:
        """Guess d slack / d log(step). At 0 the step stays as the draft has it."""
        return 0.0

    def cost(self, file: Candidate) -> tuple[float, ...]:
        """Rank files that meet the target. The least is the best."""
        return -self.job.distortion.judge(self.job.pixels, file.decoded[1]), file.size

    def after_miss(self) -> "Target":
        """Return what to steer by once a draft has missed."""
        return self

    def shortfall(self, finest: Candidate, coarsest: Candidate) -> str:
        """Say why a draft cannot meet the target, given the two ends of its files."""
        return f"reaches {finest.psnr:.2f} dB at best, which is below the target"

    def first_guess(self, forecast: Forecast) -> tuple[list[float], float]:
        """Guess the points of each plane, and the multiplier."""
        saving = self._first_saving(forecast)
        return forecast.points_at(saving), saving / (TYPICAL_PRICE if self.counts_bits else 1)

    def excess(self, totals: Totals) -> float:
        """Return a logarithm that grows with the points, and is 0 where the target is just met."""
        return 0.0

    def calibrate(self, totals: Totals, file: Candidate) -> None:
        """Learn how a search's totals relate to the real file."""

    def _first_saving(self, forecast: Forecast) -> float:
        """Guess the distortion that the least useful point will save."""
        raise NotImplementedError
