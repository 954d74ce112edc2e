"""The route for depth maps and flat artwork, which stores their edges.

Importing this package loads no kernel, so photographs pay only for ``suits_edges``.
"""

import numpy as np

from inpaintcodec.encoder.job import Job
from inpaintcodec.encoder.result import Encoded
from inpaintcodec.encoder.targets import Target
from inpaintcodec.picture import Alpha
from inpaintcodec.runtime.limits import memory_bytes

# The route takes about a minute on a colour picture of this size, which holds 1920 x 1080.
_MOST_PIXELS = 1 << 21
_BYTES_PER_PIXEL = 800
_SAMPLED_LINES = 48
# The share of pixels that hold the picture's changes. Higher lets more photographs try the route.
_WIDEST_SPREAD = 0.08


def suits_edges(job: Job) -> bool:
    """Tell, from a few rows and columns, whether the picture changes mostly in a few jumps."""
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


def encode_with_edges(job: Job, target: Target) -> Encoded | None:
    """Return a file that meets a size, PSNR or quality target, or None if this route has none."""
    from inpaintcodec.encoder.routes.edges.search import search  # Its kernels are slow to load.

    return search(job, target)
