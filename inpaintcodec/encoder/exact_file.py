"""Files that hold samples and no points."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from inpaintcodec.encoder.candidate import Candidate
from inpaintcodec.encoder.job import Job
from inpaintcodec.encoder.survey import fewest_exact_bytes
from inpaintcodec.format.container import Contents, pack
from inpaintcodec.format.header import EXACT
from inpaintcodec.images.channels import colour_and_alpha, peak_of
from inpaintcodec.runtime.cached import cached_property


class ExactFile(Candidate):
    """A file that decodes to ``samples``."""

    model = EXACT.name

    def __init__(self, job: Job, samples: np.ndarray, contents: Contents) -> None:
        self.job, self.points, self.samples, self.contents = job, job.area, samples, contents


class LosslessRival:
    """The lossless file, which is coded only where it may be of use.

    ``code`` makes it in another way than in one piece, unless it takes more than so many bytes.
    """

    def __init__(self, job: Job, code: Callable[[float], Candidate | None] | None = None) -> None:
        self._job, self._code = job, code or partial(lossless_file, job)
        self._file: Candidate | None = None
        self._too_few = 0.0

    def within(self, size: float = math.inf) -> Candidate | None:
        """Return the file, if the options allow it and it takes at most ``size`` bytes."""
        job = self._job
        allowed = job.options.chooses_freely or job.options.error_bound is not None
        if allowed and not self._file and size > self._too_few:
            room = size - len(pack(_contents(job, b"", 0)))
            if room == math.inf or room >= self._fewest_bytes:
                self._file = self._code(room)
            self._too_few = size
        return self._file if self._file and self._file.size <= size else None

    @cached_property
    def _fewest_bytes(self) -> float:
        return fewest_exact_bytes(without_hidden_colours(self._job))


def bounded_file(job: Job) -> Candidate:
    """Return the smaller of the file within the job's error bound and the lossless one."""
    samples, quick = job.pixels, job.options.is_quick
    if bound := min(job.options.error_bound or 0, peak_of(job.pixels)):
        from inpaintcodec.encoder.near_lossless import within

        samples = within(without_hidden_colours(job), bound, job.no_data, quick=quick)
    file = exact_file(job, samples, bound)
    assert file
    # Rounding can break a pattern, such as a ramp, that costs almost nothing whole.
    return (LosslessRival(job).within(file.size) if bound else None) or file


def lossless_file(job: Job, most_bytes: float) -> ExactFile | None:
    """Code all that is visible, unless the samples take more than ``most_bytes``."""
    return exact_file(job, without_hidden_colours(job), 0, most_bytes)


def exact_file(
    job: Job, samples: np.ndarray, bound: int, most_bytes: float = math.inf
) -> ExactFile | None:
    """Code ``samples``, which are within ``bound``, unless they take more than ``most_bytes``."""
    from inpaintcodec.format.exact import encode_samples

    most = None if most_bytes == math.inf else int(most_bytes)
    progress = partial(job.progress, "exact")
    section = encode_samples(samples, most, progress, quick=job.options.is_quick)
    return None if section is None else ExactFile(job, samples, _contents(job, section, bound))


def _contents(job: Job, section: bytes, bound: int) -> Contents:
    header = replace(job.exact_header(bound), is_quick=job.options.is_quick)
    return Contents(header, b"", section, metadata=job.sections.metadata)


def without_hidden_colours(job: Job) -> np.ndarray:
    """Give fully transparent pixels the first visible colour, which adds none to the picture."""
    colour, alpha = colour_and_alpha(job.pixels)
    if alpha is None or job.options.keep_hidden or alpha.all():
        return job.pixels
    seen = alpha > 0 if job.missing is None else (alpha > 0) & ~job.missing
    first = np.unravel_index(np.argmax(seen), seen.shape)
    samples = job.pixels.copy()
    samples[alpha == 0, :-1] = colour[first] if seen[first] else int(job.no_data == 0)
    return samples
