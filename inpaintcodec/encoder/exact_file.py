"""Files that hold samples and no points."""

import math
from functools import cached_property

import numpy as np

from inpaintcodec.encoder.candidate import Candidate
from inpaintcodec.encoder.job import Job
from inpaintcodec.encoder.survey import fewest_exact_bytes
from inpaintcodec.format.container import EXACT, Contents, exact_header, pack
from inpaintcodec.images.channels import colour_and_alpha


class ExactFile(Candidate):
    """A file that decodes to ``samples``."""

    model, multiplier = EXACT.name, 0.0

    def __init__(self, job: Job, samples: np.ndarray, section: bytes) -> None:
        self._decoded = _packed(job, section), samples
        self.job, self.points, self.size = job, job.area, len(self._decoded[0])

    @property
    def decoded(self) -> tuple[bytes, np.ndarray]:
        return self._decoded

    def mses(self) -> tuple[float, float]:
        return (255**2 * 10 ** (-self.psnr / 10),) * 2


class ExactRival:
    """The exact file that ``auto`` may give unasked. It is coded only where it may be of use."""

    def __init__(self, job: Job) -> None:
        self._job = job
        self._file: ExactFile | None = None
        self._too_few = 0.0

    def within(self, size: float = math.inf) -> ExactFile | None:
        """Return the file, if it is allowed and takes at most ``size`` bytes."""
        job = self._job
        allowed = job.options.chooses_freely and job.options.error_bound is None
        if allowed and not self._file and size > self._too_few:
            room = size - len(_packed(job, b""))
            if room == math.inf or room >= self._fewest_bytes:
                self._file = exact_file(job, self._samples, None if room == math.inf else int(room))
            self._too_few = size
        return self._file if self._file and self._file.size <= size else None

    @cached_property
    def _samples(self) -> np.ndarray:
        return without_hidden_colours(self._job)

    @cached_property
    def _fewest_bytes(self) -> float:
        return fewest_exact_bytes(self._samples)


def exact_file(job: Job, samples: np.ndarray, most_bytes: int | None) -> ExactFile | None:
    """Code ``samples``, unless they take more than ``most_bytes``."""
    from inpaintcodec.format.exact import encode_samples

    section = encode_samples(samples, most_bytes, lambda share: job.progress("exact", share))
    return None if section is None else ExactFile(job, samples, section)


def _packed(job: Job, section: bytes) -> bytes:
    height, width, channels = np.atleast_3d(job.pixels).shape
    header = exact_header(width, height, channels, 8 * job.pixels.itemsize, job.no_data)
    return pack(Contents(header, b"", section, metadata=job.sections.metadata))


def without_hidden_colours(job: Job) -> np.ndarray:
    """Give fully transparent pixels the first visible colour, which adds none to the picture."""
    colour, alpha = colour_and_alpha(job.pixels)
    if alpha is None or alpha.all():
        return job.pixels
    seen = alpha > 0 if job.missing is None else (alpha > 0) & ~job.missing
    first = np.unravel_index(np.argmax(seen), seen.shape)
    samples = job.pixels.copy()
    samples[alpha == 0, :-1] = colour[first] if seen[first] else int(job.no_data == 0)
    return samples
