"""Fixed masks and ideal values, which become a file once a quantiser step is chosen."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial

import numpy as np

from inpaintcodec.decoder.planes import fill_planes, inpainter_for, prior_changes
from inpaintcodec.encoder.candidate import Candidate, Draft, merit_of
from inpaintcodec.encoder.distortion import TYPICAL_EIGENVALUE
from inpaintcodec.encoder.job import Job
from inpaintcodec.encoder.points.quantise import Gram, estimate_gram, improve_rounding
from inpaintcodec.encoder.points.step_fit import fit_step_map
from inpaintcodec.encoder.result import Origin
from inpaintcodec.format.container import Contents, pack
from inpaintcodec.format.points.masks import encode_masks
from inpaintcodec.format.points.values import CodedValues, ValueCoder
from inpaintcodec.format.prior.filter import FULL_STRENGTH, STRONGEST, strengthen
from inpaintcodec.format.step_map import StepMap, encode_step_map
from inpaintcodec.format.steps import LARGEST_VALUE, base_step, code_of
from inpaintcodec.geometry.neighbours import cell_areas
from inpaintcodec.model import Model
from inpaintcodec.models.choose import inpainter_maker
from inpaintcodec.models.linear import shifts_of
from inpaintcodec.optimize.gvo import GreyValues, Kernels
from inpaintcodec.runtime.cached import cached_property
from inpaintcodec.runtime.parallel import map_planes, thread_map, together
from inpaintcodec.solvers.green import Green

# The squared error that rounding adds for each point, over the squared base step.
_NOISE_PER_SQUARED_STEP = 0.06
# Rounding's share of the error for the eye, doubled, as the error goes with the squared step.
_VISUAL_ERROR_SLOPE = 0.2
# Where bits are not counted, rounding may add this share to the error.
_ROUNDING_SHARE = 0.05
# Of the GVO that only measures the reported MSE, as a share of the error.
_REPORT_TOLERANCE = 1e-4


def fine_step_code(job: Job, masks: Sequence[np.ndarray], error: float) -> int:
    """Return the step at which rounding adds about 5% to ``error``, that of the colour planes."""
    points = sum(map(len, masks[: job.layout.colour_planes]))
    step = math.sqrt(_ROUNDING_SHARE * error / (_NOISE_PER_SQUARED_STEP * points))
    return code_of(max(step, job.exact_step))


class PointDraft(Draft["PointFile"]):
    """The masks and unquantised values of every plane, under one model.

    ``mse_gvo`` is given where it is known. Values that were aimed through the prior for the eye
    are sure to need it.
    """

    def __init__(
        self,
        job: Job,
        model: Model,
        planes: tuple[Sequence[np.ndarray], Sequence[np.ndarray]],
        step_code: int,
        mse_gvo: float | None = None,
        needs_prior: bool = False,
        origin: Origin | None = None,
    ) -> None:
        masks, values = planes
        self.job, self.model, self.masks, self.origin = job, model, list(masks), origin or Origin()
        self.step_code, self.mse_gvo, self.needs_prior = step_code, mse_gvo, needs_prior
        # Room for a symbol to round away from zero twice.
        self.ideal_values = [
            np.clip(plane, -LARGEST_VALUE / 4, LARGEST_VALUE / 4) for plane in values
        ]
        step_map, weights = self._fit_step_map(), job.distortion.weights
        self.coded_steps = encode_step_map(step_map) if step_map else b""
        self.coder = ValueCoder(masks, job.shape, weights, step_map)
        self.code_masks = cache(partial(encode_masks, self.masks, job.shape, weights))

    def quantise(self, step_code: int) -> "PointFile":
        """Round so as to lower distortion + multiplier × bits."""
        plain = self.plainly_rounded(step_code)
        if base_step(step_code) >= LARGEST_VALUE / 4:
            return plain
        bits, grams = together(lambda: plain.coded.bits, lambda: self._grams)
        multiplier = self.job.distortion.multiplier_for(step_code)
        planes = zip(grams, self.ideal_values, self.coder.steps(step_code), bits, strict=True)
        symbols = thread_map(lambda plane: improve_rounding(*plane, multiplier), planes)
        return PointFile(self, step_code, symbols)

    def plainly_rounded(self, step_code: int) -> "PointFile":
        pairs = zip(self.ideal_values, self.coder.steps(step_code), strict=True)
        symbols = [np.rint(ideal / step).astype(np.int64) for ideal, step in pairs]
        return PointFile(self, step_code, symbols)

    def _fit_step_map(self) -> StepMap | None:
        """Return steps that follow each point's importance."""
        importance, shape = self.job.distortion.importance, self.job.shape
        if importance is None:
            return None
        areas = map_planes(lambda points: cell_areas(points, shape), self.masks, shape)
        return fit_step_map(self.masks, areas, [importance[*one.T] for one in self.masks], shape)

    @cached_property
    def _grams(self) -> list[Gram]:
        # TV's influences are not linear, and the Laplacian's are the nearest to them.
        shape, model, distortion = self.job.shape, self.model, self.job.distortion
        table = Green(shape, (0.0,) if model.name == "tv" else shifts_of(model)).table
        grams = map_planes(lambda points: estimate_gram(table, points, shape), self.masks, shape)
        if distortion.importance is not None:
            weight = distortion.frequency_weight(TYPICAL_EIGENVALUE)
            for gram, points in zip(grams, self.masks, strict=True):
                roots = np.sqrt(distortion.importance[*points.T] * weight, dtype=np.float32)
                gram.entries[:] *= roots[:, None] * roots[gram.partners]
        return grams


