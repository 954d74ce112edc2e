"""Masks from the paper's optimisers, or a given one, with GVO and nothing more."""

import math
from collections.abc import Sequence
from copy import copy
from dataclasses import replace

import numpy as np

from inpaintcodec.encoder.candidate import Candidate
from inpaintcodec.encoder.job import Job
from inpaintcodec.encoder.points.draft import PointDraft, fine_step_code
from inpaintcodec.encoder.points.extremes import extreme_file
from inpaintcodec.encoder.points.operators import best_operator, first_model
from inpaintcodec.encoder.rate_control import BITS_ELASTICITY
from inpaintcodec.encoder.routes import Search, exchange
from inpaintcodec.encoder.routes.exchange.masks import Masks
from inpaintcodec.encoder.routes.exchange.search import ExchangeSearch
from inpaintcodec.encoder.routes.exchange.start import Start
from inpaintcodec.encoder.routes.paper.masks import PaperMasks
from inpaintcodec.encoder.targets.base import Target
from inpaintcodec.encoder.targets.density import DensityTarget
from inpaintcodec.errors import TargetError
from inpaintcodec.format.steps import CODES_PER_OCTAVE, STEP_CODES, base_step, code_of
from inpaintcodec.geometry.neighbours import points_of
from inpaintcodec.model import Model
from inpaintcodec.models.choose import inpainter_maker
from inpaintcodec.optimize.values import best_values
from inpaintcodec.options import DEFAULT_EPSILON, DEFAULT_THRESHOLD
from inpaintcodec.runtime.parallel import map_planes

_GUIDE_EFFORT = 2  # Of the quick encode that tells how many points each plane affords.
# The paper's masks beside the guide's: their bits, their error, and their error under TV.
_MORE_BITS, _MORE_ERROR, _MORE_TV_ERROR = 1 / 0.9, 1.3, 1.8
_STEP_FOR_BITS = 1.5  # The step that gives the smallest file, over the one that adds 5% of error.
_SURPLUS = 1.5  # Points for the exchange to choose from, over those that are to stay.


def search_for(job: Job, target: Target) -> Search:
    """Choose between a given mask, the plain pipeline, and the exchange on the paper's masks."""
    options = job.options
    if options.mask is not None:
        return _GivenMask(job, target, options.mask)
    model = Model("laplacian") if options.model == "auto" else first_model(options)
    masks = PaperMasks(job, model)
    if options.plain or model.name == "tv":
        return _Plain(job, target, model, masks)
    points = None
    if options.lambda_ is not None:  # The exchange keeps the density that λ gives.
        points = masks.for_weight(options.lambda_)
        target = DensityTarget(job, 100 * (len(points[0]) + 0.5) / job.area)

    def start(counts: list[float]) -> Start:
        return Start(points or masks.for_counts([_SURPLUS * n for n in counts]), *masks.first)

    rest = replace(job, progress=lambda stage, share: job.progress(stage, 0.9 + share / 10))
    return ExchangeSearch(rest, target, start)


class _Plain(Search):
    """Optimise, binarise, GVO. The multiplier scales the counts of points."""

    multiplier, reach = 1.0, CODES_PER_OCTAVE

    def __init__(self, job: Job, target: Target, model: Model, masks: PaperMasks) -> None:
        self._job, self.target, self._model, self._masks = job, target, model, masks
        # Each round takes as long as the first, and a count is met as well as it can be at once.
        self.rounds = 3 if target.counts_bits else 1
        if target.counts_bits:
            self._counts = _guided_counts(job, target, model)
        elif job.options.lambda_ is None:
            self._counts = target.first_guess(job.forecast)[0]

    def draft(self, multiplier: float) -> PointDraft:
        if (weight := self._job.options.lambda_) is not None:
            points = self._masks.for_weight(weight)
        else:
            scale, most = multiplier**-BITS_ELASTICITY, self._job.area
            points = self._masks.for_counts([min(count * scale, most) for count in self._counts])
        self.relaxed, self.trace = self._masks.first
        return _with_gvo(self._job, self.target, self._model, points)

    def last_resort(self) -> Candidate | None:
        return extreme_file(self._job, self._model, self.target)


class _GivenMask(Search):
    """One mask for every plane. A target can steer only the step."""

    multiplier, rounds, reach = 1.0, 1, STEP_CODES

    def __init__(self, job: Job, target: Target, mask: np.ndarray) -> None:
        self.target, points, model = target, points_of(mask), first_model(job.options)
        if model.name != "tv":
            model = best_operator(job.options, Masks(job, model, [points]).fits[0]).kernels.model
        self._draft = _with_gvo(job, target, model, [points] * len(job.planes))

    def draft(self, multiplier: float) -> PointDraft:
        return self._draft

    def last_resort(self) -> Candidate:
        codes = code_of(self._draft.job.exact_step), STEP_CODES - 1
        raise TargetError(f"this mask {self.target.shortfall(*map(self._draft.quantise, codes))}")


def _with_gvo(job: Job, target: Target, model: Model, masks: Sequence[np.ndarray]) -> PointDraft:
    make_inpainter = inpainter_maker(model, job.shape)

    def fit_plane(plane: int) -> tuple[np.ndarray, float]:
        values = best_values(model, job.planes[plane], masks[plane])
        residual = make_inpainter(masks[plane]).fill(values) - job.planes[plane]
        return values, job.first_plane_mse(residual)

    values, mses = zip(*map_planes(fit_plane, range(len(masks)), job.shape), strict=True)
    colours = job.layout.colour_planes
    step_code = fine_step_code(job, masks, sum(mses[:colours]) * colours * job.visible_area)
    if target.fixed_multiplier:
        step_code = job.distortion.step_code_for(target.fixed_multiplier)
    elif target.counts_bits:
        step_code = code_of(_STEP_FOR_BITS * base_step(step_code))
    optimised = job.effort.optimised_rounding
    return PointDraft(job, model, (masks, values), step_code, optimised, mses[0])


def _guided_counts(job: Job, target: Target, model: Model) -> list[float]:
    """Count the points of a quick run of the exchange, with the Laplacian standing in for TV."""
    options = replace(
        job.options,
        model="laplacian" if model.name == "tv" else model.name,
        epsilon=DEFAULT_EPSILON,
        effort=_GUIDE_EFFORT,
        threshold=DEFAULT_THRESHOLD,
        iterations=None,
    )
    quick = replace(job, options=options, progress=lambda stage, share: None)
    guide = exchange.start(quick, target := copy(target))
    draft, theirs = guide.draft(guide.multiplier), guide.estimates.totals()
    assert draft
    error = theirs.error * (_MORE_TV_ERROR if model.name == "tv" else _MORE_ERROR)
    ours = theirs._replace(error=error, bits=theirs.bits * _MORE_BITS)
    return [
        len(points) * math.exp(target.excess(theirs) - target.excess(ours))
        for points in draft.masks
    ]
