"""What the user asked for, in the terms that rate control steers by. Each target is one file."""

from inpaintcodec.encoder.job import Job
from inpaintcodec.encoder.targets.base import Target
from inpaintcodec.encoder.targets.density import DensityTarget
from inpaintcodec.encoder.targets.max_error import MaxErrorTarget
from inpaintcodec.encoder.targets.psnr import PsnrTarget
from inpaintcodec.encoder.targets.quality import QualityTarget
from inpaintcodec.encoder.targets.size import SizeTarget


def target_of(job: Job) -> Target:
    """Return the target that the options ask for."""
    options = job.options
    if options.error_bound is not None:
        return MaxErrorTarget(job, options.error_bound)
    if job.most_bytes is not None:
        return SizeTarget(job, job.most_bytes)
    if options.psnr is not None:
        return PsnrTarget(job, options.psnr)
    if options.ssimulacra2 is not None:
        from inpaintcodec.encoder.targets.score import ScoreTarget  # It loads the score's kernels.

        return ScoreTarget(job, options.ssimulacra2)
    if options.density is not None:
        return DensityTarget(job, options.density)
    if (quality := options.asked_quality) is None:
        return Target(job)
    if job.distortion.for_the_eye and not options.follows_paper:
        from inpaintcodec.encoder.targets.look import LookTarget

        return LookTarget(job, quality)
    return QualityTarget(job, quality)
