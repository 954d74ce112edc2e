"""What the user asked for. A target says by how much a file misses, and what is close enough."""

import math
from dataclasses import dataclass
from typing import ClassVar

from inpaintcodec.encoder.candidate import Candidate
from inpaintcodec.errors import TargetError

PLAIN_SCORE_POWER = 1.45
"""Plain squared error goes about as SSIMULACRA2's error to this power."""
_PER_DECIBEL = math.log(10) / 10
# Nearer to 100 than about this error, a score is met only by chance or by the exact picture.
_LEAST_ERROR = 1e-3
# A file this full ranks before any emptier one, unless that is better by so many dB or points.
_FULL, _FAR_BETTER = 0.97, 6.0


@dataclass(frozen=True, kw_only=True)
class Target:
    """The base, which any file meets. It serves the paper's λ, a given mask and an error bound.

    A *multiplier* is the distortion that one bit is worth, in the unit of ``Job.unit``.
    """

    multiplier: float = 1.0
    """A first guess at the one that meets the target."""
    least_multiplier: float = 0.0
    most_multiplier: float = math.inf
    window: float = 0.0
    """A file whose slack is from 0 to this is close enough."""
    settling: float = 0.0
    """The slack that a file usually gains between a search's rough draft and its end."""
    trusted_move: float = 1.0
    """After a rough draft that moved the multiplier by less, the file needs no check."""
    points: int = 0
    """The first plane's, if they are what is asked for."""

    counts_bits: ClassVar[bool] = False
    """Whether a point's price is its bits. If not, all cost the same and are stored finely."""
    is_bound: ClassVar[bool] = True
    """Whether a file that misses is of no use."""
    slope: ClassVar[float] = 0.0
    """A guess at d slack / d log(multiplier)."""

    def slack(self, file: Candidate) -> float:
        """Return the logarithm of what ``file`` has to spare, which is negative if it misses."""
        return 0.0

    def slack_per_step(self, file: Candidate) -> float:
        """Guess d slack / d log(step). At 0 the step stays as the draft has it."""
        return 0.0

    def cost(self, file: Candidate) -> tuple[float, ...]:
        """Rank files that meet the target. The least is the best."""
        return -file.merit, file.size

    def best_of(self, *files: Candidate | None) -> Candidate | None:
        """Return the best of the files that there are. One alone is not decoded."""
        found = [file for file in files if file]
        return min(found, key=self.cost) if len(found) > 1 else next(iter(found), None)

    def shortfall(self, finest: Candidate, coarsest: Candidate) -> str:
        """Say why a draft cannot meet the target, given the two ends of its files."""
        return f"reaches {finest.psnr:.2f} dB at best, which is below the target"


@dataclass(frozen=True, kw_only=True)
class Density(Target):
    """At most ``points`` in the first plane, placed for distortion alone."""

    def slack(self, file: Candidate) -> float:
        return min(math.log(self.points / file.points), 0.0)


@dataclass(frozen=True, kw_only=True)
class FixedPrice(Target):
    """Whatever the multiplier gives. Busy pictures get more bytes and a lower PSNR than calm."""

    counts_bits = True

    def cost(self, file: Candidate) -> tuple[float, ...]:
        job = file.job
        return (job.error_at(file.psnr) + job.plain_multiplier(self.multiplier) * 8 * file.size,)


@dataclass(frozen=True, kw_only=True)
class Size(Target):
    """At most ``size`` bytes."""

    size: int
    counts_bits, slope = True, 0.5

    def slack(self, file: Candidate) -> float:
        return math.log(self.size / file.size)

    def slack_per_step(self, file: Candidate) -> float:
        return -file.size_slope

    def cost(self, file: Candidate) -> tuple[float, ...]:
        emptier = file.size < _FULL * self.size and file.psnr < math.inf
        return _FAR_BETTER * emptier - file.merit, emptier, file.size

    def shortfall(self, finest: Candidate, coarsest: Candidate) -> str:
        return f"does not fit in {self.size} bytes; it needs about {coarsest.size} at least"


@dataclass(frozen=True, kw_only=True)
class Psnr(Target):
    """At least ``decibels``, in the picture that the decoder writes."""

    decibels: float
    window: float = 0.14 * _PER_DECIBEL
    settling: float = -0.1
    counts_bits, slope = True, -0.55

    def slack(self, file: Candidate) -> float:
        spare = 20.0 if file.psnr == math.inf else min(file.psnr - self.decibels, 20.0)
        return spare * _PER_DECIBEL

    def slack_per_step(self, file: Candidate) -> float:
        return -file.error_slope

    def cost(self, file: Candidate) -> tuple[float, ...]:
        return file.size, -file.psnr


@dataclass(frozen=True, kw_only=True)
class Score(Target):
    """At least ``score`` by SSIMULACRA2, in the picture that the decoder writes."""

    score: float
    counts_bits, slope = True, -0.6

    def slack(self, file: Candidate) -> float:
        return log_error(self.score) - log_error(file.score)

    def slack_per_step(self, file: Candidate) -> float:
        return -file.error_slope / (1 if file.job.tuning == "visual" else PLAIN_SCORE_POWER)

    def cost(self, file: Candidate) -> tuple[float, ...]:
        return file.size, -file.score

    def shortfall(self, finest: Candidate, coarsest: Candidate) -> str:
        return f"reaches a score of {finest.score:.1f} at best, which is below the target"


@dataclass(frozen=True, kw_only=True)
class NearScore(Score):
    """A quality for the eye: a score within the window, as far as the multiplier's limits allow."""

    is_bound = False

    def slack_per_step(self, file: Candidate) -> float:
        return 0.0

    def cost(self, file: Candidate) -> tuple[float, ...]:
        return (math.log(file.size) + log_error(file.score) * Size.slope / -self.slope,)


def log_error(score: float) -> float:
    from inpaintcodec.metrics.ssimulacra2 import error_of  # Not every job needs its kernels.

    return math.log(error_of(score) + _LEAST_ERROR)


def points_for(density: float, area: int) -> int:
    """Return the most points that keep to ``density``, in percent."""
    points = math.floor(area * density / 100 + 1e-9)
    points -= 100 * points / area > density
    if points < 1:
        least = math.ceil(1e8 / area) / 1e6
        raise TargetError(f"a density of {density:g}% holds no point; the least is {least:g}%")
    return points
