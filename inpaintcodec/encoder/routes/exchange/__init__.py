"""The default route: a few iPiano iterations give a mask, and the exchange improves it."""

import time

import numpy as np

from inpaintcodec.encoder.forecast import Forecast
from inpaintcodec.encoder.job import Job
from inpaintcodec.encoder.result import TraceRow
from inpaintcodec.encoder.routes.exchange.search import ExchangeSearch
from inpaintcodec.encoder.targets.base import Target
from inpaintcodec.format.neighbours import points_of
from inpaintcodec.optimize.start import relaxed_start
from inpaintcodec.runtime.parallel import map_planes


def suits(job: Job) -> bool:
    """It takes any picture, unless the paper's own route was asked for."""
    return not job.options.follows_paper


def start(job: Job, target: Target) -> ExchangeSearch:
    """Binarise relaxed masks that are denser than the forecast, for the exchange to thin out."""
    iterations, threshold = (
        job.options.iterations or job.effort.start_iterations,
        job.options.threshold,
    )
    started, trace, first_relaxed = time.perf_counter(), [], np.ones(job.shape, np.float32)
    counts, multiplier = target.first_guess(Forecast(job.planes))

    def record(iteration: int, energy: float, density: float) -> None:
        trace.append(TraceRow(iteration, energy, density, time.perf_counter() - started))

    def first_mask(plane: int) -> np.ndarray:
        nonlocal first_relaxed
        if (density := counts[plane] / job.area) >= 1:
            return points_of(np.ones(job.shape, np.bool_))
        density = min(density * (1 + (job.effort.surplus - 1) * (1 - density) ** 4), 1.0)
        listener = None if plane else record
        relaxed = relaxed_start(job.planes[plane], density, iterations, threshold, listener)
        if plane == 0:
            first_relaxed = relaxed
        mask = relaxed > threshold
        mask.flat[relaxed.argmax()] = True  # A plane needs one point, however high the threshold.
        return points_of(mask)

    masks = map_planes(first_mask, range(len(job.planes)), job.shape, in_pairs=True)
    search = ExchangeSearch(job, target, masks, multiplier)
    search.relaxed, search.trace = first_relaxed, tuple(trace)
    return search
