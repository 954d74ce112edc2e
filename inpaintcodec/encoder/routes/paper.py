"""The routes beside the default one: the paper's own pipeline, TV, SPPD, λ and a given mask."""

from __future__ import annotations

from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from inpaintcodec.encoder.draft import Draft, rate_for, step_code_for
from inpaintcodec.encoder.job import Job
from inpaintcodec.encoder.operators import first_model, try_other_operators
from inpaintcodec.encoder.refine import refine
from inpaintcodec.encoder.result import Outcome
from inpaintcodec.encoder.routes.paper_masks import PaperMasks
from inpaintcodec.encoder.schedule import expected_points, first_masks
from inpaintcodec.encoder.search import MaskSearch
from inpaintcodec.encoder.targets import (
    DensityTarget,
    PsnrTarget,
    QualityTarget,
    SizeTarget,
    Target,
    Totals,
    step_code_for_error,
)
from inpaintcodec.errors import TargetError
from inpaintcodec.format.neighbours import points_of
from inpaintcodec.format.steps import CODES_AN_OCTAVE, STEP_CODES, base_step, code_of
from inpaintcodec.model import Model
from inpaintcodec.models.choose import inpainter_maker
from inpaintcodec.optimize.start import relaxed_start
from inpaintcodec.optimize.values import best_values
from inpaintcodec.options import DEFAULT_EPSILON, DEFAULT_THRESHOLD
from inpaintcodec.runtime.parallel import map_planes

_GUIDE_EFFORT = 2  # Of the quick encode that tells how many points each plane affords.
# The paper's masks beside the guide's. They take more bits a point, and leave more error.
_POINTS_FOR_A_SIZE, _POINTS_FOR_A_PSNR, _TV_POINTS_FOR_A_PSNR = 0.9, 1.3, 1.8
_STEP_FOR_BITS = 1.5  # The step that gives the smallest file, over the one that adds 5% of error.
_ROUNDS = 3  # Searches for a mask at most. Each takes as long as the first.
_REACH = CODES_AN_OCTAVE  # A miss that needs a step further from the best is the mask's to correct.
_DECIBELS_A_DOUBLING = 3.5  # What twice the points add: less on textures, more on smooth pictures.
_SURPLUS = 1.5  # Points for the exchange to choose from, over those that are to stay.


class _Fit(NamedTuple):
    """Masks with their best values, the first plane's MSE and the colour planes' squared error."""

    draft: Draft
    mse: float
    error: float

    @property
    def rate(self) -> float:
        """The squared error that a bit is worth on this mask."""
        return rate_for(_STEP_FOR_BITS * base_step(self.finely().step_code))

    def land(self, target: Target, reach: int) -> tuple[Outcome | None, bool]:
        """Choose the step. Say also whether the file is near the target."""
        totals = Totals(self.error, 0.0, len(self.draft.masks[0]))
        landing = target.land(self.draft, totals, target.fixed_rate or self.rate, reach)
        if landing.step_code is None:
            return None, False
        return Outcome(self.draft, landing.step_code, self.mse), landing.near

    def finely(self) -> Outcome:
        """Choose the step at which rounding adds about 5% to the error."""
        return Outcome(self.draft, step_code_for_error(self.draft, self.error), self.mse)


def paper_outcome(job: Job, target: Target) -> Outcome:
    """Choose the masks, values and step. With ``lambda_``, ``target`` is not used."""
    options = job.options
    if options.mask is not None:
        return _for_given_mask(job, target, options.mask)
    model = Model("laplacian") if options.model == "auto" else first_model(options)
    masks = PaperMasks(job, model)
    if not options.plain and model.name != "tv":
        outcome = _exchanged(job, target, masks)
    elif options.lambda_ is not None:
        outcome = _fit(job, model, masks.for_weight(options.lambda_)).finely()
    elif isinstance(target, DensityTarget):
        outcome = _fit(job, model, masks.for_counts(expected_points(job, target)[0])).finely()
    else:
        outcome = _for_size_or_psnr(job, target, model, masks)
    return masks.annotate(outcome)


def _fit(job: Job, model: Model, masks: Sequence[np.ndarray]) -> _Fit:
    """Optimise the grey values."""
    make_inpainter = inpainter_maker(model, job.shape)

    def fit_plane(plane: int) -> tuple[np.ndarray, float]:
        values = best_values(model, job.planes[plane], masks[plane])
        residual = make_inpainter(masks[plane]).fill(values) - job.planes[plane]
        return values, job.first_plane_mse(residual)

    values, mses = zip(*map_planes(fit_plane, range(len(masks)), job.shape), strict=True)
    colours = job.layout.colour_planes
    draft = Draft(job, model, masks, values, job.effort.careful_rounding)
    return _Fit(draft, mses[0], sum(mses[:colours]) * colours * job.visible_area)


