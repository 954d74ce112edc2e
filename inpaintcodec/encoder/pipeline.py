"""From a picture to a file, with its figures."""

import math

from inpaintcodec.encoder.candidate import Candidate
from inpaintcodec.encoder.choose_route import best_file
from inpaintcodec.encoder.job import Job
from inpaintcodec.encoder.progress import Meter
from inpaintcodec.encoder.result import Encoded
from inpaintcodec.errors import TargetError
from inpaintcodec.options import EncodeOptions, Progress
from inpaintcodec.picture import Picture
from inpaintcodec.runtime.parallel import use_threads

_NO_ROOM = "the size leaves no room to mark the zeros as no data, so they are not kept"


def encode_picture(
    picture: Picture, options: EncodeOptions, progress: Progress | None = None, *, mse: bool = True
) -> Encoded:
    """Encode one picture. Without ``mse``, the result's MSEs are NaN, and it comes sooner."""
    with use_threads(options.threads):
        job, file, warnings = _search(picture, options, Meter(progress))
        mses = file.mses() if mse else (math.nan, math.nan)
        figures = file.psnr, 100 * file.points / job.area, *mses
        judged = job.tuning == "visual" or options.ssimulacra2 is not None
        extras = file.score if judged else None, file.peak_error, job.no_data, warnings
    if progress:
        progress("done", 1.0)
    relaxed, trace = file.origin
    return Encoded(file.data, *figures, file.model, relaxed, trace, *extras, file.origin.lambda_)


def encode_without_figures(
    picture: Picture, options: EncodeOptions, progress: Progress | None = None
) -> tuple[bytes, tuple[str, ...]]:
    """Return the same file and warnings. That can spare a decode, and a run of the judge."""
    with use_threads(options.threads):
        _, file, warnings = _search(picture, options, Meter(progress))
        data = file.data
    if progress:
        progress("done", 1.0)
    return data, warnings


def _search(
    picture: Picture, options: EncodeOptions, meter: Meter
) -> tuple[Job, Candidate, tuple[str, ...]]:
    job = Job.of(picture, options, meter)
    meter("mask" if options.error_bound is None else "exact", 0.0)
    try:
        return job, best_file(job, meter), ()
    except TargetError:
        if job.no_data == options.no_data:
            raise
        job = Job.of(picture, options, meter, keep_no_data=False)
        return job, best_file(job, meter), (_NO_ROOM,)
