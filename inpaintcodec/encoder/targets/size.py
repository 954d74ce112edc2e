"""``--size`` and ``--bpp``."""

import math

from inpaintcodec.encoder.candidate import Candidate
from inpaintcodec.encoder.exact_file import ExactRival
from inpaintcodec.encoder.forecast import Forecast
from inpaintcodec.encoder.job import Job
from inpaintcodec.encoder.points.extremes import smallest_size
from inpaintcodec.encoder.targets.base import (
    FILE_BITS_PER_POINT,
    STEP_PER_BITS,
    TYPICAL_PRICE,
    Target,
    Totals,
)
from inpaintcodec.errors import TargetError

_HEADER_BYTES = 18
# A header and one point in each plane take fewer bytes than this.
_SURELY_ENOUGH = 200
# A file this full ranks before any emptier one, unless that is better by so many dB or points.
_FULL, _FAR_BETTER = 0.97, 6.0
# The step is trusted to close at most this share of a miss. The mask closes the rest.
_MOST_BY_STEP = 0.35


class SizeTarget(Target):
    """At most ``size`` bytes."""

    counts_bits = True
    tolerance = 0.003

    def __init__(self, job: Job, size: int) -> None:
        super().__init__(job)
        if size < job.sections.size + _SURELY_ENOUGH and size < (least := smallest_size(job)):
            least = exact.size if (exact := ExactRival(job).within(least)) else least
            raise TargetError(
                f"no file of this picture fits in {size} bytes; the smallest that works is {least}"
            )
        self.size, self.tolerance = size, max(self.tolerance, 0.4 / size)
        self._overhead = job.sections.size + _HEADER_BYTES
        self._bits_per_price = FILE_BITS_PER_POINT / TYPICAL_PRICE
        self.slack_per_bits = -self._stream_bits(size) / (8 * size)

    def slack(self, file: Candidate) -> float:
        return math.log(self.size / file.size)

    def slack_per_step(self, file: Candidate) -> float:
        return -file.size_slope

    def cost(self, file: Candidate) -> tuple[float, ...]:
        loss, size = super().cost(file)
        emptier = size < _FULL * self.size and file.psnr < math.inf
        return loss + _FAR_BETTER * emptier, emptier, size

    def shortfall(self, finest: Candidate, coarsest: Candidate) -> str:
        return f"does not fit in {self.size} bytes; it needs about {coarsest.size} at least"

    def excess(self, totals: Totals) -> float:
        return math.log(totals.bits * self._bits_per_price / self._stream_bits(self.size))

    def calibrate(self, totals: Totals, file: Candidate) -> None:
        bits = self._stream_bits(file.size)
        # The step will follow the mask to the target, and so close a part of the gap itself.
        by_step = min(-file.size_slope * STEP_PER_BITS, _MOST_BY_STEP)
        self._bits_per_price = bits / totals.bits * (self._stream_bits(self.size) / bits) ** by_step

    def _first_saving(self, forecast: Forecast) -> float:
        bits = forecast.points.sum(axis=0) * FILE_BITS_PER_POINT
        return forecast.saving_where(bits <= self._stream_bits(self.size))

    def _stream_bits(self, size: int) -> float:
        return 8.0 * max(size - self._overhead, 1)
