"""Fixed masks and ideal values, which become a file once a quantiser step is chosen."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from inpaintcodec.decoder.pipeline import fill_planes, inpainter_for, prior_changes, to_pixels
from inpaintcodec.encoder.job import Job
from inpaintcodec.encoder.quantise import Gram, estimate_gram, improve_rounding
from inpaintcodec.format.container import Header
from inpaintcodec.format.points.masks import encode_masks
from inpaintcodec.format.points.values import CodedValues, ValueCoder
from inpaintcodec.format.prior.filter import FULL_STRENGTH, STRONGEST, strengthen
from inpaintcodec.format.steps import LARGEST_VALUE, base_step, code_of
from inpaintcodec.metrics.fidelity import psnr
from inpaintcodec.model import Model
from inpaintcodec.models.linear import shifts_of
from inpaintcodec.picture import Alpha
from inpaintcodec.runtime.parallel import map_planes, together
from inpaintcodec.solvers.green import Green
from inpaintcodec.solvers.krylov import inner

# The base step over √rate. Larger saves bits on every value, and adds error to each.
_STEP_A_ROOT_RATE = 3.4
NOISE_A_SQUARED_STEP = 0.06
"""The squared error that rounding adds for each point, over the squared base step."""


def step_code_for(rate: float) -> int:
    """Return the step that suits a mask chosen when a bit was worth ``rate`` in squared error."""
    return code_of(_STEP_A_ROOT_RATE * rate**0.5)


def rate_for(step: float) -> float:
    """Return the worth of a bit for which ``step`` is the right base step."""
    return (step / _STEP_A_ROOT_RATE) ** 2


@dataclass(frozen=True)
class Quantised:
    """A draft at one step. The prior's strength will not change ``size``."""

    header: Header
    symbols: list[np.ndarray]
    coded: CodedValues
    size: int


@dataclass(frozen=True)
class Finished:
    """A whole file, and the PSNR of what the decoder makes of it."""

    data: bytes
    psnr: float


class Draft:
    """The masks and unquantised values of every plane, under one model."""

    def __init__(
        self,
        job: Job,
        model: Model,
        masks: Sequence[np.ndarray],
        values: Sequence[np.ndarray],
        careful: bool = False,
    ) -> None:
        self.job, self.model, self.masks = job, model, list(masks)
        # Room for a symbol to round away from zero twice.
        self.values = [np.clip(plane, -LARGEST_VALUE / 4, LARGEST_VALUE / 4) for plane in values]
        self.points = sum(map(len, masks))
        # These come first and alone: beside the coders, their scratch would set the peak memory.
        self._grams = self._estimate_grams() if careful else None
        self.coded_masks, self._coder = together(
            lambda: encode_masks(masks, job.shape), lambda: ValueCoder(masks, job.shape)
        )
        self._quantised: dict[int, Quantised] = {}
        self._finished: dict[int, Finished] = {}

    def quantise(self, step_code: int) -> Quantised:
        """Round and code the values."""
        if step_code not in self._quantised:
            self._quantised[step_code] = self._quantise(step_code)
        return self._quantised[step_code]

    def finish(self, step_code: int) -> Finished:
        """Decode as the decoder will, and switch the prior on as far as it helps."""
        if step_code not in self._finished:
            self._finished[step_code] = self._finish(self.quantise(step_code))
        return self._finished[step_code]

    def _estimate_grams(self) -> list[Gram]:
        # TV's influences are not linear, and the Laplacian's are the nearest to them.
        shape, model = self.job.shape, self.model
        table = Green(shape, (0.0,) if model.name == "tv" else shifts_of(model)).table
        return map_planes(lambda points: estimate_gram(table, points, shape), self.masks, shape)

    def _quantise(self, step_code: int) -> Quantised:
        steps = self._coder.steps(step_code)
        pairs = list(zip(self.values, steps, strict=True))
        symbols = [np.rint(ideal / step).astype(np.int64) for ideal, step in pairs]
        coded = self._coder.encode(symbols, step_code)
        if self._grams and base_step(step_code) < LARGEST_VALUE / 4:
            rate = rate_for(base_step(step_code))
            symbols = [
                improve_rounding(gram, *pair, bits, rate)
                for gram, pair, bits in zip(self._grams, pairs, coded.bits, strict=True)
            ]
            coded = self._coder.encode(symbols, step_code)
        header = self.job.header(self.model, step_code, self.points)
        size = len(self.job.pack(header, self.coded_masks.data, coded.data))
        return Quantised(header, symbols, coded, size)

    def stored_values(self, quantised: Quantised) -> list[np.ndarray]:
        """Return the values as the decoder reads them."""
        return self._coder.values(quantised.symbols, quantised.header.step_code)

    def inpaint(self, quantised: Quantised) -> list[np.ndarray]:
        """Return the planes as the decoder has them before the prior."""
        inpainter, values = inpainter_for(quantised.header), self.stored_values(quantised)
        return fill_planes(lambda plane: inpainter(self.masks[plane]), values, self.job.shape)

    def _finish(self, quantised: Quantised) -> Finished:
        header, planes = quantised.header, self.inpaint(quantised)
        best = self._psnr(planes)
        if self.job.uses_prior and best < np.inf:
            changes = prior_changes(header, self.masks, planes)
            strengths = self._strengths(planes, changes)
            strengthen(planes, changes, strengths)
            if (filtered := self._psnr(planes)) > best:
                header, best = replace(header, prior=strengths), filtered
        return Finished(self.job.pack(header, self.coded_masks.data, quantised.coded.data), best)

    def _psnr(self, planes: Sequence[np.ndarray]) -> float:
        layout = replace(self.job.layout, alpha=Alpha.NONE)
        return psnr(self.job.pixels, to_pixels(layout, planes, None))

    def _strengths(
        self, planes: Sequence[np.ndarray], changes: Sequence[np.ndarray]
    ) -> tuple[int, int]:
        """Fit the strengths of luma and of chroma by least squares."""
        sums = np.zeros((2, 2))
        for index, change in enumerate(changes):
            seen = change if self.job.visible is None else change * self.job.visible
            miss = self.job.planes[index] - planes[index]
            sums[min(index, 1)] += inner(seen, miss), inner(seen, seen)
        fitted = FULL_STRENGTH * sums[:, 0] / np.maximum(sums[:, 1], 1e-30)
        luma, chroma = np.rint(fitted).clip(0, STRONGEST)
        return int(luma), int(chroma)
