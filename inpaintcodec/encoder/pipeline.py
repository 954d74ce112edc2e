"""From a picture to a file: each route that suits is brought to the target, and the best wins."""

import math
from functools import partial

import numpy as np

from inpaintcodec.encoder.candidate import Candidate
from inpaintcodec.encoder.crops import is_small
from inpaintcodec.encoder.exact_file import ExactRival
from inpaintcodec.encoder.job import Job
from inpaintcodec.encoder.progress import Meter
from inpaintcodec.encoder.rate_control import meet_target
from inpaintcodec.encoder.reduction import reduced_job, was_misjudged
from inpaintcodec.encoder.result import Encoded, TraceRow
from inpaintcodec.encoder.routes import Route, edges, exact, exchange, paper
from inpaintcodec.encoder.survey import has_few_colours
from inpaintcodec.encoder.targets import target_of
from inpaintcodec.encoder.trial import try_routes
from inpaintcodec.errors import SolverError, TargetError
from inpaintcodec.options import EncodeOptions, Progress
from inpaintcodec.picture import Picture
from inpaintcodec.runtime.parallel import use_threads

ROUTES: tuple[Route, ...] = (exchange, paper, edges, exact)

# From this quality on, a picture of so few colours is exact: they are labels, or were chosen.
_EXACT_QUALITY, _FEW_COLOURS = 50, 32
# The share of the progress that goes to an exact file which may not fit.
_ATTEMPT = 0.2
# An exact file within this share of the trial's guess at the lossy one spares the search for that.
_SURELY_SMALLER = 0.7
_NO_ROOM = "the size leaves no room to mark the zeros as no data, so they are not kept"

_Outcome = tuple[Candidate, np.ndarray | None, tuple[TraceRow, ...]]


def encode_picture(
    picture: Picture, options: EncodeOptions, progress: Progress | None = None, *, mse: bool = True
) -> Encoded:
    """Encode one picture. Without ``mse``, the result's MSEs are NaN, and it comes sooner."""
    with use_threads(options.threads):
        job, (file, relaxed, trace), warnings = _search(picture, options, Meter(progress))
        mses = file.mses() if mse else (math.nan, math.nan)
        figures = file.psnr, 100 * file.points / job.area, *mses
        judged = job.tuning == "visual" or options.ssimulacra2 is not None
        extras = file.score if judged else None, file.peak_error, job.no_data, warnings
    if progress:
        progress("done", 1.0)
    return Encoded(file.decoded[0], *figures, file.model, relaxed, trace, *extras)


def encode_without_figures(
    picture: Picture, options: EncodeOptions, progress: Progress | None = None
) -> tuple[bytes, tuple[str, ...]]:
    """Return the same file and warnings. That can spare a decode, and a run of the judge."""
    with use_threads(options.threads):
        _, (file, _, _), warnings = _search(picture, options, Meter(progress))
        data = file.data
    if progress:
        progress("done", 1.0)
    return data, warnings


def _search(
    picture: Picture, options: EncodeOptions, meter: Meter
) -> tuple[Job, _Outcome, tuple[str, ...]]:
    job = Job.of(picture, options, meter)
    meter("mask" if options.error_bound is None else "exact", 0.0)
    try:
        return job, best_file(job, meter), ()
    except TargetError:
        if job.no_data == options.no_data:
            raise
        job = Job.of(picture, options, meter, keep_no_data=False)
        return job, best_file(job, meter), (_NO_ROOM,)


def best_file(job: Job, meter: Meter) -> _Outcome:
    """Return the file, with the relaxed mask and the trace of the route that made them."""
    rival = ExactRival(job)
    meter.begin(1.0 if (few := _must_be_exact(job)) else _ATTEMPT)
    if file := rival.within(math.inf if few else job.most_bytes or 0):
        return file, None, ()
    target, files, relaxed, trace = target_of(job), [], None, tuple[TraceRow, ...]()
    routes = [route for route in ROUTES if route.suits(job)]
    if len(routes) > 1 and not is_small(job):
        meter.begin(_ATTEMPT / 2)
        routes, expected = try_routes(job, target)
        meter.begin(_ATTEMPT)
        if not job.most_bytes and (file := rival.within(_SURELY_SMALLER * expected)):
            return file, None, ()
    for done, route in enumerate(routes):
        meter.begin(1 / (len(routes) - done))
        small = reduced_job(job, target) if route is exchange else job
        if small is not job:
            misjudged = partial(was_misjudged, small)
            files.append(meet_target(route.start(small, target_of(small)), misjudged))
            if not misjudged(files[-1]):
                continue
        search = route.start(job, target)
        files.append(meet_target(search))
        if search.relaxed is not None:
            relaxed, trace = search.relaxed, search.trace
        del search  # Its fields would otherwise outlive it, beside the next route's.
    found = [file for file in files if file]
    best = min(found, key=target.cost) if len(found) > 1 else next(iter(found), None)
    meter.begin(1.0)
    if file := rival.within(best.size if best else job.most_bytes or math.inf):
        return file, None, ()
    if not best:
        raise SolverError("the mask search could not meet the target")
    return best, relaxed, trace


def _must_be_exact(job: Job) -> bool:
    options = job.options
    if not options.chooses_freely or (options.asked_quality or 0) < _EXACT_QUALITY:
        return False
    return has_few_colours(job.pixels, _FEW_COLOURS, with_alpha=options.lossy_alpha)
