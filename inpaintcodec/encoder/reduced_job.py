"""A job whose planes are smaller than its picture. The decoder enlarges them."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from inpaintcodec.encoder.job import Job, Prepared
from inpaintcodec.format.header import Header
from inpaintcodec.geometry.resampling import resampled
from inpaintcodec.model import Model
from inpaintcodec.runtime.cached import cached_property
from inpaintcodec.runtime.parallel import thread_map


@dataclass(frozen=True)
class ReducedJob(Job):
    """The search sees only the small planes. Finished files are judged at the full size."""

    full: Job
    plane_shape: tuple[int, int]

    @classmethod
    def to(cls, full: Job, shape: tuple[int, int]) -> "ReducedJob":
        """Reduce the planes to ``shape``."""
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
