"""The two ends of the range, which need no search: the smallest file, and an exact one."""

import numpy as np

from inpaintcodec.encoder.draft import Draft
from inpaintcodec.encoder.job import Job
from inpaintcodec.encoder.result import Outcome
from inpaintcodec.format.neighbours import points_of
from inpaintcodec.format.steps import code_of
from inpaintcodec.model import Model


def smallest_outcome(job: Job, model: Model, size: int = 0) -> Outcome:
    """Store only each plane's mean, as finely as ``size`` allows, or else in the fewest bytes."""
    corner = np.zeros((1, 2), np.int32)
    means = [np.array([plane.mean(dtype=np.float64)]) for plane in job.planes]
    draft = Draft(job, model, [corner] * len(means), means)
    codes = [code_of(4.0**power * job.area**0.375) for power in range(6)]
    code = min(codes, key=lambda code: max(draft.quantise(code).size, size))
    return Outcome(draft, code, job.first_plane_mse(job.planes[0] - means[0]))


def exact_outcome(job: Job, model: Model) -> Outcome:
    """Store every pixel so finely that it decodes unchanged, which reaches any PSNR."""
    everything = points_of(np.ones(job.shape, np.bool_))
    values = [plane.reshape(-1).astype(np.float64) for plane in job.planes]
    draft = Draft(job, model, [everything] * len(values), values)
    return Outcome(draft, code_of(job.exact_step), 0.0)
