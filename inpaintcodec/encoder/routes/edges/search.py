"""Stored edges at a given multiplier."""

from collections.abc import Callable
from copy import copy

from inpaintcodec.encoder.candidate import Candidate
from inpaintcodec.encoder.crops import crops, is_small
from inpaintcodec.encoder.job import Job
from inpaintcodec.encoder.routes import Search
from inpaintcodec.encoder.routes.edges.sketch import REACH, Sketch, Subject, step_code_for
from inpaintcodec.encoder.targets.base import Target
from inpaintcodec.errors import TargetError

# Where the search starts, for each plane: about 45 dB on a depth map.
_FIRST_MULTIPLIER = 100.0
# So high that nothing is worth a bit, and so low that anything is.
_ENDS = (1e9, 0.0)
# Cracks change little with the multiplier, so the size follows it less than that of points does.
_SIZE_ELASTICITY = 0.22
# Landing on a size takes most of a low effort's time, so up to this one it may be this far below.
_HASTY_EFFORT, _HASTY_TOLERANCE = 4, 0.009
# Flat regions of a few colours can be cheaper at a far finer step, which keeps their palette.
_MUCH_FINER = 1 / 64
# Each stage is shown as this share of the work that is left, as their number is not known.
_STAGE = 0.15


class EdgeSearch(Search):
    """Sketches of the hard or the soft reading of a picture, whichever is cheaper at first."""

    rounds, reach = 10, REACH

    def __init__(self, job: Job, target: Target) -> None:
        self._job, self.target = job.unweighted(), target
        self._subject: Subject | None = None
        self.multiplier = target.fixed_multiplier or _FIRST_MULTIPLIER * len(job.planes)
        if job.most_bytes:
            self.elasticity = _SIZE_ELASTICITY
            if job.options.effort <= _HASTY_EFFORT:
                self.target = copy(target)
                self.target.tolerance = max(target.tolerance, _HASTY_TOLERANCE)
        self._tried: set[int] = set()
        self._left = 1.0

    def draft(self, multiplier: float) -> Sketch | None:
        if (code := step_code_for(self._job, multiplier)) in self._tried:
            return None
        self._tried.add(code)
        if not self._subject and not is_small(self._job):
            self._subject = Subject(self._job, self._is_soft(multiplier), self._show)
        if self._subject:
            sketch = Sketch(self._subject, code)
        else:
            readings = _both_readings(self._job, multiplier, self._show)
            sketch = min(readings, key=lambda one: one.natural.cost)
            self._subject = sketch.subject
        if self._job.most_bytes and sketch.is_flat:
            finer = Sketch(self._subject, step_code_for(self._job, multiplier * _MUCH_FINER))
            return finer if finer.natural.size < sketch.natural.size else sketch
        return sketch

    def last_resort(self) -> Candidate | None:
        if self._job.options.chooses_freely:
            return None
        end = _ENDS[self.target.slack_per_bits > 0]
        file = Sketch(Subject(self._job, False, self._show), step_code_for(self._job, end)).natural
        if self.target.slack(file) < 0:
            raise TargetError(f"a file of edges {self.target.shortfall(file, file)}")
        return file

    def _is_soft(self, multiplier: float) -> bool:
        saving = 0.0
        for crop, count in crops(self._job, effort=1):
            # A crop of a 16-bit picture has a scale of its own.
            scale = (self._job.layout.sample_scale / crop.layout.sample_scale) ** 2
            hard, soft = _both_readings(crop, multiplier * scale, lambda stage: None)
            saving += count * (hard.natural.cost - soft.natural.cost) / scale
        return saving > 0

    def _show(self, stage: str) -> None:
        self._job.progress(stage, 1 - self._left)
        self._left *= 1 - _STAGE


def _both_readings(job: Job, multiplier: float, show: Callable[[str], None]) -> list[Sketch]:
    code = step_code_for(job, multiplier)
    return [Sketch(Subject(job, soft, show), code) for soft in (False, True)]
