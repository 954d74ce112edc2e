"""A stand-in for the file that a search will give, from its masks as they stand."""

import numpy as np

from inpaintcodec.decoder.planes import prior_changes
from inpaintcodec.encoder.candidate import Candidate
from inpaintcodec.encoder.routes.exchange.masks import Masks
from inpaintcodec.runtime.cached import cached_property


class RoughFile(Candidate):
    """Its picture has unrounded values, which spares a solve. It holds until the masks change."""

    def __init__(self, masks: Masks, step_code: int) -> None:
        self.job, self._masks, self._step_code = masks.job, masks, step_code

    @cached_property
    def size(self) -> int:
        return self._masks.draft(self._step_code).plainly_rounded(self._step_code).size

    @cached_property
    def samples(self) -> np.ndarray:
        planes = list(self._planes)
        for index, change in enumerate(self.changes if self.job.uses_prior else ()):
            planes[index] = planes[index] + change
        return self.job.colour_samples(planes)

    @cached_property
    def changes(self) -> list[np.ndarray]:
        """What the prior adds to each colour plane."""
        header = self.job.header(self._masks.model, self._step_code, 0)
        return prior_changes(header, self._masks.points, self._planes)

    def error_share(self) -> float:
        """Return the share of the first plane's distortion that the prior leaves."""
        miss, measure = self.job.planes[0] - self._planes[0], self.job.distortion.of
        return measure(miss - self.changes[0]) / max(measure(miss), 1e-30)

    @cached_property
    def _planes(self) -> list[np.ndarray]:
        fits = self._masks.fits
        return self._masks.each(
            lambda plane: np.subtract(fits[plane].plane, fits[plane].residual(), dtype=np.float32)
        )
