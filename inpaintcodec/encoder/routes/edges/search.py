"""Stored edges at a given multiplier."""

from collections.abc import Callable
from dataclasses import replace

from inpaintcodec.encoder.candidate import Candidate
from inpaintcodec.encoder.controller import Search, meet_target
from inpaintcodec.encoder.crops import crops, is_small
from inpaintcodec.encoder.job import Job
from inpaintcodec.encoder.routes.edges.draft import REACH, EdgeDraft, EdgeInput, step_code_for
from inpaintcodec.encoder.targets import Target
from inpaintcodec.errors import TargetError

# Where the search starts, for each plane: about 45 dB on a depth map.
_FIRST_MULTIPLIER = 100.0
# The multipliers of the smallest file, where nothing is worth a bit, and of the best one.
_ENDS = (1e9, 0.0)
# Cracks change little with the multiplier, so the size follows it less than that of points does.
_SIZE_RESPONSIVENESS = 0.44
# Up to this effort, landing on a size would take most of the time.
_HASTY_EFFORT = 4
# At those efforts, a file may be this fraction below the size.
_HASTY_WINDOW = 0.027
# Flat regions of a few colours can be cheaper at a far finer step, which keeps their palette.
_MUCH_FINER = 1 / 64
# Each stage is shown as this share of the work that is left, as their number is not known.
_STAGE = 0.15


def file_for(job: Job, target: Target, most_bytes: float) -> Candidate | None:
    search = EdgeSearch(job)
    if target.slope:  # The forecast is of points, which follow edges poorly.
        first = _FIRST_MULTIPLIER * len(job.planes) / job.plain_multiplier(1.0)
        first = min(max(first, target.least_multiplier), target.most_multiplier)
        target = replace(target, multiplier=first)
    if job.most_bytes and job.options.effort <= _HASTY_EFFORT:
        target = replace(target, window=max(target.window, _HASTY_WINDOW))
    file = meet_target(lambda _: search, target, most_bytes)
    if file or job.options.chooses_freely:
        return file
    plain = job.unweighted()
    code = step_code_for(plain, _ENDS[target.slope < 0])
    file = EdgeDraft(EdgeInput(plain, False, lambda stage: None), code).natural
    if target.slack(file) < 0:
        raise TargetError(f"a file of edges {target.shortfall(file, file)}")
    return file


class EdgeSearch(Search):
    """Drafts with or without anti-aliasing, whichever is cheaper at the first multiplier."""

    rounds, reach = 10, REACH

    def __init__(self, job: Job) -> None:
        self._job, self._to_plain = job.unweighted(), job.plain_multiplier
        self._input: EdgeInput | None = None
        self.responsiveness = _SIZE_RESPONSIVENESS if job.most_bytes else 1.0
        self._tried: set[int] = set()
        self._left = 1.0

    def draft(self, multiplier: float) -> EdgeDraft | None:
        multiplier = self._to_plain(multiplier)
        if (code := step_code_for(self._job, multiplier)) in self._tried:
            return None
        self._tried.add(code)
        if not self._input and not is_small(self._job):
            self._input = EdgeInput(self._job, self._is_soft(multiplier), self._show)
        if self._input:
            draft = EdgeDraft(self._input, code)
        else:
            drafts = _hard_and_soft(self._job, multiplier, self._show)
            draft = min(drafts, key=lambda one: one.natural.cost)
            self._input = draft.input
        if self._job.most_bytes and draft.is_flat:
            finer = EdgeDraft(self._input, step_code_for(self._job, multiplier * _MUCH_FINER))
            return finer if finer.natural.size < draft.natural.size else draft
        return draft

    def _is_soft(self, multiplier: float) -> bool:
        saving = 0.0
        for crop, count in crops(self._job, effort=1):
            # A crop of a 16-bit picture has a scale of its own.
            scale = (self._job.layout.sample_scale / crop.layout.sample_scale) ** 2
            hard, soft = _hard_and_soft(crop, multiplier * scale, lambda stage: None)
            saving += count * (hard.natural.cost - soft.natural.cost) / scale
        return saving > 0

    def _show(self, stage: str) -> None:
        self._job.progress(stage, 1 - self._left)
        self._left *= 1 - _STAGE


def _hard_and_soft(job: Job, multiplier: float, show: Callable[[str], None]) -> list[EdgeDraft]:
    code = step_code_for(job, multiplier)
    return [EdgeDraft(EdgeInput(job, soft, show), code) for soft in (False, True)]
