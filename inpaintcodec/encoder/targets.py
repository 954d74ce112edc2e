"""What the user asked for, in the terms that steer the mask search and the quantiser."""

import math
from dataclasses import dataclass

import numpy as np

from inpaintcodec.encoder.draft import NOISE_A_SQUARED_STEP, Draft, step_code_for
from inpaintcodec.encoder.extremes import exact_outcome, smallest_outcome
from inpaintcodec.encoder.forecast import Forecast
from inpaintcodec.encoder.job import Job
from inpaintcodec.encoder.landing import Trial, closest_passing
from inpaintcodec.encoder.result import Encoded, Outcome
from inpaintcodec.errors import SolverError, TargetError
from inpaintcodec.format.steps import CODES_AN_OCTAVE, base_step, code_of
from inpaintcodec.model import Model
from inpaintcodec.options import DEFAULT_QUALITY

# The worth of a bit in squared error, summed over red, green and blue, at some qualities.
_QUALITIES, _RATES = (0, 50, 100), (12000.0, 340.0, 0.7)
BEST_QUALITY_PSNR = 45.0
"""Quality 100 reaches this on any picture, even where the rate alone would not."""
# What a point costs on average: in the file, and with its rounding error counted as bits.
_FILE_BITS_A_POINT, TYPICAL_PRICE = 8.0, 8.6
# With a density, rounding may add this share to the error.
_ROUNDING_SHARE = 0.05
# A landing this near is not refined: a share of the size, and decibels.
_NEAR_SIZE, _NEAR_PSNR = 0.003, 0.03


@dataclass(frozen=True)
class Totals:
    """The search's view of a picture: colour planes' error, all bits, first plane's points."""

    error: float
    bits: float
    points: float


@dataclass(frozen=True)
class Landing:
    """A draft's best step. None if none meets the target; not ``near`` if it is far off."""

    step_code: int | None
    near: bool = True


class Target:
    """Base of the targets, which is met by any file."""

    counts_bits = True
    """Whether a point's price is its bits, or the same for all."""
    fixed_rate: float | None = None

    def __init__(self, job: Job) -> None:
        self.job = job

    def first_saving(self, forecast: Forecast) -> float:
        """Guess the squared error that the least useful point will save."""
        raise NotImplementedError

    def fullness(self, totals: Totals) -> float:
        """Return a ratio that grows with the points, and is 1 where the target is just met."""
        return 1.0

    def calibrate(self, totals: Totals, draft: Draft, rate: float) -> None:
        """Learn from a real draft how the search's totals relate to the finished file."""

    def land(self, draft: Draft, totals: Totals, rate: float, reach: int) -> Landing:
        """Choose the step, within ``reach`` codes of the one that suits ``rate``."""
        raise NotImplementedError

    def after_miss(self) -> "Target":
        """Return what to steer by once a draft has failed to land."""
        return self

    def last_resort(self, model: Model) -> Outcome:
        """Return a file that meets the target with no search, however poorly."""
        return exact_outcome(self.job, model)

    def cost(self, encoded: Encoded) -> tuple[float, ...]:
        """Rank files that meet the target. The least is the best."""
        return -encoded.psnr, len(encoded.data)


class QualityTarget(Target):
    """A fixed worth of a bit. Busy pictures get more bytes and a lower PSNR than calm ones."""

    def __init__(self, job: Job, quality: float) -> None:
        super().__init__(job)
        rate = math.exp(np.interp(quality, _QUALITIES, np.log(_RATES)))
        self.fixed_rate: float = rate * job.layout.colour_planes / 3
        self.least_psnr = BEST_QUALITY_PSNR if quality == 100 else 0.0

    def first_saving(self, forecast: Forecast) -> float:
        return self.fixed_rate * TYPICAL_PRICE

    def land(self, draft: Draft, totals: Totals, rate: float, reach: int) -> Landing:
        code = step_code_for(rate)
        return Landing(code if draft.finish(code).psnr >= self.least_psnr else None)

    def after_miss(self) -> Target:
        return PsnrTarget(self.job, self.least_psnr)

    def cost(self, encoded: Encoded) -> tuple[float, ...]:
        return (self.job.error_at(encoded.psnr) + self.fixed_rate * 8 * len(encoded.data),)


