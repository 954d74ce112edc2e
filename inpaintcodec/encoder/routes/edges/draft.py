"""Fixed cracks, which become a file once a step is chosen."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from inpaintcodec.encoder.candidate import Candidate, Draft
from inpaintcodec.encoder.job import Job
from inpaintcodec.encoder.routes.edges.blends import round_blends
from inpaintcodec.encoder.routes.edges.outline import choose_cracks, hardened
from inpaintcodec.encoder.routes.edges.regions import Regions
from inpaintcodec.encoder.routes.edges.sources import Wanted, fit_plane, pixel_corrections, refit
from inpaintcodec.format.container import Contents
from inpaintcodec.format.edges import values as edge_values
from inpaintcodec.format.edges.cracks import encode_cracks
from inpaintcodec.format.edges.pyramid import PlaneSymbols, Pyramid, contrast
from inpaintcodec.format.edges.values import MOST_SHADES, EdgeValues, corrected
from inpaintcodec.format.steps import CODES_PER_OCTAVE, base_step, code_of
from inpaintcodec.model import Model
from inpaintcodec.runtime.parallel import map_planes

REACH = CODES_PER_OCTAVE
"""Within this many codes of its own, a draft keeps its step and changes the price of a bit."""
# That price is then this power of the step that was asked for. Lower lands nearer to a target.
_PRICE_POWER = 1.5
# The usual d log(size) / d log(price), and the same of the error.
_SIZE_PER_PRICE, _ERROR_PER_PRICE = -0.06, 0.2
# For efforts 1 to 9: rounds of merging, and passes over the sources.
_MERGING_ROUNDS = (4, 5, 5, 6, 8, 10, 12, 14, 20)
_PASSES = (2, 3, 4, 7, 13, 16, 19, 25, 34)

# The base step over √multiplier. Larger saves bits on every value, and adds error to each.
_STEP_PER_ROOT = 4.5
# The same for a blend's step, at an edge of typical contrast.
_BLEND_STEP_PER_ROOT = 2.5
_FEWEST_SHADES = 3
# Planes along a colour axis are not orthonormal, and an error in them can grow this much.
_AXIS_STRETCH = 2
# Hardening exaggerates what a crack saves, so soft pictures choose theirs at a higher multiplier.
_SOFT_CRACK_FACTOR = 2.5
# The weight of a blend's error. Above 1, as a true blend also helps to predict the next ones.
_BLEND_CARE = 2.5


def step_code_for(job: Job, multiplier: float) -> int:
    """Return the step that suits ``multiplier``, or the finest that is of any use."""
    finest = job.exact_step / (_AXIS_STRETCH if job.layout.colour_axis else 1)
    return code_of(max(_STEP_PER_ROOT * math.sqrt(multiplier), finest))


def _multiplier_for(step_code: int) -> float:
    return (base_step(step_code) / _STEP_PER_ROOT) ** 2


class EdgeFile(Candidate):
    """A draft at one step. ``cost`` is its squared error + multiplier × bits."""

    model = "edges"
    size_slope = _PRICE_POWER * _SIZE_PER_PRICE
    error_slope = _PRICE_POWER * _ERROR_PER_PRICE

    def __init__(
        self,
        job: Job,
        decoded: tuple[Contents, np.ndarray],
        mses: list[float],
        points: int,
        multiplier: float,
    ) -> None:
        self.job, self.points, self._mse = job, points, mses[0]
        self.contents, self.samples = decoded
        self.cost = sum(mses) * len(mses) * job.visible_area + multiplier * 8 * self.size

    def mses(self) -> tuple[float, float]:
        return self._mse, self._mse


class _Fit(NamedTuple):
    pyramid: Pyramid
    planes: list[PlaneSymbols]


class EdgeInput:
    """What is segmented and fitted: the picture, or, if ``soft``, a hard-edged version of it.

    ``show`` hears of each stage that its drafts begin.
    """

    def __init__(self, job: Job, soft: bool, show: Callable[[str], None]) -> None:
        self.job, self.soft, self.show = job, soft, show
        stacked = np.stack(job.planes, axis=2, dtype=np.float32)
        self.picture = hardened(stacked) if soft else stacked
        self.regions = Regions(self.picture)
        self.wanted: list[Wanted] = [
            (plane, job.visible if index < job.layout.colour_planes else None)
            for index, plane in enumerate(np.moveaxis(self.picture, 2, 0))
        ]
        self.fits: dict[int, _Fit] = {}
        """By step, and only the latest draft's: it is most of the memory."""


