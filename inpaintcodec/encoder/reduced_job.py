"""A job whose planes are smaller than its picture. The decoder enlarges them."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np

from inpaintcodec.encoder.job import Job, Prepared
from inpaintcodec.format.container import Header, reduced_shape
from inpaintcodec.geometry.resampling import resampled
from inpaintcodec.model import Model
from inpaintcodec.runtime.parallel import thread_map
from inpaintcodec.solvers.krylov import inner


@dataclass(frozen=True)
class ReducedJob(Job):
    """The search sees only the small planes. Finished files are judged at the full size."""

    full: Job
    reduction: int

    @classmethod
    def by(cls, full: Job, reduction: int) -> "ReducedJob":
        """Reduce the sides by ``reduction`` quarters."""
        shared = {field.name: getattr(full, field.name) for field in fields(Job)}
        return cls(**shared, full=full, reduction=reduction)

    @cached_property
    def _prepared(self) -> Prepared:
        full = self.full
        # Sharpening them, so that their enlargement is nearest, costs more bits than it gains.
        planes = thread_map(lambda plane: resampled(plane, self.shape), full.planes)
        visible = None if full.visible is None else resampled(full.visible, self.shape) > 0.1
        return Prepared(full.layout, full.distortion.reduced(planes, visible))

    @cached_property
    def _lost(self) -> float:
        """The squared error that is left when the small planes are exact, in their own terms."""

        def lost(plane: int) -> float:
            miss = self.full.planes[plane] - resampled(self.planes[plane], self.full.shape)
            seen = miss if self.full.visible is None else miss[self.full.visible]
            return inner(seen, seen)

        return sum(thread_map(lost, range(self.layout.colour_planes))) / self.pixels_per_site

    def untuned(self) -> Job:
        return self.full.untuned()

    @property
    def shape(self) -> tuple[int, int]:
        return reduced_shape(self.full.shape, self.reduction)

    def header(self, model: Model, step_code: int, points: int) -> Header:
        return replace(self.full.header(model, step_code, points), reduction=self.reduction)

    def colour_samples(self, planes: Sequence[np.ndarray]) -> np.ndarray:
        return self.full.colour_samples(thread_map(lambda p: resampled(p, self.full.shape), planes))

    def first_plane_mse(self, residual: np.ndarray) -> float:
        enlarged = resampled(self.planes[0] - residual, self.full.shape)
        return self.full.first_plane_mse(self.full.planes[0] - enlarged)

    def error_at(self, psnr: float) -> float:
        error = self.full.error_at(psnr) / self.pixels_per_site
        return max(error - self._lost, error / 50) if self.tuning != "visual" else error
