"""From a picture to a file: each route that suits is brought to the target, and the best wins."""

import math

import numpy as np

from inpaintcodec.encoder.candidate import Candidate
from inpaintcodec.encoder.job import Job
from inpaintcodec.encoder.rate_control import meet_target
from inpaintcodec.encoder.result import Encoded, TraceRow
from inpaintcodec.encoder.routes import Route, edges, exchange, paper
from inpaintcodec.encoder.targets import target_of
from inpaintcodec.errors import SolverError
from inpaintcodec.options import EncodeOptions, Progress
from inpaintcodec.picture import Picture
from inpaintcodec.runtime.parallel import use_threads

ROUTES: tuple[Route, ...] = (exchange, paper, edges)


def encode_picture(
    picture: Picture, options: EncodeOptions, progress: Progress | None = None, *, mse: bool = True
) -> Encoded:
    """Encode one picture. Without ``mse``, the result's MSEs are NaN, and it comes sooner."""
    with use_threads(options.threads):
        job = Job.of(picture, options, progress)
        job.progress("mask", 0.0)
        file, relaxed, trace = best_file(job)
        mses = file.mses() if mse else (math.nan, math.nan)
        figures = file.psnr, 100 * file.points / job.area, *mses
        judged = job.distortion.for_the_eye or options.ssimulacra2 is not None
        score = file.score if judged else None
    job.progress("done", 1.0)
    return Encoded(file.decoded[0], *figures, file.model, relaxed, trace, score)


def best_file(job: Job) -> tuple[Candidate, np.ndarray | None, tuple[TraceRow, ...]]:
    """Return the file, with the relaxed mask and the trace of the route that made them."""
    target, files, relaxed, trace = target_of(job), [], None, tuple[TraceRow, ...]()
    for route in ROUTES:
        if route.suits(job):
            search = route.start(job, target)
            files.append(meet_target(search))
            if search.relaxed is not None:
                relaxed, trace = search.relaxed, search.trace
            del search  # Its fields would otherwise outlive it, beside the next route's.
    if not (found := [file for file in files if file]):
        raise SolverError("the mask search could not meet the target")
    return min(found, key=target.cost) if len(found) > 1 else found[0], relaxed, trace
