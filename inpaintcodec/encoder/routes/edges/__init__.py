"""The route for depth maps and flat artwork, which stores their edges."""

import math

from inpaintcodec.encoder.candidate import Candidate
from inpaintcodec.encoder.job import Job
from inpaintcodec.encoder.survey import looks_drawn
from inpaintcodec.encoder.targets import Target
from inpaintcodec.picture import Alpha
from inpaintcodec.runtime.limits import MOST_EDGE_PIXELS, check_size

# Peak memory on a 4K screenshot, rounded up.
_BYTES_PER_PIXEL = 230


def suits(job: Job) -> bool:
    """Tell whether it was asked for, or may be chosen and the picture is no plain photograph."""
    options = job.options
    if not options.chooses_freely:
        return options.model == "edges"
    # Its error has no weights, and the routes' files are ranked without a look at lossy alpha.
    if job.focus is not None or job.layout.alpha is Alpha.LOSSY:
        return False
    return job.area <= MOST_EDGE_PIXELS and looks_drawn(job.planes)


def encode(job: Job, target: Target, most_bytes: float = math.inf) -> Candidate | None:
    from inpaintcodec.encoder.routes.edges.search import file_for

    if job.options.model == "edges":
        check_size(*job.shape[::-1], job.area, _BYTES_PER_PIXEL)
    return file_for(job, target, most_bytes)
