"""``--max-error``, and ``--lossless``, which is a bound of 0."""

from inpaintcodec.encoder.candidate import Candidate
from inpaintcodec.encoder.job import Job
from inpaintcodec.encoder.targets.base import Target


class MaxErrorTarget(Target):
    """No visible colour sample off by more than ``bound``, in the picture's own units."""

    def __init__(self, job: Job, bound: int) -> None:
        super().__init__(job)
        self.bound = bound

    def slack(self, file: Candidate) -> float:
        return 0.0 if file.peak_error <= self.bound else -1.0

    def cost(self, file: Candidate) -> tuple[float, ...]:
        return (file.size,)