class PointFile(Candidate):
    """A draft at one step, with the ``values`` that the decoder reads."""

    def __init__(self, draft: PointDraft, step_code: int, symbols: list[np.ndarray]) -> None:
        self.job, self.masks, self.origin = draft.job, draft.masks, draft.origin
        self.model, self.points = draft.model.name, len(draft.masks[0])
        self.header = self.job.header(draft.model, step_code, sum(map(len, self.masks)))
        self.values = draft.coder.values(symbols, step_code)
        # A link to the draft would make a cycle, which keeps a tile's planes until a collection.
        self._coder, self._symbols, self.ideal_values = draft.coder, symbols, draft.ideal_values
        self.mse_gvo, self.needs_prior = draft.mse_gvo, draft.needs_prior
        self._code_masks, self._coded_steps = draft.code_masks, draft.coded_steps

    @cached_property
    def coded(self) -> CodedValues:
        """The values' section. A file that is only judged by its picture does without."""
        return self._coder.encode(self._symbols, self.header.step_code)

    @cached_property
    def _without_prior(self) -> Contents:
        masks, values = together(self._code_masks, lambda: self.coded.data)
        return self.job.contents(self.header, masks, values, self._coded_steps)

    @cached_property
    def size(self) -> int:
        # The prior's strength, whose choice may take a decode, does not change it.
        return len(pack(self._without_prior))

    @cached_property
    def size_slope(self) -> float:
        # Doubling the step saves about a bit a point.
        return -self.header.points / (8 * math.log(2) * self.size)

    @cached_property
    def error_slope(self) -> float:
        if self.job.distortion.for_the_eye:
            return _VISUAL_ERROR_SLOPE
        noise = _NOISE_PER_SQUARED_STEP * self.header.points * base_step(self.header.step_code) ** 2
        return 2 * min(noise * self.job.pixels_per_site / self.job.error_at(self.psnr), 1)

    def inpaint(self) -> list[np.ndarray]:
        """Return the planes as the decoder has them before the prior."""
        inpainter = inpainter_for(self.header)
        return fill_planes(lambda plane: inpainter(self.masks[plane]), self.values, self.job.shape)

    @cached_property
    def contents(self) -> Contents:
        # The eye's prior is on at full strength, so no decode has to choose one.
        prior = (FULL_STRENGTH, FULL_STRENGTH) if self.needs_prior else self._decoded[0]
        return replace(self._without_prior, header=replace(self._without_prior.header, prior=prior))

    @cached_property
    def samples(self) -> np.ndarray:
        return self._decoded[1]

    @cached_property
    def _decoded(self) -> tuple[tuple[int, int], np.ndarray]:
        """Decode as the decoder will, and switch the prior on as far as it helps."""
        job, planes = self.job, self.inpaint()
        plain = None if self.needs_prior else job.colour_samples(planes)
        if plain is not None and not job.uses_prior:
            return (0, 0), plain
        changes = prior_changes(self.header, self.masks, planes)
        fitted = FULL_STRENGTH * job.distortion.strengths(planes, changes)
        luma, chroma = map(int, np.rint(fitted).clip(0, STRONGEST))
        strengthen(planes, changes, (luma, chroma))
        del changes
        pixels = job.colour_samples(planes)
        if plain is None or merit_of(job, pixels) > merit_of(job, plain):
            return (luma, chroma), pixels
        return (0, 0), plain

    def mses(self) -> tuple[float, float]:
        job, model, points, plane = self.job, self.header.model, self.masks[0], self.job.planes[0]
        filled = inpainter_maker(model, job.shape)(points).fill(plane[*points.T].astype(float))
        mse_mask = job.first_plane_mse(np.subtract(plane, filled, out=filled))
        if self.mse_gvo is not None:
            return mse_mask, self.mse_gvo
        del filled
        fit = GreyValues(Kernels(model, job.shape), plane, points).solve(_REPORT_TOLERANCE)
        return mse_mask, job.first_plane_mse(fit.residual())
