"""The paper's own pipeline, and the research flags: TV, SPPD, λ and a given mask."""

from inpaintcodec.encoder.job import Job
from inpaintcodec.encoder.routes import Search
from inpaintcodec.encoder.targets.base import Target


def suits(job: Job) -> bool:
    """It runs only when it is asked for."""
    return job.options.follows_paper


def start(job: Job, target: Target) -> Search:
    """Return the search that the options ask for."""
    from inpaintcodec.encoder.routes.paper.search import search_for

    return search_for(job, target)