class SizeTarget(Target):
    """At most ``size`` bytes, of which ``overhead`` go to what is not a point."""

    def __init__(self, job: Job, size: int) -> None:
        super().__init__(job)
        self.size = size
        self._overhead = len(job.alpha_section) + len(job.metadata_section) + 18
        self._bits_a_price = _FILE_BITS_A_POINT / TYPICAL_PRICE

    @property
    def _budget(self) -> float:
        return 8.0 * max(self.size - self._overhead, 1)

    def first_saving(self, forecast: Forecast) -> float:
        points = forecast.points.sum(axis=0)
        return forecast.saving_where(points * _FILE_BITS_A_POINT <= self._budget)

    def fullness(self, totals: Totals) -> float:
        return totals.bits * self._bits_a_price / self._budget

    def calibrate(self, totals: Totals, draft: Draft, rate: float) -> None:
        quantised = draft.quantise(step_code_for(rate))
        streams = len(draft.coded_masks.data) + len(quantised.coded.data)
        self._overhead = quantised.size - streams
        self._bits_a_price = 8 * streams / totals.bits

    def land(self, draft: Draft, totals: Totals, rate: float, reach: int) -> Landing:
        def attempt(code: int) -> Trial:
            size = draft.quantise(code).size
            return Trial(self.size - size, _NEAR_SIZE * self.size)

        # Doubling the step saves about a bit a point.
        slope = draft.points / (8 * CODES_AN_OCTAVE)
        code, slack = closest_passing(attempt, step_code_for(rate), slope, reach)
        return Landing(code, slack <= 5 * _NEAR_SIZE * self.size)

    def last_resort(self, model: Model) -> Outcome:
        return smallest_outcome(self.job, model, self.size)


class PsnrTarget(Target):
    """At least ``psnr`` decibels, in the picture that the decoder writes."""

    def __init__(self, job: Job, psnr: float) -> None:
        super().__init__(job)
        self.psnr, self._error = psnr, job.error_at(psnr)
        self._final_share = 0.95 if job.uses_prior else 1.06

    def first_saving(self, forecast: Forecast) -> float:
        error = forecast.error[: self.job.layout.colour_planes].sum(axis=0)
        return forecast.saving_where(error * self._final_share >= self._error)

    def fullness(self, totals: Totals) -> float:
        return self._error / max(totals.error * self._final_share, 1e-6 * self._error)

    def calibrate(self, totals: Totals, draft: Draft, rate: float) -> None:
        finished = draft.finish(step_code_for(rate))
        share = self.job.error_at(finished.psnr) / max(totals.error, 1e-30)
        # Near exactness the ratio is of two roundings, and says nothing about more points.
        self._final_share = min(max(share, 0.1), 10.0)

    def land(self, draft: Draft, totals: Totals, rate: float, reach: int) -> Landing:
        def attempt(code: int) -> Trial:
            finished = draft.finish(code)
            return Trial(min(finished.psnr - self.psnr, 20.0), _NEAR_PSNR)

        first = step_code_for(rate)
        noise = min(NOISE_A_SQUARED_STEP * draft.points * base_step(first) ** 2 / self._error, 1)
        slope = -20 * math.log10(2) * noise / CODES_AN_OCTAVE
        code, slack = closest_passing(attempt, first, slope, reach)
        return Landing(code, slack <= 3 * _NEAR_PSNR)

    def cost(self, encoded: Encoded) -> tuple[float, ...]:
        return len(encoded.data), -encoded.psnr


class DensityTarget(Target):
    """At most ``points`` in the first plane, placed for error alone."""

    counts_bits = False

    def __init__(self, job: Job, density: float) -> None:
        super().__init__(job)
        self.points = math.floor(job.area * density / 100 + 1e-9)
        if 100 * self.points / job.area > density:
            self.points -= 1
        if self.points < 1:
            least = math.ceil(1e8 / job.area) / 1e6
            raise TargetError(f"a density of {density:g}% holds no point; the least is {least:g}%")

    def first_saving(self, forecast: Forecast) -> float:
        return forecast.saving_where(forecast.points[0] <= self.points)

    def fullness(self, totals: Totals) -> float:
        return totals.points / (self.points + 0.5)

    def land(self, draft: Draft, totals: Totals, rate: float, reach: int) -> Landing:
        count = len(draft.masks[0])
        if count > self.points:
            return Landing(None)
        return Landing(step_code_for_error(draft, totals.error), count >= 0.995 * self.points)

    def last_resort(self, model: Model) -> Outcome:
        raise SolverError("the mask search could not come down to the density")


def step_code_for_error(draft: Draft, error: float) -> int:
    """Return the step at which rounding adds about 5% to ``error``, that of the colour planes."""
    job = draft.job
    points = sum(map(len, draft.masks[: job.layout.colour_planes]))
    step = math.sqrt(_ROUNDING_SHARE * error / (NOISE_A_SQUARED_STEP * points))
    return code_of(max(step, job.exact_step))


def target_of(job: Job) -> Target:
    """Return the target that the options ask for. The paper's λ is not one of these."""
    options = job.options
    if options.size is not None:
        return SizeTarget(job, options.size)
    if options.bpp is not None:
        return SizeTarget(job, math.floor(min(options.bpp, 1e3) * job.area / 8 + 1e-9))
    if options.psnr is not None:
        return PsnrTarget(job, options.psnr)
    if options.density is not None:
        return DensityTarget(job, options.density)
    return QualityTarget(job, DEFAULT_QUALITY if options.quality is None else options.quality)
