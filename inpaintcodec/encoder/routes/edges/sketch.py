"""Fixed cracks, which become a file once the worth of a bit is chosen."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from inpaintcodec.decoder.pipeline import to_pixels
from inpaintcodec.encoder.job import Job
from inpaintcodec.encoder.result import Encoded
from inpaintcodec.encoder.routes.edges.outline import choose_cracks, hardened
from inpaintcodec.encoder.routes.edges.regions import Regions
from inpaintcodec.encoder.routes.edges.sources import fit_plane, pixel_corrections
from inpaintcodec.format.edges.blends import round_blends
from inpaintcodec.format.edges.cracks import encode_cracks
from inpaintcodec.format.edges.pyramid import Pyramid, contrast
from inpaintcodec.format.edges.values import MOST_SHADES, EdgeValues, encode_edge_values
from inpaintcodec.format.steps import base_step, code_of
from inpaintcodec.metrics.fidelity import psnr
from inpaintcodec.model import Model
from inpaintcodec.picture import Alpha

# The base step over √rate. Larger saves bits on every value, and adds error to each.
_STEP_A_ROOT_RATE = 4.5
# The same for a blend's step, at an edge of typical contrast.
_BLEND_STEP_A_ROOT_RATE = 2.5
_FEWEST_SHADES = 3
# Hardening exaggerates what a crack saves, so soft pictures choose theirs at a higher rate.
_SOFT_CRACK_RATE = 2.5
# The weight of a blend's error. Above 1, as a true blend also helps to predict the next ones.
_BLEND_CARE = 2.5


def code_for_rate(rate: float) -> int:
    """Return the step code that suits a bit worth ``rate`` in squared error."""
    return code_of(_STEP_A_ROOT_RATE * math.sqrt(rate))


def rate_for_code(step_code: int) -> float:
    """Undo ``code_for_rate``."""
    return (base_step(step_code) / _STEP_A_ROOT_RATE) ** 2


class Attempt(NamedTuple):
    """A file, and its squared error + rate · bits."""

    encoded: Encoded
    cost: float


class Subject:
    """What is segmented and fitted: the picture, or, if ``soft``, a hard-edged version of it."""

    def __init__(self, job: Job, soft: bool) -> None:
        self.job, self.soft = job, soft
        stacked = np.stack(job.planes, axis=2).astype(np.float32)
        self.picture = hardened(stacked) if soft else stacked
        self.regions = Regions(self.picture)


class Sketch:
    """A subject's cracks and the fineness of its blends, chosen for a bit worth ``rate``."""

    def __init__(self, subject: Subject, rate: float) -> None:
        self._subject, self._job, self._rate = subject, subject.job, rate
        self._seen = 1.0 if subject.job.visible is None else subject.job.visible
        grain = len(self._job.planes) / self._job.layout.sample_scale**2
        crack_rate = _SOFT_CRACK_RATE * rate if subject.soft else rate
        self._pyramid = Pyramid(choose_cracks(subject.regions, crack_rate, grain))
        self._coded_cracks = encode_cracks(self._pyramid.cracks)

    def finish(self, rate: float) -> Attempt:
        """Choose and code the values, and decode them as the decoder will."""
        job, step_code = self._job, code_for_rate(rate)
        step = base_step(step_code)
        values = self._values(step, rate)
        counts = [len(self._pyramid.points(symbols)) for symbols in values.planes]
        header = job.header(Model("edges"), step_code, sum(counts))
        data = job.pack(header, self._coded_cracks, encode_edge_values(values, self._pyramid, step))
        planes = values.render(self._pyramid, step)
        pixels = to_pixels(replace(job.layout, alpha=Alpha.NONE), planes, None)
        mse = job.first_plane_mse(planes[0] - job.planes[0])
        figures = psnr(job.pixels, pixels), 100 * counts[0] / job.area, mse, mse
        error = sum(np.square(miss).sum(dtype=np.float64) for miss in self._misses(planes))
        return Attempt(Encoded(data, *figures, model="edges"), float(error) + rate * 8 * len(data))

    def _values(self, step: float, rate: float) -> EdgeValues:
        pyramid, subject = self._pyramid, self._subject
        symbols = [
            fit_plane(pyramid, plane.copy(), self._seen, step, rate)
            for plane in np.moveaxis(subject.picture, 2, 0)
        ]
        planes = [pyramid.diffuse(plane, step) for plane in symbols]
        values = EdgeValues(symbols, 0, np.zeros(pyramid.shape, np.int32))
        if subject.soft and pyramid.cracks.any():
            values.shades, values.blends = self._blends(planes, rate)
            planes = [values.blended(plane, pyramid.cracks) for plane in planes]
        for plane, miss in zip(symbols, self._misses(planes), strict=True):
            plane.sources[0] = pixel_corrections(miss, step, rate)
        return values

    def _blends(self, planes: list[np.ndarray], rate: float) -> tuple[int, np.ndarray]:
        """Return the number of shades, and each pixel's best blend by least squares."""
        contrasts = [contrast(plane, self._pyramid.cracks) * self._seen for plane in planes]
        energy = np.square(contrasts).sum(axis=0)
        pull = np.multiply(contrasts, self._misses(planes)).sum(axis=0)
        typical = math.sqrt(energy.sum() / max(np.count_nonzero(energy), 1))
        shades = round(typical / (_BLEND_STEP_A_ROOT_RATE * math.sqrt(self._rate)))
        shades = min(max(shades, _FEWEST_SHADES), MOST_SHADES)
        ideal = np.divide(shades * pull, energy, out=np.zeros_like(pull), where=energy > 0)
        stiffness = _BLEND_CARE * energy / (shades**2 * rate)
        return shades, round_blends(
            ideal.clip(-shades, 2 * shades), stiffness, shades, self._pyramid
        )

    def _misses(self, planes: list[np.ndarray]) -> list[np.ndarray]:
        pairs = zip(self._job.planes, planes, strict=True)
        return [(wanted - plane) * self._seen for wanted, plane in pairs]