class EdgeDraft(Draft[EdgeFile]):
    """An input's cracks and the fineness of its blends, chosen to suit a step."""

    def __init__(self, edge_input: EdgeInput, step_code: int) -> None:
        self.input, self._job, self.step_code = edge_input, edge_input.job, step_code
        self._multiplier, self._effort = _multiplier_for(step_code), self._job.options.effort - 1
        edge_input.fits.clear()
        edge_input.show("edges")
        grain = len(self._job.planes) / self._job.layout.sample_scale**2
        crack_multiplier = self._multiplier * (_SOFT_CRACK_FACTOR if edge_input.soft else 1)
        rounds = _MERGING_ROUNDS[self._effort]
        self._cracks = choose_cracks(edge_input.regions, crack_multiplier, grain, rounds)
        self._coded_cracks = encode_cracks(self._cracks)

    def quantise(self, step_code: int) -> EdgeFile:
        pyramid, planes = self._fit
        if abs(step_code - self.step_code) > REACH:
            planes = self._fitted(pyramid, step_code)
            return self._file(planes, step_code, _multiplier_for(step_code))
        step = base_step(self.step_code)
        price = self._multiplier * (base_step(step_code) / step) ** _PRICE_POWER
        starts = zip(planes, self.input.wanted, strict=True)
        planes = map_planes(lambda one: refit(pyramid, *one, step, [price]), starts, pyramid.shape)
        return self._file(planes, self.step_code, price)

    @property
    def is_flat(self) -> bool:
        """Whether its file holds nothing but cracks and the regions' values."""
        return not self.input.soft and self.natural.points == len(self._fit.pyramid.region_area)

    @property
    def _fit(self) -> _Fit:
        fits = self.input.fits
        if self.step_code not in fits:
            fits.clear()
            self.input.show("regions")
            pyramid = Pyramid(self._cracks)
            fits[self.step_code] = _Fit(pyramid, self._fitted(pyramid, self.step_code))
        return fits[self.step_code]

    def _fitted(self, pyramid: Pyramid, step_code: int) -> list[PlaneSymbols]:
        self.input.show("values")
        settings = base_step(step_code), _multiplier_for(step_code), _PASSES[self._effort]
        wanted = self.input.wanted
        return map_planes(lambda one: fit_plane(pyramid, one, *settings), wanted, pyramid.shape)

    def _file(self, symbols: list[PlaneSymbols], step_code: int, multiplier: float) -> EdgeFile:
        """Choose the blends and the pixels' corrections, and code it all."""
        job, pyramid, step = self._job, self._fit.pyramid, base_step(step_code)
        self.input.show("coding")
        planes = [pyramid.diffuse(plane, step) for plane in symbols]
        symbols = [PlaneSymbols(own.regions, [*own.sources]) for own in symbols]
        values = EdgeValues(symbols, 0, np.zeros(pyramid.shape, np.int32))
        if self.input.soft and pyramid.cracks.any():
            values.shades, values.blends = self._blends(planes, multiplier)
        for index, own in enumerate(symbols):
            planes[index] = values.blended(planes[index], pyramid.cracks)
            own.sources[0] = pixel_corrections(self._miss(planes, index), step, multiplier)
            planes[index] = corrected(planes[index], own, step)
        samples = job.colour_samples(planes)
        mses = [job.first_plane_mse(self._miss(planes, index)) for index in range(len(planes))]
        del planes  # Coding takes the most memory.
        counts = [len(pyramid.points(own)) for own in symbols]
        header = job.header(Model("edges"), step_code, sum(counts))
        coded = edge_values.encode_edge_values(values, pyramid, step)
        contents = job.contents(header, self._coded_cracks, coded)
        return EdgeFile(job, (contents, samples), mses, counts[0], multiplier)

    def _blends(self, planes: list[np.ndarray], multiplier: float) -> tuple[int, np.ndarray]:
        """Return the number of shades, and each pixel's best blend by least squares."""
        pyramid = self._fit.pyramid
        energy, pull = np.zeros((2, *pyramid.shape), np.float32)
        for index, plane in enumerate(planes):
            jump = contrast(plane, pyramid.cracks).astype(np.float32)
            if (seen := self.input.wanted[index][1]) is not None:
                jump *= seen
            energy += jump**2
            pull += jump * self._miss(planes, index)
        typical = math.sqrt(energy.sum(dtype=np.float64) / max(np.count_nonzero(energy), 1))
        shades = round(typical / (_BLEND_STEP_PER_ROOT * math.sqrt(self._multiplier)))
        shades = min(max(shades, _FEWEST_SHADES), MOST_SHADES)
        ideal = np.divide(shades * pull, energy, out=np.zeros_like(pull), where=energy > 0)
        energy *= _BLEND_CARE / (shades**2 * multiplier)
        return shades, round_blends(ideal.clip(-shades, 2 * shades), energy, shades, pyramid)

    def _miss(self, planes: list[np.ndarray], index: int) -> np.ndarray:
        miss = np.subtract(self._job.planes[index], planes[index], dtype=np.float32)
        seen = self.input.wanted[index][1]
        return miss if seen is None else miss * seen
