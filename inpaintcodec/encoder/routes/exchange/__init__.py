"""The default route: a few iPiano iterations give a mask, and the exchange improves it."""

from functools import partial

from inpaintcodec.encoder.job import Job
from inpaintcodec.encoder.routes.exchange.search import ExchangeSearch
from inpaintcodec.encoder.routes.exchange.start import quick_start
from inpaintcodec.encoder.targets.base import Target


def suits(job: Job) -> bool:
    """It takes any picture, unless another route was asked for."""
    options = job.options
    return not options.follows_paper and options.model != "edges" and options.error_bound is None


def start(job: Job, target: Target) -> ExchangeSearch:
    """Return the search, with its first masks."""
    return ExchangeSearch(job, target, partial(quick_start, job))
