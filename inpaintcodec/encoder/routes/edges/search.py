"""Stored edges at a given multiplier."""

from inpaintcodec.encoder.job import Job
from inpaintcodec.encoder.routes import Search
from inpaintcodec.encoder.routes.edges.sketch import Sketch, Subject, step_code_for
from inpaintcodec.encoder.targets.base import Target

# Where the search starts, for each plane: about 45 dB on a depth map.
_FIRST_MULTIPLIER = 100.0


class EdgeSearch(Search):
    """Sketches of the hard or the soft reading of a picture, whichever is cheaper at first."""

    # A new step costs nearly as much as new cracks, and does less good.
    rounds, reach = 10, 0

    def __init__(self, job: Job, target: Target) -> None:
        self._job, self.target = job.untuned(), target
        self._subject: Subject | None = None
        self.multiplier = target.fixed_multiplier or _FIRST_MULTIPLIER * len(job.planes)
        self._tried: set[int] = set()

    def draft(self, multiplier: float) -> Sketch | None:
        if (code := step_code_for(self._job, multiplier)) in self._tried:
            return None
        self._tried.add(code)
        if self._subject:
            return Sketch(self._subject, code)
        sketches = (Sketch(Subject(self._job, soft), code) for soft in (False, True))
        sketch = min(sketches, key=lambda sketch: sketch.natural.cost)
        self._subject = sketch.subject
        return sketch
