"""Every plane's mask and best values, as the exchange changes them."""

from collections.abc import Callable, Sequence

import numpy as np

from inpaintcodec.encoder.job import Job
from inpaintcodec.model import Model
from inpaintcodec.optimize.gvo import GreyValues
from inpaintcodec.runtime.parallel import map_planes

# The last GVO stops within this share of its least error.
_FINE = 1e-4


class Masks:
    """``fits`` holds each plane's points, with GVO kept up to date."""

    def __init__(self, job: Job, model: Model, masks: Sequence[np.ndarray]) -> None:
        self.job, kernels = job, job.distortion.kernels(model)
        self.fits = map_planes(
            lambda plane: self._solved(GreyValues(kernels, job.planes[plane], masks[plane])),
            range(len(masks)),
            job.shape,
        )

    @property
    def model(self) -> Model:
        """The operator in use."""
        return self.fits[0].kernels.model

    @property
    def points(self) -> list[np.ndarray]:
        """Each plane's points."""
        return [fit.points for fit in self.fits]

    def each(self, work: Callable[[int], object]) -> list:
        """Do ``work`` for each plane's index. Large pictures take two planes at a time."""
        return map_planes(work, range(len(self.fits)), self.job.shape, in_pairs=True)

    def move_to(self, masks: Sequence[np.ndarray]) -> None:
        """Take new points, and solve for their values."""
        self.each(lambda plane: self._move(plane, masks[plane]))

    def switch_to(self, first: GreyValues) -> None:
        """Take the model of ``first``, a solved first plane, for all planes."""
        if first is not self.fits[0]:
            self.fits[0] = first
            for plane, fit in enumerate(self.fits[1:], 1):
                self.fits[plane] = self._solved(GreyValues(first.kernels, fit.plane, fit.points))

    def settle(self) -> None:
        """Finish GVO to full precision."""
        map_planes(lambda fit: fit.solve(_FINE), self.fits, self.job.shape)
        for fit in self.fits:
            fit.release()

    def _move(self, plane: int, points: np.ndarray) -> None:
        fit, visible = self.fits[plane], self.job.visible
        if visible is not None and plane < self.job.layout.colour_planes:
            # Hidden pixels follow the inpainting, so that no point is spent on them.
            fit.aim_at(np.where(visible, fit.plane, fit.plane - fit.residual()).astype(np.float32))
        elif points is fit.points:
            return
        fit.move_to(points)
        self._solved(fit)

    def _solved(self, fit: GreyValues) -> GreyValues:
        fit.solve(self.job.effort.tolerance)
        return fit