def _exchanged(job: Job, target: Target, masks: PaperMasks) -> Outcome:
    """Let the exchange improve the optimiser's masks. With λ it keeps their density."""
    if job.options.lambda_ is not None:
        points = masks.for_weight(job.options.lambda_)
        target = DensityTarget(job, 100 * (len(points[0]) + 0.5) / job.area)
        rate = expected_points(job, target)[1]
    else:
        counts, rate = expected_points(job, target)
        points = masks.for_counts([_SURPLUS * count for count in counts])
    progress = job.progress
    rest = replace(job, progress=lambda stage, share: progress(stage, 0.9 + share / 10))
    return refine(rest, target, points, rate)


def _for_size_or_psnr(job: Job, target: Target, model: Model, masks: PaperMasks) -> Outcome:
    """Take the count of points from a quick encode, and correct it until the step can land."""
    counts = np.array([len(points) for points in _guide(job, target, model).draft.masks], float)
    if isinstance(target, SizeTarget):
        counts *= _POINTS_FOR_A_SIZE
    elif isinstance(target, PsnrTarget):
        counts *= _TV_POINTS_FOR_A_PSNR if model.name == "tv" else _POINTS_FOR_A_PSNR
    fits = []
    for _ in range(_ROUNDS):
        fits.append(fit := _fit(job, model, masks.for_counts(counts.tolist())))
        outcome, near = fit.land(target, _REACH)
        if outcome and near:
            return outcome
        target = target.after_miss()
        counts = np.minimum(counts * _correction(fit, target), job.area)
    return _best_of(fits, target)


def _best_of(fits: Sequence[_Fit], target: Target) -> Outcome:
    """Let the step go as far as it must. The extremes serve where no mask can."""
    model = fits[0].draft.model
    landed = [outcome for fit in fits if (outcome := fit.land(target, STEP_CODES)[0])]
    if isinstance(target, SizeTarget):
        landed.append(target.last_resort(model))
        return max(landed, key=lambda outcome: outcome.draft.finish(outcome.step_code).psnr)
    if not landed:
        return target.last_resort(model)
    return min(landed, key=lambda outcome: outcome.draft.quantise(outcome.step_code).size)


def _guide(job: Job, target: Target, model: Model) -> Outcome:
    """Encode quickly by the default route, with the Laplacian standing in for TV."""
    options = replace(
        job.options,
        model="laplacian" if model.name == "tv" else model.name,
        epsilon=DEFAULT_EPSILON,
        effort=_GUIDE_EFFORT,
        threshold=DEFAULT_THRESHOLD,
    )
    quick = replace(job, options=options, progress=lambda stage, share: None)
    counts, rate = expected_points(quick, target)
    iterations = quick.effort.start_iterations
    starts = first_masks(
        quick,
        counts,
        lambda plane, density: relaxed_start(
            job.planes[plane], density, iterations, DEFAULT_THRESHOLD
        ),
    )
    return refine(quick, copy(target), starts, rate)


def _correction(fit: _Fit, target: Target) -> float:
    """Return the factor on the points that would meet the target at the step that suits it."""
    draft, rate = fit.draft, fit.rate
    if isinstance(target, SizeTarget):
        fixed = len(draft.job.alpha_section) + len(draft.job.metadata_section)
        return (target.size - fixed) / (draft.quantise(step_code_for(rate)).size - fixed)
    assert isinstance(target, PsnrTarget)
    missing = target.psnr - draft.finish(step_code_for(rate)).psnr
    return 2 ** min(max(missing / _DECIBELS_A_DOUBLING, -2), 2)


def _for_given_mask(job: Job, target: Target, mask: np.ndarray) -> Outcome:
    """Use one mask for every plane. A target can then steer only the step."""
    masks, model = [points_of(mask)] * len(job.planes), first_model(job.options)
    if model.name != "tv":
        search = MaskSearch(job, target, model, masks, 0.0)
        try_other_operators(search)
        model = search.model
    fit = _fit(job, model, masks)
    if isinstance(target, QualityTarget) and job.options.quality is None:
        return fit.finely()
    outcome, _ = fit.land(target, STEP_CODES)
    if outcome is None:
        raise TargetError(_miss(fit.draft, target))
    return outcome


def _miss(draft: Draft, target: Target) -> str:
    if isinstance(target, SizeTarget):
        least = draft.quantise(STEP_CODES - 1).size
        return f"this mask does not fit in {target.size} bytes; it needs about {least} at least"
    best = draft.finish(code_of(draft.job.exact_step)).psnr
    return f"this mask reaches {best:.2f} dB at best, which is below the target"
