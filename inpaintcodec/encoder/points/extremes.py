"""The two ends of the range, which need no search: the smallest file, and an exact one."""

import numpy as np

from inpaintcodec.encoder.candidate import Candidate
from inpaintcodec.encoder.job import Job
from inpaintcodec.encoder.points.draft import PointDraft
from inpaintcodec.encoder.points.operators import first_model
from inpaintcodec.encoder.targets import Target
from inpaintcodec.format.steps import code_of
from inpaintcodec.geometry.neighbours import points_of
from inpaintcodec.model import Model


def smallest_size(job: Job) -> int:
    """Return the fewest bytes that hold a file of this picture."""
    return min(file.size for file in _means(job, first_model(job.options)))


def extreme_file(job: Job, model: Model, target: Target) -> Candidate | None:
    """Return the end that meets ``target``. Neither is of any use where points are counted."""
    if not target.counts_bits:
        return None
    if target.slope > 0:
        return next((file for file in _means(job, model) if target.slack(file) >= 0), None)
    if job.options.chooses_freely:  # The exact route does this in fewer bytes.
        return None
    job = job.untuned()
    everything = points_of(np.ones(job.shape, np.bool_))
    values = [plane.reshape(-1).astype(np.float64) for plane in job.planes]
    planes = [everything] * len(values), values
    code = code_of(job.exact_step)
    return PointDraft(job, model, planes, code, mse_gvo=0.0).plainly_rounded(code)


def _means(job: Job, model: Model) -> list[Candidate]:
    """Return files that store only each plane's mean, from the finest to the coarsest."""
    job = job.untuned()
    means = [np.array([plane.mean(dtype=np.float64)]) for plane in job.planes]
    planes = [np.zeros((1, 2), np.int32)] * len(means), means
    draft = PointDraft(job, model, planes, 0, mse_gvo=job.first_plane_mse(job.planes[0] - means[0]))
    return [draft.plainly_rounded(code_of(4.0**power * job.area**0.375)) for power in range(6)]
