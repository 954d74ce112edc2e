"""The default route: a few iPiano iterations give a mask, and the exchange improves it."""

import math

from inpaintcodec.encoder.candidate import Candidate
from inpaintcodec.encoder.controller import meet_target
from inpaintcodec.encoder.job import Job
from inpaintcodec.encoder.points.extremes import extreme_file
from inpaintcodec.encoder.points.operators import first_model
from inpaintcodec.encoder.reduction import reduced_job
from inpaintcodec.encoder.routes.exchange.density import draft_of_density
from inpaintcodec.encoder.routes.exchange.search import ExchangeSearch
from inpaintcodec.encoder.routes.exchange.start import FirstMasks, quick_start
from inpaintcodec.encoder.targets import Target


def suits(job: Job) -> bool:
    """It takes any picture, unless another route was asked for."""
    options = job.options
    return not options.follows_paper and options.model != "edges"


def encode(
    job: Job, target: Target, most_bytes: float = math.inf, first_masks: FirstMasks = quick_start
) -> Candidate | None:
    if target.points:
        return draft_of_density(job, target.points, first_masks).natural
    file = meet_target(lambda multiplier: begin(job, multiplier, first_masks), target, most_bytes)
    return file or extreme_file(job, first_model(job.options), target)


def begin(job: Job, multiplier: float, first_masks: FirstMasks = quick_start) -> ExchangeSearch:
    return ExchangeSearch(reduced_job(job, multiplier), multiplier, first_masks)
