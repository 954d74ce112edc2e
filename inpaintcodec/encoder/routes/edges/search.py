"""Meeting a target with stored edges, by a search over the worth of a bit."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from inpaintcodec.encoder.job import Job
from inpaintcodec.encoder.landing import Trial, closest_passing
from inpaintcodec.encoder.result import Encoded
from inpaintcodec.encoder.routes.edges.sketch import Sketch, Subject, code_for_rate, rate_for_code
from inpaintcodec.encoder.targets import PsnrTarget, QualityTarget, SizeTarget, Target
from inpaintcodec.format.steps import CODES_AN_OCTAVE, STEP_CODES, code_of

# Where the search starts, for each plane: about 45 dB on a depth map.
_FIRST_RATE = 100.0
# What doubling the step typically does: to the logarithm of the size, and in decibels.
_SIZE_AN_OCTAVE, _PSNR_AN_OCTAVE = 0.3, 3.5
# A landing this near is not refined. Nearer takes more trials.
_NEAR_SIZE, _NEAR_PSNR = 0.01, 0.1
_LEAST_SHARE_OF_SIZE = 0.97


@dataclass(frozen=True)
class _Goal:
    """``slack`` is what a file has to spare, and ``slope`` what one more step code adds to it."""

    slack: Callable[[Encoded], float]
    slope: float
    near: float


def search(job: Job, target: Target) -> Encoded | None:
    """Return the file for ``target``, or None."""
    if isinstance(target, SizeTarget):
        return _within_size(_Search(job, _FIRST_RATE * len(job.planes)), target.size)
    if isinstance(target, PsnrTarget):
        return _at_psnr(_Search(job, _FIRST_RATE * len(job.planes)), target.psnr)
    if isinstance(target, QualityTarget) and target.fixed_rate is not None:
        trials = _Search(job, target.fixed_rate)
        enough = trials.first.psnr >= target.least_psnr
        return trials.first if enough else _at_psnr(trials, target.least_psnr)
    return None


class _Search:
    """Trials on the hard or the soft reading of a picture, whichever is cheaper at ``rate``."""

    def __init__(self, job: Job, rate: float) -> None:
        self._finest = code_of(job.exact_step)
        self._first_code = max(code_for_rate(rate), self._finest)
        rate, least = rate_for_code(self._first_code), math.inf
        for soft in (False, True):
            subject = Subject(job, soft)
            attempt = Sketch(subject, rate).finish(rate)
            if attempt.cost < least:
                self._subject, self.first, least = subject, attempt.encoded, attempt.cost

    def passing(self, goal: _Goal) -> list[Encoded]:
        """Return the files that met ``goal`` on the way to the one that meets it most narrowly."""
        files = {self._first_code: self.first}
        code, slack = self._land(goal, None, self._first_code, files)
        found = list(files.values())
        if code is not None and slack > goal.near and code > self._finest:
            # Cracks and shades change by leaps. With those held, the values fill the gap.
            sketch, files = Sketch(self._subject, rate_for_code(code)), {code: files[code]}
            self._land(goal, sketch, code, files)
            found += files.values()
        return [file for file in found if goal.slack(file) >= 0]

    def _land(
        self, goal: _Goal, sketch: Sketch | None, first: int, files: dict[int, Encoded]
    ) -> tuple[int | None, float]:
        def attempt(code: int) -> Trial:
            code = max(code, self._finest)
            if code not in files:
                rate = rate_for_code(code)
                files[code] = (sketch or Sketch(self._subject, rate)).finish(rate).encoded
            return Trial(goal.slack(files[code]), goal.near)

        return closest_passing(attempt, first, goal.slope, STEP_CODES)


def _within_size(trials: _Search, size: int) -> Encoded | None:
    def slack(file: Encoded) -> float:
        spare = math.log(max(size, 1) / len(file.data))
        return min(spare, 0.0) if file.psnr == math.inf else spare

    files = trials.passing(_Goal(slack, _SIZE_AN_OCTAVE / CODES_AN_OCTAVE, _NEAR_SIZE))
    # More bytes cannot improve an exact picture.
    least = _LEAST_SHARE_OF_SIZE * size
    landed = [file for file in files if len(file.data) >= least or file.psnr == math.inf]
    return max(landed, key=lambda file: (file.psnr, -len(file.data)), default=None)


def _at_psnr(trials: _Search, psnr: float) -> Encoded | None:
    def slack(file: Encoded) -> float:
        return 20.0 if file.psnr == math.inf else min(file.psnr - psnr, 20.0)

    files = trials.passing(_Goal(slack, -_PSNR_AN_OCTAVE / CODES_AN_OCTAVE, _NEAR_PSNR))
    return min(files, key=lambda file: len(file.data), default=None)
