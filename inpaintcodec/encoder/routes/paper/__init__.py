"""The paper's own pipeline, and the research flags: TV, SPPD, λ and a given mask."""

import math

from inpaintcodec.encoder.candidate import Candidate
from inpaintcodec.encoder.job import Job
from inpaintcodec.encoder.targets import Target


def suits(job: Job) -> bool:
    """It runs only when it is asked for."""
    return job.options.follows_paper


def encode(job: Job, target: Target, most_bytes: float = math.inf) -> Candidate | None:
    from inpaintcodec.encoder.routes.paper.search import file_for

    return file_for(job, target)
