"""Fixed cracks, which become a file once a step is chosen."""

import math

import numpy as np

from inpaintcodec.encoder.candidate import Candidate, Draft
from inpaintcodec.encoder.job import Job
from inpaintcodec.encoder.routes.edges.outline import choose_cracks, hardened
from inpaintcodec.encoder.routes.edges.regions import Regions
from inpaintcodec.encoder.routes.edges.sources import fit_plane, pixel_corrections
from inpaintcodec.format.edges.blends import round_blends
from inpaintcodec.format.edges.cracks import encode_cracks
from inpaintcodec.format.edges.pyramid import Pyramid, contrast
from inpaintcodec.format.edges.values import MOST_SHADES, EdgeValues, encode_edge_values
from inpaintcodec.format.steps import base_step, code_of
from inpaintcodec.model import Model

# The base step over √multiplier. Larger saves bits on every value, and adds error to each.
_STEP_PER_ROOT = 4.5
# The same for a blend's step, at an edge of typical contrast.
_BLEND_STEP_PER_ROOT = 2.5
_FEWEST_SHADES = 3
# Hardening exaggerates what a crack saves, so soft pictures choose theirs at a higher multiplier.
_SOFT_CRACK_FACTOR = 2.5
# The weight of a blend's error. Above 1, as a true blend also helps to predict the next ones.
_BLEND_CARE = 2.5


def step_code_for(job: Job, multiplier: float) -> int:
    """Return the step that suits ``multiplier``, or the finest that is of any use."""
    return code_of(max(_STEP_PER_ROOT * math.sqrt(multiplier), job.exact_step))


def _multiplier_for(step_code: int) -> float:
    return (base_step(step_code) / _STEP_PER_ROOT) ** 2


class EdgeFile(Candidate):
    """A sketch at one step. ``cost`` is its squared error + multiplier × bits."""

    model = "edges"

    def __init__(
        self, job: Job, data: bytes, planes: list[np.ndarray], points: int, multiplier: float
    ) -> None:
        self.job, self.points, self.size = job, points, len(data)
        self.multiplier = multiplier
        self._decoded = data, job.colour_samples(planes)
        mses = [
            job.first_plane_mse(ours - its) for ours, its in zip(planes, job.planes, strict=True)
        ]
        self._mse = mses[0]
        self.cost = sum(mses) * len(mses) * job.visible_area + multiplier * 8 * len(data)

    @property
    def decoded(self) -> tuple[bytes, np.ndarray]:
        return self._decoded

    def mses(self) -> tuple[float, float]:
        return self._mse, self._mse


class Subject:
    """What is segmented and fitted: the picture, or, if ``soft``, a hard-edged version of it."""

    def __init__(self, job: Job, soft: bool) -> None:
        self.job, self.soft = job, soft
        stacked = np.stack(job.planes, axis=2).astype(np.float32)
        self.picture = hardened(stacked) if soft else stacked
        self.regions = Regions(self.picture)


class Sketch(Draft[EdgeFile]):
    """A subject's cracks and the fineness of its blends, chosen to suit a step."""

    def __init__(self, subject: Subject, step_code: int) -> None:
        self.subject, self._job, self.step_code = subject, subject.job, step_code
        self._multiplier = _multiplier_for(step_code)
        self._seen = 1.0 if subject.job.visible is None else subject.job.visible
        grain = len(self._job.planes) / self._job.layout.sample_scale**2
        crack_multiplier = self._multiplier * (_SOFT_CRACK_FACTOR if subject.soft else 1)
        self._pyramid = Pyramid(choose_cracks(subject.regions, crack_multiplier, grain))
        self._coded_cracks = encode_cracks(self._pyramid.cracks)

    def quantise(self, step_code: int) -> EdgeFile:
        job, step, multiplier = self._job, base_step(step_code), _multiplier_for(step_code)
        values = self._values(step, multiplier)
        counts = [len(self._pyramid.points(symbols)) for symbols in values.planes]
        header = job.header(Model("edges"), step_code, sum(counts))
        data = job.pack(header, self._coded_cracks, encode_edge_values(values, self._pyramid, step))
        return EdgeFile(job, data, values.render(self._pyramid, step), counts[0], multiplier)

    def _values(self, step: float, multiplier: float) -> EdgeValues:
        pyramid, subject = self._pyramid, self.subject
        symbols = [
            fit_plane(pyramid, plane.copy(), self._seen, step, multiplier)
            for plane in np.moveaxis(subject.picture, 2, 0)
        ]
        planes = [pyramid.diffuse(plane, step) for plane in symbols]
        values = EdgeValues(symbols, 0, np.zeros(pyramid.shape, np.int32))
        if subject.soft and pyramid.cracks.any():
            values.shades, values.blends = self._blends(planes, multiplier)
            planes = [values.blended(plane, pyramid.cracks) for plane in planes]
        for plane, miss in zip(symbols, self._misses(planes), strict=True):
            plane.sources[0] = pixel_corrections(miss, step, multiplier)
        return values

    def _blends(self, planes: list[np.ndarray], multiplier: float) -> tuple[int, np.ndarray]:
        """Return the number of shades, and each pixel's best blend by least squares."""
        contrasts = [contrast(plane, self._pyramid.cracks) * self._seen for plane in planes]
        energy = np.square(contrasts).sum(axis=0)
        pull = np.multiply(contrasts, self._misses(planes)).sum(axis=0)
        typical = math.sqrt(energy.sum() / max(np.count_nonzero(energy), 1))
        shades = round(typical / (_BLEND_STEP_PER_ROOT * math.sqrt(self._multiplier)))
        shades = min(max(shades, _FEWEST_SHADES), MOST_SHADES)
        ideal = np.divide(shades * pull, energy, out=np.zeros_like(pull), where=energy > 0)
        stiffness = _BLEND_CARE * energy / (shades**2 * multiplier)
        return shades, round_blends(
            ideal.clip(-shades, 2 * shades), stiffness, shades, self._pyramid
        )

    def _misses(self, planes: list[np.ndarray]) -> list[np.ndarray]:
        pairs = zip(self._job.planes, planes, strict=True)
        return [(wanted - plane) * self._seen for wanted, plane in pairs]
