"""Masks from the paper's optimisers, or a given one, with GVO and nothing more."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from inpaintcodec.encoder.candidate import Candidate
from inpaintcodec.encoder.controller import Search, fit_step, meet_target
from inpaintcodec.encoder.job import Job
from inpaintcodec.encoder.points.draft import PointDraft, PointFile, fine_step_code
from inpaintcodec.encoder.points.extremes import extreme_file
from inpaintcodec.encoder.points.operators import best_operator, first_model
from inpaintcodec.encoder.result import Origin
from inpaintcodec.encoder.routes import exchange
from inpaintcodec.encoder.routes.exchange.start import Start
from inpaintcodec.encoder.routes.paper.masks import PaperMasks
from inpaintcodec.encoder.targets import Density, Size, Target
from inpaintcodec.errors import TargetError
from inpaintcodec.format.steps import CODES_PER_OCTAVE, STEP_CODES, base_step, code_of
from inpaintcodec.geometry.neighbours import points_of
from inpaintcodec.model import Model
from inpaintcodec.models.choose import inpainter_maker
from inpaintcodec.optimize.gvo import GreyValues
from inpaintcodec.optimize.values import best_values
from inpaintcodec.options import DEFAULT_EPSILON, DEFAULT_THRESHOLD, no_progress
from inpaintcodec.runtime.parallel import map_planes

_GUIDE_EFFORT = 3  # Of the quick encode that tells how many points each plane affords.
# The paper's points over the guide's: at a size, at a fidelity, and at a fidelity under TV.
_AT_A_SIZE, _AT_A_FIDELITY, _TV_AT_A_FIDELITY = 0.9, 1.3, 1.8
_STEP_FOR_BITS = 1.5  # The step that gives the smallest file, over the one that adds 5% of error.
_SURPLUS = 1.5  # Points for the exchange to choose from, over those that are to stay.


def file_for(job: Job, target: Target) -> Candidate | None:
    """Choose between a given mask, the plain pipeline, and the exchange on the paper's masks."""
    options = job.options
    model = Model("laplacian") if options.model == "auto" else first_model(options)
    is_plain = options.plain or model.name == "tv"
    if options.mask is not None:
        points = points_of(options.mask)
        if not is_plain:  # Fit the operator to the mask, as far as the options leave it free.
            fit = GreyValues(job.distortion.kernels(first_model(options)), job.planes[0], points)
            model = best_operator(options, fit.solve(job.effort.tolerance)).kernels.model
        return _with_given_mask(job, target, model, points)
    masks = PaperMasks(job, model)
    if is_plain:
        search = _Plain(job, target, model, masks)
        return meet_target(lambda _: search, target) or extreme_file(job, model, target)
    found = None
    if options.lambda_ is not None:  # The exchange keeps the density that λ gives.
        found = masks.for_weight(options.lambda_)
        target = Density(points=len(found[0]))

    def first_masks(job: Job, counts: Sequence[float]) -> Start:
        return found or masks.for_counts([_SURPLUS * n for n in counts]), masks.origin

    rest = replace(job, progress=lambda stage, share: job.progress(stage, 0.9 + share / 10))
    return exchange.encode(rest, target, first_masks=first_masks)


class _Plain(Search):
    """Optimise, binarise, GVO. The multiplier scales the counts of points."""

    reach = CODES_PER_OCTAVE

    def __init__(self, job: Job, target: Target, model: Model, masks: PaperMasks) -> None:
        self._job, self._target, self._model, self._masks = job, target, model, masks
        # Each round takes as long as the first, and a count is met as well as it can be at once.
        self.rounds = 3 if target.counts_bits else 1
        if target.counts_bits:
            self._counts = _guided_counts(job, target, model)
        elif target.points:
            self._counts = job.forecast.counts_with(target.points)[1]

    def draft(self, multiplier: float) -> PointDraft:
        if (weight := self._job.options.lambda_) is not None:
            points = self._masks.for_weight(weight)
        else:
            scale, most = (multiplier / self._target.multiplier) ** -Size.slope, self._job.area
            points = self._masks.for_counts([min(count * scale, most) for count in self._counts])
        return _with_gvo(self._job, self._target, self._model, points, self._masks.origin)


def _with_given_mask(job: Job, target: Target, model: Model, points: np.ndarray) -> Candidate:
    """Use one mask for every plane. A target can steer only the step."""
    draft = _with_gvo(job, target, model, [points] * len(job.planes), Origin())
    if file := fit_step(target, draft, STEP_CODES):
        return file
    codes = code_of(job.exact_step), STEP_CODES - 1
    raise TargetError(f"this mask {target.shortfall(*map(draft.quantise, codes))}")


def _with_gvo(
    job: Job, target: Target, model: Model, masks: Sequence[np.ndarray], origin: Origin
) -> PointDraft:
    make_inpainter = inpainter_maker(model, job.shape)

    def fit_plane(plane: int) -> tuple[np.ndarray, float]:
        values = best_values(model, job.planes[plane], masks[plane])
        residual = make_inpainter(masks[plane]).fill(values) - job.planes[plane]
        return values, job.first_plane_mse(residual)

    values, mses = zip(*map_planes(fit_plane, range(len(masks)), job.shape), strict=True)
    colours = job.layout.colour_planes
    step_code = fine_step_code(job, masks, sum(mses[:colours]) * colours * job.visible_area)
    if target.counts_bits and not target.slope:
        step_code = job.distortion.step_code_for(target.multiplier / job.unit)
    elif target.counts_bits:
        step_code = code_of(_STEP_FOR_BITS * base_step(step_code))
    return PointDraft(job, model, (masks, values), step_code, mses[0], origin=origin)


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
    quick = replace(job, options=options, progress=no_progress)
    guide = exchange.encode(quick, target)
    assert isinstance(guide, PointFile)
    at_a_fidelity = _TV_AT_A_FIDELITY if model.name == "tv" else _AT_A_FIDELITY
    factor = _AT_A_SIZE if target.slope > 0 else at_a_fidelity if target.slope < 0 else 1.0
    return [factor * len(points) for points in guide.masks]
