"""Fixed masks and ideal values, which become a file once a quantiser step is chosen."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from inpaintcodec.decoder.pipeline import fill_planes, inpainter_for, prior_changes
from inpaintcodec.encoder.candidate import Candidate, Draft
from inpaintcodec.encoder.distortion import TYPICAL_EIGENVALUE
from inpaintcodec.encoder.job import Job
from inpaintcodec.encoder.points.quantise import Gram, estimate_gram, improve_rounding
from inpaintcodec.encoder.points.step_fit import fit_step_map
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
from inpaintcodec.runtime.parallel import map_planes, together
from inpaintcodec.solvers.green import Green

# The squared error that rounding adds for each point, over the squared base step.
_NOISE_PER_SQUARED_STEP = 0.06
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

    With ``optimised``, the rounding counts bits. ``mse_gvo`` is given where it is known.
    Values that were ``aimed`` through the prior for the eye are sure to need it.
    """

    def __init__(
        self,
        job: Job,
        model: Model,
        planes: tuple[Sequence[np.ndarray], Sequence[np.ndarray]],
        step_code: int,
        optimised: bool = False,
        mse_gvo: float | None = None,
        aimed: bool = False,
    ) -> None:
        masks, values = planes
        self.job, self.model, self.masks = job, model, list(masks)
        self.step_code, self.mse_gvo, self.aimed = step_code, mse_gvo, aimed
        # Room for a symbol to round away from zero twice.
        self._values = [np.clip(plane, -LARGEST_VALUE / 4, LARGEST_VALUE / 4) for plane in values]
        # These come first and alone: beside the coders, their scratch would set the peak memory.
        self._grams = self._estimate_grams() if optimised else None
        step_map, weights = self._weigh_points(), job.distortion.weights
        self.coded_steps = encode_step_map(step_map) if step_map else b""
        self.coded_masks, self._coder = together(
            lambda: encode_masks(masks, job.shape, weights),
            lambda: ValueCoder(masks, job.shape, weights, step_map),
        )

    def quantise(self, step_code: int) -> "PointFile":
        steps = self._coder.steps(step_code)
        pairs = list(zip(self._values, steps, strict=True))
        symbols = [np.rint(ideal / step).astype(np.int64) for ideal, step in pairs]
        coded = self._coder.encode(symbols, step_code)
        if self._grams and base_step(step_code) < LARGEST_VALUE / 4:
            multiplier = self.job.distortion.multiplier_for(step_code)
            symbols = [
                improve_rounding(gram, *pair, bits, multiplier)
                for gram, pair, bits in zip(self._grams, pairs, coded.bits, strict=True)
            ]
            coded = self._coder.encode(symbols, step_code)
        return PointFile(self, step_code, self._coder.values(symbols, step_code), coded)

    def _weigh_points(self) -> StepMap | None:
        """Scale the Gram matrices by each point's importance, and return steps that follow it."""
        distortion, shape = self.job.distortion, self.job.shape
        if distortion.importance is None:
            return None
        areas = map_planes(lambda points: cell_areas(points, shape), self.masks, shape)
        importances = [distortion.importance[*points.T] for points in self.masks]
        for gram, importance in zip(self._grams or (), importances, strict=False):
            roots = np.sqrt(
                importance * distortion.frequency_weight(TYPICAL_EIGENVALUE), dtype=np.float32
            )
            gram.entries[:] *= roots[:, None] * roots[gram.partners]
        return fit_step_map(self.masks, areas, importances, shape)

    def _estimate_grams(self) -> list[Gram]:
        # TV's influences are not linear, and the Laplacian's are the nearest to them.
        shape, model = self.job.shape, self.model
        table = Green(shape, (0.0,) if model.name == "tv" else shifts_of(model)).table
        return map_planes(lambda points: estimate_gram(table, points, shape), self.masks, shape)


class PointFile(Candidate):
    """A draft at one step, with the ``values`` that the decoder reads."""

    def __init__(
        self, draft: PointDraft, step_code: int, values: list[np.ndarray], coded: CodedValues
    ) -> None:
        self.job, self.masks, self.values, self.coded = draft.job, draft.masks, values, coded
        self.model, self.points = draft.model.name, len(draft.masks[0])
        self.sections = draft.coded_masks.data, coded.data, draft.coded_steps
        self._mse_gvo, self._aimed = draft.mse_gvo, draft.aimed
        self.header = self.job.header(draft.model, step_code, sum(map(len, self.masks)))
        distortion = self.job.distortion
        weight = distortion.frequency_weight(TYPICAL_EIGENVALUE) / self.job.pixels_per_site
        self.multiplier = distortion.multiplier_for(step_code) / weight
        # The prior's strength, which is chosen later, does not change it.
        self.size = len(self.job.pack(self.header, *self.sections))

    @property
    def size_slope(self) -> float:
        # Doubling the step saves about a bit a point.
        return -self.header.points / (8 * math.log(2) * self.size)

    @property
    def error_slope(self) -> float:
        noise = _NOISE_PER_SQUARED_STEP * self.header.points * base_step(self.header.step_code) ** 2
        return 2 * min(noise / self.job.error_at(self.psnr), 1)

    def inpaint(self) -> list[np.ndarray]:
        """Return the planes as the decoder has them before the prior."""
        inpainter = inpainter_for(self.header)
        return fill_planes(lambda plane: inpainter(self.masks[plane]), self.values, self.job.shape)

    @property
    def data(self) -> bytes:
        if not self._aimed:
            return super().data
        # The eye's prior is on at full strength, so no decode has to choose one.
        header = replace(self.header, prior=(FULL_STRENGTH, FULL_STRENGTH))
        return self.job.pack(header, *self.sections)

    @cached_property
    def decoded(self) -> tuple[bytes, np.ndarray]:
        """Decode as the decoder will, and switch the prior on as far as it helps."""
        job, header, planes = self.job, self.header, self.inpaint()
        plain = None if self._aimed else job.colour_samples(planes)
        if plain is not None and not job.uses_prior:
            return job.pack(header, *self.sections), plain
        changes = prior_changes(header, self.masks, planes)
        fitted = FULL_STRENGTH * job.distortion.strengths(planes, changes)
        luma, chroma = map(int, np.rint(fitted).clip(0, STRONGEST))
        strengthen(planes, changes, (luma, chroma))
        del changes
        judge, pixels = job.distortion.judge, job.colour_samples(planes)
        if plain is None or judge(job.pixels, pixels) > judge(job.pixels, plain):
            header = replace(header, prior=(luma, chroma))
        else:
            pixels = plain
        return job.pack(header, *self.sections), pixels

    def mses(self) -> tuple[float, float]:
        job, model, points, plane = self.job, self.header.model, self.masks[0], self.job.planes[0]
        filled = inpainter_maker(model, job.shape)(points).fill(plane[*points.T].astype(float))
        mse_mask = job.first_plane_mse(np.subtract(plane, filled, out=filled))
        if self._mse_gvo is not None:
            return mse_mask, self._mse_gvo
        del filled
        fit = GreyValues(Kernels(model, job.shape), plane, points)
        fit.solve(_REPORT_TOLERANCE)
        return mse_mask, job.first_plane_mse(fit.residual())
