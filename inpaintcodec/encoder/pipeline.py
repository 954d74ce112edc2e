"""The encoding pipeline: relaxed mask, threshold, exchange, GVO, quantisation, entropy coding."""

import time
from dataclasses import replace

import numpy as np

from inpaintcodec.encoder.extremes import smallest_outcome
from inpaintcodec.encoder.job import Job
from inpaintcodec.encoder.operators import first_model
from inpaintcodec.encoder.refine import refine
from inpaintcodec.encoder.result import Encoded, Outcome, TraceRow
from inpaintcodec.encoder.routes.edges import encode_with_edges, suits_edges
from inpaintcodec.encoder.schedule import expected_points, first_masks
from inpaintcodec.encoder.targets import SizeTarget, Target, target_of
from inpaintcodec.errors import TargetError
from inpaintcodec.models.choose import inpainter_maker
from inpaintcodec.optimize.start import relaxed_start
from inpaintcodec.options import EncodeOptions, Progress
from inpaintcodec.picture import Picture
from inpaintcodec.runtime.parallel import together, use_threads

# The share of the work that is shown as done while stored edges are tried, as few pictures do.
_EDGES_START = 0.99


def encode_picture(
    picture: Picture, options: EncodeOptions, progress: Progress | None = None, *, mse: bool = True
) -> Encoded:
    """Encode one picture. Without ``mse``, the result's MSEs may be NaN, and it comes sooner."""
    with use_threads(options.threads):
        job = replace(Job.of(picture, options, progress), reports_mse=mse)
        job.progress("mask", 0.0)
        encoded = _best_file(job)
    job.progress("done", 1.0)
    return encoded


def _best_file(job: Job) -> Encoded:
    """For ``auto``, try stored edges too where the picture looks like a drawing or a depth map."""
    encoded, options = _report(job, find_outcome(job)), job.options
    if options.model != "auto" or _follows_paper(options) or not suits_edges(job):
        return encoded
    job.progress("edges", _EDGES_START)
    target = target_of(job)
    rival = encode_with_edges(replace(job, progress=lambda stage, share: None), target)
    if rival is None or target.cost(rival) >= target.cost(encoded):
        return encoded
    return replace(rival, relaxed=encoded.relaxed, trace=encoded.trace)


def find_outcome(job: Job) -> Outcome:
    """Choose the masks, values and step by the route that the options ask for."""
    target = target_of(job)
    if isinstance(target, SizeTarget):
        _check_size(job, target.size)
    if _follows_paper(job.options):
        from inpaintcodec.encoder.routes.paper import paper_outcome  # Its kernels are slow to load.

        return paper_outcome(job, target)
    return _fast_outcome(job, target)


def _follows_paper(options: EncodeOptions) -> bool:
    given = options.mask is not None or options.lambda_ is not None
    return given or options.plain or options.model == "tv" or options.optimizer == "sppd"


def _fast_outcome(job: Job, target: Target) -> Outcome:
    iterations = job.options.iterations or job.effort.start_iterations
    started, trace, first_relaxed = time.perf_counter(), [], []

    def record(iteration: int, energy: float, density: float) -> None:
        trace.append(TraceRow(iteration, energy, density, time.perf_counter() - started))

    def relax(plane: int, density: float) -> np.ndarray:
        listener = None if plane else record
        relaxed = relaxed_start(
            job.planes[plane], density, iterations, job.options.threshold, listener
        )
        if plane == 0:
            first_relaxed.append(relaxed)
        return relaxed

    points, rate = expected_points(job, target)
    outcome = refine(job, target, first_masks(job, points, relax), rate)
    relaxed = first_relaxed[0] if first_relaxed else np.ones(job.shape, np.float32)
    return replace(outcome, relaxed=relaxed, trace=tuple(trace))


def _check_size(job: Job, size: int) -> None:
    smallest = smallest_outcome(job, first_model(job.options))
    least = smallest.draft.quantise(smallest.step_code).size
    if size < least:
        raise TargetError(
            f"no file of this picture fits in {size} bytes; the smallest that works is {least}"
        )


def _report(job: Job, outcome: Outcome) -> Encoded:
    draft, plane = outcome.draft, job.planes[0]
    points = draft.masks[0]

    def without_gvo() -> float:
        if not job.reports_mse:
            return np.nan
        filled = inpainter_maker(draft.model, job.shape)(points).fill(
            plane[*points.T].astype(float)
        )
        filled -= plane
        return job.first_plane_mse(filled)

    finished, mse_mask = together(lambda: draft.finish(outcome.step_code), without_gvo)
    return Encoded(
        data=finished.data,
        psnr=finished.psnr,
        density=100 * len(points) / job.area,
        mse_mask=mse_mask,
        mse_gvo=outcome.mse_gvo,
        model=draft.model.name,
        relaxed=outcome.relaxed,
        trace=outcome.trace,
    )
