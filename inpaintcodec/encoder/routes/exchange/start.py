"""First masks that are denser than the forecast, for the exchange to thin out."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from inpaintcodec.encoder.job import Job
from inpaintcodec.encoder.result import Origin, Tracer
from inpaintcodec.geometry.neighbours import points_of
from inpaintcodec.optimize.start import relaxed_start
from inpaintcodec.runtime.parallel import map_planes

# A sparse plane's points cost little time and are the hardest to place, so it gets more to choose
# from: this density, but at most so many times its own.
_SPARE_DENSITY, _SPARE_SHARE = 2.5e-3, 3.0
# A few iterations may empty a smooth region, so up to this share more points lie on a lattice.
_LATTICE_SHARE = 0.15

Start = tuple[list[np.ndarray], Origin]
FirstMasks = Callable[[Job, Sequence[float]], Start]
"""Gives each plane's points, from the counts that are expected to stay."""


def quick_start(job: Job, counts: Sequence[float]) -> Start:
    """Run a few iPiano iterations on each plane, and binarise."""
    iterations = job.options.iterations or job.effort.start_iterations
    threshold = job.options.threshold
    tracer, first_relaxed = Tracer(job.layout.colour_planes), []

    def first_mask(plane: int) -> np.ndarray:
        if (density := counts[plane] / job.area) >= 1:
            relaxed = np.ones(job.shape, np.float32)
        else:
            spare = min(_SPARE_DENSITY, _SPARE_SHARE * density)
            density = min(density * (1 + (job.effort.surplus - 1) * (1 - density) ** 4) + spare, 1)
            work = iterations, threshold, None if plane else tracer, job.distortion.importance
            relaxed = relaxed_start(job.planes[plane], density, *work)
        if plane == 0:
            first_relaxed.append(relaxed)
        mask = (relaxed > threshold) | (counts[plane] >= job.area)
        gap = 1 << math.ceil(math.log2(_LATTICE_SHARE * density) / -2)
        mask[::gap, ::gap] = True
        mask.flat[relaxed.argmax()] = True  # A plane needs one point, however high the threshold.
        return points_of(mask)

    masks = map_planes(first_mask, range(len(job.planes)), job.shape)
    return masks, Origin(first_relaxed[0], tuple(tracer.rows))
