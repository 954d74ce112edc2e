"""A possible file, and the draft that it comes from: what routes give and targets judge."""

import math
from abc import ABC, abstractmethod
from typing import Generic, TypeVar

import numpy as np

from inpaintcodec.encoder.job import Job
from inpaintcodec.encoder.result import Origin
from inpaintcodec.format.container import Contents, pack
from inpaintcodec.images.profiles import as_displayed
from inpaintcodec.metrics.fidelity import peak_error, psnr
from inpaintcodec.runtime.cached import cached_property


class Candidate:
    """One whole file. A figure is worked out only when it is asked for, as most need a decode."""

    job: Job
    model: str
    points: int
    """Of the first plane."""
    samples: np.ndarray
    """The colour samples that the decoder makes of the file."""
    contents: Contents
    size_slope, error_slope = -0.43, 1.16
    """Guesses at d log(size) / d log(step), and at the same of the distortion."""
    origin = Origin()

    def mses(self) -> tuple[float, float]:
        """Return the first plane's MSE with the picture's own values, and after GVO."""
        return (255**2 * 10 ** (-self.psnr / 10),) * 2

    @cached_property
    def data(self) -> bytes:
        return pack(self.contents)

    @cached_property
    def size(self) -> int:
        return len(self.data)

    @cached_property
    def psnr(self) -> float:
        """In decibels."""
        return psnr(self.job.pixels, self.samples)

    @cached_property
    def peak_error(self) -> int:
        """The most that a colour sample is off by, unless it is fully transparent."""
        return peak_error(self.job.pixels, self.samples)

    @cached_property
    def score(self) -> float:
        if self.psnr == math.inf and not self.job.options.lossy_alpha:
            return 100.0
        return _score(self.job, self.samples)

    @property
    def merit(self) -> float:
        """The figure by which the tuning ranks pictures. The greatest is the best."""
        return self.score if self.job.tuning == "visual" else self.psnr


def merit_of(job: Job, samples: np.ndarray) -> float:
    return _score(job, samples) if job.tuning == "visual" else psnr(job.pixels, samples)


def _score(job: Job, samples: np.ndarray) -> float:
    from inpaintcodec.metrics.ssimulacra2 import ssimulacra2  # Not every job needs its kernels.

    return ssimulacra2(as_displayed(job.pixels, job.curve), as_displayed(samples, job.curve))


File = TypeVar("File", bound=Candidate, covariant=True)


class Draft(ABC, Generic[File]):
    """Fixed masks or cracks. The quantiser's step is still free."""

    step_code: int
    """The step that suits the multiplier at which the draft was made."""

    @abstractmethod
    def quantise(self, step_code: int) -> File:
        """Round and code the values."""

    @cached_property
    def natural(self) -> File:
        """The file at ``step_code``."""
        return self.quantise(self.step_code)
