"""Every plane's mask and best values, as the exchange changes them."""

from collections.abc import Callable, Sequence

import numpy as np

from inpaintcodec.encoder.job import Job
from inpaintcodec.encoder.points.draft import PointDraft
from inpaintcodec.encoder.points.operators import best_operator, first_model
from inpaintcodec.encoder.routes.exchange.start import FirstMasks
from inpaintcodec.model import Model
from inpaintcodec.optimize.exchange import sweep
from inpaintcodec.optimize.gvo import GreyValues
from inpaintcodec.runtime.limits import check_size, encoding_bytes
from inpaintcodec.runtime.parallel import map_planes

# The last GVO's tolerance, as a share of that between sweeps.
_FINE = 0.1
# Factors on the multiplier. A new point gains little until its neighbours make way.
_FIRST_PUSH_UP, _FIRST_PUSH_DOWN, _PUSH, _MOST_PUSHES = 1.25, 1.5, 1.25, 30


class Masks:
    """``fits`` holds each plane's points, with GVO kept up to date.

    The first masks have more points than the ``counts`` that are expected to stay.
    """

    def __init__(
        self,
        job: Job,
        counts: Sequence[float],
        first_masks: FirstMasks,
        prices: np.ndarray,
        tension: float = 1.0,
    ) -> None:
        counts = [min(count, job.area) for count in counts]
        check_size(*job.shape[::-1], job.area, encoding_bytes(sum(counts) / job.area))
        self.job, self._prices, self._turns = job, prices, [0] * len(counts)
        masks, self.origin = first_masks(job, counts)
        kernels = job.distortion.kernels(first_model(job.options, tension))
        planes = zip(job.planes, masks, strict=True)
        self.fits = map_planes(
            lambda plane: GreyValues(kernels, *plane).solve(job.effort.tolerance), planes, job.shape
        )

    @property
    def model(self) -> Model:
        return self.fits[0].kernels.model

    @property
    def points(self) -> list[np.ndarray]:
        return [fit.points for fit in self.fits]

    def each(self, work: Callable[[int], object]) -> list:
        """Do ``work`` for each plane's index."""
        return map_planes(work, range(len(self.fits)), self.job.shape)

    def sweep(
        self, plane: int, multiplier: float, heat: float = 0, counts: tuple[int, int] | None = None
    ) -> None:
        """Exchange a plane's points once, and solve for their values."""
        fit, visible = self.fits[plane], self.job.visible
        if visible is not None and plane < self.job.layout.colour_planes:
            # Hidden pixels follow the inpainting, so that no point is spent on them.
            fit.aim_at(np.where(visible, fit.plane, fit.plane - fit.residual()).astype(np.float32))
            fit.solve(self.job.effort.tolerance)
        if 0 < plane < self.job.layout.colour_planes:
            multiplier *= self.job.distortion.chroma_price
        self._turns[plane] += 1
        sweep(fit, self._prices, multiplier, self._turns[plane], heat, counts)
        fit.solve(self.job.effort.tolerance)

    def bring_to(self, plane: int, count: int, multiplier: float) -> None:
        """Add or remove a plane's points until there are ``count``, the best changes first.

        A settled mask hardly follows a small change of the multiplier, so that is pushed on.
        """
        for push in range(_MOST_PUSHES):
            if not (excess := len(self.fits[plane].points) - count):
                return
            factor = (_FIRST_PUSH_UP if excess > 0 else _FIRST_PUSH_DOWN) * _PUSH ** (push**1.5)
            self.sweep(plane, multiplier * factor ** np.sign(excess), counts=(count, count))

    def try_operators(self, cautious: bool) -> None:
        if (first := best_operator(self.job.options, self.fits[0], cautious)) is not self.fits[0]:
            self.fits[0] = first
            for plane, fit in enumerate(self.fits[1:], 1):
                self.fits[plane] = GreyValues(first.kernels, fit.plane, fit.points)
                self.fits[plane].solve(self.job.effort.tolerance)

    def finish_gvo(self) -> None:
        """Solve to full precision."""
        self.each(lambda plane: self.fits[plane].solve(_FINE * self.job.effort.tolerance))
        for fit in self.fits:
            fit.release()

    def draft(self, step_code: int, is_aimed: bool = False) -> PointDraft:
        """Return the masks and values as they stand. ``is_aimed`` says that their goals moved."""
        job, fits = self.job, self.fits
        is_plain = not is_aimed and job.distortion.importance is None
        mse = job.first_plane_mse(fits[0].residual()) if is_plain else None
        planes = self.points, self.each(lambda plane: fits[plane].values())
        needs_prior = is_aimed and job.distortion.for_the_eye
        return PointDraft(job, self.model, planes, step_code, mse, needs_prior, self.origin)
