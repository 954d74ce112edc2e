"""The route for depth maps and flat artwork, which stores their edges."""

from inpaintcodec.encoder.job import Job
from inpaintcodec.encoder.routes import Search
from inpaintcodec.encoder.survey import looks_drawn
from inpaintcodec.encoder.targets.base import Target
from inpaintcodec.picture import Alpha
from inpaintcodec.runtime.limits import check_size, memory_bytes

# Peak memory on a 4K screenshot, rounded up.
_BYTES_PER_PIXEL = 230


def suits(job: Job) -> bool:
    """Tell whether it was asked for, or may be chosen and the picture is no plain photograph."""
    options = job.options
    if not options.chooses_freely or options.error_bound is not None:
        return options.model == "edges"
    # Its error has no weights, and the routes' files are ranked without a look at lossy alpha.
    if options.focus is not None or job.layout.alpha is Alpha.LOSSY:
        return False
    memory = memory_bytes()
    return (memory is None or job.area * _BYTES_PER_PIXEL <= memory) and looks_drawn(job.planes)


def start(job: Job, target: Target) -> Search:
    """Return the search for cracks and values."""
    from inpaintcodec.encoder.routes.edges.search import EdgeSearch

    check_size(*job.shape[::-1], job.area, _BYTES_PER_PIXEL)
    return EdgeSearch(job, target)
