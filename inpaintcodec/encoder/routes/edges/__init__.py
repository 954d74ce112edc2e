"""The route for depth maps and flat artwork, which stores their edges."""

import numpy as np

from inpaintcodec.encoder.job import Job
from inpaintcodec.encoder.routes import Search
from inpaintcodec.encoder.targets.base import Target
from inpaintcodec.picture import Alpha
from inpaintcodec.runtime.limits import memory_bytes

# The route takes about a minute on a colour picture of this size, which holds 1920 x 1080.
_MOST_PIXELS = 1 << 21
_BYTES_PER_PIXEL = 800
_SAMPLED_LINES = 48
# The share of pixels that hold the picture's changes. Higher lets more photographs try the route.
_WIDEST_SPREAD = 0.08
# The share of the work that is shown as done while this route runs, as few pictures take it.
_STARTS = 0.99


def suits(job: Job) -> bool:
    """Tell, from a few rows and columns, whether the picture changes mostly in a few jumps."""
    options = job.options
    if not options.chooses_freely or options.error_bound is not None:
        return options.model == "edges"
    if job.options.focus is not None:  # Its error has no weights.
        return False
    # The routes are compared by PSNR, which does not see what happens to a lossy alpha plane.
    if job.area > _MOST_PIXELS or job.layout.alpha is Alpha.LOSSY:
        return False
    if spread_of_changes(job.planes) > _WIDEST_SPREAD:
        return False
    memory = memory_bytes()
    return memory is None or job.area * _BYTES_PER_PIXEL <= memory


def spread_of_changes(planes: list[np.ndarray]) -> float:
    """Return mean(d)² / mean(d²) over the distances d between neighbours; 1 if all are zero.

    If a share s of the neighbours differ by the same amount and the rest not at all, this is s.
    """
    distances = []
    for views in (planes, [plane.T for plane in planes]):
        stride = -(-len(views[0]) // _SAMPLED_LINES)
        changes = [np.diff(view[stride // 2 :: stride].astype(np.float64)) for view in views]
        distances.append(np.sqrt(np.square(changes).sum(axis=0)).ravel())
    sample = np.concatenate(distances)
    return float(sample.mean() ** 2 / np.square(sample).mean()) if sample.any() else 1.0


def start(job: Job, target: Target) -> Search:
    """Return the search for cracks and values."""
    from inpaintcodec.encoder.routes.edges.search import EdgeSearch

    job.progress("edges", _STARTS)
    return EdgeSearch(job, target)
