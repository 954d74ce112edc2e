"""The route for a bound on the error: it stores the picture's samples, or some near them."""

from inpaintcodec.encoder.candidate import Draft
from inpaintcodec.encoder.exact_file import ExactFile, exact_file, without_hidden_colours
from inpaintcodec.encoder.job import Job
from inpaintcodec.encoder.routes import Search
from inpaintcodec.encoder.targets.base import Target
from inpaintcodec.images.channels import peak_of


def suits(job: Job) -> bool:
    """No other route can bound the error. ``ExactRival`` serves the other targets."""
    return job.options.error_bound is not None


def start(job: Job, target: Target) -> Search:
    """Return a search of one draft."""
    return _BoundedSearch(job, target)


class _BoundedDraft(Draft[ExactFile]):
    step_code = 0

    def __init__(self, job: Job) -> None:
        self._job = job

    def quantise(self, step_code: int) -> ExactFile:
        job, samples = self._job, self._job.pixels
        if bound := min(int(job.options.error_bound or 0), peak_of(samples)):
            from inpaintcodec.encoder.near_lossless import within

            samples = within(without_hidden_colours(job), bound, job.no_data)
        file = exact_file(job, samples, None)
        assert file
        return file


class _BoundedSearch(Search):
    multiplier, rounds, reach = 1.0, 1, 0

    def __init__(self, job: Job, target: Target) -> None:
        self._job, self.target = job, target

    def draft(self, multiplier: float) -> _BoundedDraft:
        return _BoundedDraft(self._job)
