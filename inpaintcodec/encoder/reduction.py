"""Choosing how far to reduce a picture, so that the work follows the bytes and not the pixels."""

import numpy as np

from inpaintcodec.encoder.candidate import Candidate
from inpaintcodec.encoder.forecast import histogram
from inpaintcodec.encoder.job import Job
from inpaintcodec.encoder.reduced_job import ReducedJob
from inpaintcodec.encoder.targets.base import FILE_BITS_PER_POINT, TYPICAL_PRICE, Target
from inpaintcodec.geometry.resampling import resampled
from inpaintcodec.runtime.parallel import thread_map

# In quarters, the greatest first. Less than a half cost about 4% more bytes on training pictures.
_REDUCTIONS = (32, 24, 20, 16, 14, 12, 8)
# Planes with more bits than this for each site would have been better off larger.
_MOST_BITS_PER_SITE = 0.47
# A file that ends up with so many times those bits was misjudged.
_MISJUDGED = 2.0
_FEWEST_SITES = 96 * 96
# Detail that is lost counts as far as it passes this share of what a point must save.
_NOTICED = 0.25
# It may come to this share of what all the points must save. More is text, stars or thin lines.
_MOST_LOST = 0.04
# Plain squared error misses fine detail sooner than the eye, so it gets this share of both limits.
_UNSEEN_SHARE = 0.53


def reduced_job(job: Job, target: Target) -> Job:
    """Return the smallest job that loses nothing which ``target`` could afford, or ``job``."""
    if not job.options.may_reduce or job.area * 16 < _FEWEST_SITES * _REDUCTIONS[-1] ** 2:
        return job
    forecast = job.forecast
    counts, multiplier = target.first_guess(forecast)
    saving, share = multiplier * TYPICAL_PRICE, 1 if job.distortion.for_the_eye else _UNSEEN_SHARE
    sites = sum(counts) * FILE_BITS_PER_POINT / (share * _MOST_BITS_PER_SITE)
    for reduction in _REDUCTIONS:
        small = ReducedJob.by(job, reduction)
        if small.area < max(sites, _FEWEST_SITES):
            continue
        lost = _lost_detail(small) @ np.maximum(forecast.savings - _NOTICED * saving, 0)
        if lost <= share * _MOST_LOST * saving * sum(counts):
            return small
    return job


def was_misjudged(small: Job, file: Candidate | None) -> bool:
    """Tell whether the reduced job's file is so large that the whole picture may do better."""
    most = _MISJUDGED * _MOST_BITS_PER_SITE * small.area
    return file is None or 8 * (file.size - small.sections.size) > most


def _lost_detail(small: ReducedJob) -> np.ndarray:
    full = small.full

    def lost(plane: int) -> np.ndarray:
        miss = resampled(small.planes[plane], full.shape)
        miss -= full.planes[plane]
        return histogram(miss, full.distortion)

    return np.sum(thread_map(lost, range(len(full.planes))), axis=0)
