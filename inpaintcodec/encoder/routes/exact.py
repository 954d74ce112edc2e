"""The route for a bound on the error: it stores the picture's samples, or some near them."""

import math

from inpaintcodec.encoder.candidate import Candidate
from inpaintcodec.encoder.exact_file import LosslessRival, exact_file, without_hidden_colours
from inpaintcodec.encoder.job import Job
from inpaintcodec.encoder.side_sections import QUICK_EFFORTS
from inpaintcodec.encoder.targets import Target
from inpaintcodec.images.channels import peak_of


def suits(job: Job) -> bool:
    """No other route can bound the error. ``LosslessRival`` serves the other targets."""
    return job.options.error_bound is not None


def encode(job: Job, target: Target, most_bytes: float = math.inf) -> Candidate | None:
    """Return the smaller of the file within the bound and the lossless one."""
    if not (bound := min(job.options.error_bound or 0, peak_of(job.pixels))):
        return exact_file(job, job.pixels, 0)
    from inpaintcodec.encoder.near_lossless import within

    quick = job.options.effort in QUICK_EFFORTS
    samples = within(without_hidden_colours(job), bound, job.no_data, quick=quick)
    file = exact_file(job, samples, bound)
    assert file
    # Rounding can break a pattern, such as a ramp, that costs almost nothing whole.
    return LosslessRival(job).within(file.size) or file
