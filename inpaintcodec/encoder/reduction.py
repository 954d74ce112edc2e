"""Planes that are smaller than their picture, and how far to reduce them along each axis.

Diffusion is the same in all directions, so detail that has a direction costs fewer points once it
is squeezed along its length. Any reduction also saves time. The choice goes by local spectra.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cache
from itertools import product

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from inpaintcodec.encoder.job import Job, Prepared
from inpaintcodec.format.header import MOST_REDUCTION, Header
from inpaintcodec.geometry.resampling import resampled
from inpaintcodec.model import Model
from inpaintcodec.runtime.cached import cached_property
from inpaintcodec.runtime.parallel import thread_map
from inpaintcodec.solvers.cosine import quick_length

_FACTORS = (1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 6, MOST_REDUCTION)
_SIDE = 32
# Of the windows: in the first plane, in the others, and the most windows that a plane gets.
_STRIDE, _OTHER_STRIDE, _MOST_WINDOWS = 20, 32, 6000
_LEAST_SIDE = 16
# A coefficient is coded if it saves this many multipliers, and each doubling costs a bit.
_WORTH_CODING = 3.0
# What any plane costs, in the same bits. It steadies the forecast of an almost empty one.
_FIXED_BITS = 300
# Bits grow with the mean squared frequency to this power.
_FREQUENCY_POWER = 0.67
# log(bytes) for each unit of the three terms: direction, lost detail and log(area). The eye's
# were fitted to the panel on training crops, and then given more area, which saves time for free.
_WEIGHTS = {False: (0.69, 0.58, -0.035), True: (0.85, 0.5, -0.075)}
# What Lanczos resampling leaves of a wave, by its cycles for each reduced pixel.
_RESPONSE = (0.3, 0.37, 0.43, 0.5, 0.57, 0.65), (1, 0.9, 0.74, 0.5, 0.24, 0.03)

_DOWN, _ACROSS = np.fft.fftfreq(_SIDE), np.fft.rfftfreq(_SIDE)
_SINE = np.sin(np.pi * (np.arange(_SIDE) + 0.5) / _SIDE) * 2**0.5
_WINDOW = np.outer(_SINE, _SINE).astype(np.float32)
_COPIES = np.where(_ACROSS > 0, 2, 1).astype(np.float32)


@dataclass(frozen=True)
class ReducedJob(Job):
    """The search sees only the small planes. Finished files are judged at the full size."""

    full: Job
    plane_shape: tuple[int, int]

    @classmethod
    def to(cls, full: Job, shape: tuple[int, int]) -> "ReducedJob":
        shared = {field.name: getattr(full, field.name) for field in fields(Job)}
        return cls(**shared, full=full, plane_shape=shape)

    @cached_property
    def _prepared(self) -> Prepared:
        full = self.full
        # Sharpening them, so that their enlargement is nearest, costs more bits than it gains.
        planes = thread_map(lambda plane: resampled(plane, self.shape), full.planes)
        visible = None if full.visible is None else resampled(full.visible, self.shape) > 0.1
        return Prepared(full.layout, full.distortion.reduced(planes, visible))

    def untuned(self) -> Job:
        return self.full.untuned()

    @property
    def shape(self) -> tuple[int, int]:
        return self.plane_shape

    def header(self, model: Model, step_code: int, points: int) -> Header:
        return self.full.header(model, step_code, points).reduced_to(self.shape)

    def colour_samples(self, planes: Sequence[np.ndarray]) -> np.ndarray:
        return self.full.colour_samples(thread_map(lambda p: resampled(p, self.full.shape), planes))

    def first_plane_mse(self, residual: np.ndarray) -> float:
        enlarged = resampled(self.planes[0] - residual, self.full.shape)
        return self.full.first_plane_mse(self.full.planes[0] - enlarged)

    def error_at(self, psnr: float) -> float:
        return self.full.error_at(psnr)

    def plain_multiplier(self, multiplier: float) -> float:
        return self.full.plain_multiplier(multiplier)


def reduced_job(job: Job, multiplier: float) -> Job:
    """Return the job whose planes promise the fewest bytes at ``multiplier``. It may be ``job``."""
    if not job.options.may_reduce or min(job.shape) < _SIDE:
        return job
    costs = terms(job, multiplier) @ _WEIGHTS[job.distortion.for_the_eye]
    factors = list(product(_FACTORS, _FACTORS))[int(np.argmin(costs))]
    height, width = map(_reduced_side, job.shape, factors)
    return job if (height, width) == job.shape else ReducedJob.to(job, (height, width))


def terms(job: Job, multiplier: float) -> np.ndarray:
    """Return the three terms of the forecast, for each pair of factors."""
    summaries = thread_map(lambda plane: _summary(job, plane, multiplier), range(len(job.planes)))
    bits, steep = (np.concatenate([one[part] for one in summaries]) for part in (0, 1))
    at_stake, total = sum(one[2] for one in summaries), bits.sum() + _FIXED_BITS

    @cache
    def direction(ratio: float) -> float:
        growth = (steep / ratio + (1 - steep) * ratio) ** _FREQUENCY_POWER
        return float(np.log(((bits * growth).sum() + _FIXED_BITS) / total))

    def of(down: float, across: float) -> tuple[float, float, float]:
        lost = (at_stake * (1 - np.outer(_left(_DOWN, down), _left(_ACROSS, across))) ** 2).sum()
        return direction(across / down), np.log1p(lost / total / 2), np.log(down * across)

    return np.array([of(*pair) for pair in product(_FACTORS, _FACTORS)])


def _summary(job: Job, plane: int, multiplier: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each window's bits and vertical share, and what each frequency's loss would cost."""
    stride = max(_OTHER_STRIDE if plane else _STRIDE, (job.area / _MOST_WINDOWS) ** 0.5)
    tops, lefts = (
        np.linspace(0, side - _SIDE, int((side - _SIDE) / stride) + 2).astype(int)
        for side in job.shape
    )
    windows = sliding_window_view(job.planes[plane], (_SIDE, _SIDE))[np.ix_(tops, lefts)]
    windows = windows.reshape(-1, _SIDE, _SIDE)
    windows -= windows.mean(axis=(1, 2), keepdims=True)
    windows *= _WINDOW
    spectra = np.fft.rfft2(windows, norm="ortho")
    worth = np.square(spectra.real) + np.square(spectra.imag)
    eigenvalues = 4 - 2 * np.cos(2 * np.pi * _DOWN)[:, None] - 2 * np.cos(2 * np.pi * _ACROSS)
    resolved = np.hypot(_DOWN[:, None], _ACROSS) > 1.5 / _SIDE
    weights = job.distortion.frequency_weight(eigenvalues) * resolved * job.unit / multiplier
    worth *= weights.astype(np.float32)
    if (importance := job.distortion.importance) is not None:
        worth *= importance[np.ix_(tops + _SIDE // 2, lefts + _SIDE // 2)].reshape(-1, 1, 1)
    # The constants were fitted on windows that overlap by half.
    share = job.area / (len(windows) * (_SIDE / 2) ** 2)
    at_stake = (np.maximum(worth, 1).sum(axis=0) - len(worth)) * _COPIES * share
    bits = np.log2(np.maximum(worth / np.float32(_WORTH_CODING), 1)) * _COPIES
    by_row, by_column = bits.sum(axis=2), bits.sum(axis=1)
    down, across = (by_row * _DOWN**2).sum(axis=1), (by_column * _ACROSS**2).sum(axis=1)
    return by_row.sum(axis=1) * share, (down + 1e-9) / (down + across + 2e-9), at_stake


def _left(frequencies: np.ndarray, factor: float) -> np.ndarray:
    """Return what a reduction and the enlargement after it leave of each frequency."""
    return np.interp(np.abs(frequencies) * factor * (factor > 1), *_RESPONSE) ** 2


def _reduced_side(side: int, factor: float) -> int:
    return min(quick_length(max(-int(-side // factor), _LEAST_SIDE)), side)
