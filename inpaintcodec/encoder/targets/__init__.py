"""What the user asked for, in the terms that rate control steers by. Each target is one file."""

import math

from inpaintcodec.encoder.job import Job
from inpaintcodec.encoder.targets.base import Target
from inpaintcodec.encoder.targets.density import DensityTarget
from inpaintcodec.encoder.targets.psnr import PsnrTarget
from inpaintcodec.encoder.targets.quality import QualityTarget
from inpaintcodec.encoder.targets.size import SizeTarget
from inpaintcodec.options import DEFAULT_QUALITY


def target_of(job: Job) -> Target:
    """Return the target that the options ask for."""
    options = job.options
    if options.size is not None:
        return SizeTarget(job, options.size)
    if options.bpp is not None:
        return SizeTarget(job, math.floor(min(options.bpp, 1e3) * job.area / 8 + 1e-9))
    if options.psnr is not None:
        return PsnrTarget(job, options.psnr)
    if options.ssimulacra2 is not None:
        from inpaintcodec.encoder.targets.score import ScoreTarget  # It loads the score's kernels.

        return ScoreTarget(job, options.ssimulacra2)
    if options.density is not None:
        return DensityTarget(job, options.density)
    if options.quality is None and (options.lambda_ is not None or options.mask is not None):
        return Target(job)
    quality = DEFAULT_QUALITY if options.quality is None else options.quality
    if job.distortion.for_the_eye and not options.follows_paper:
        from inpaintcodec.encoder.targets.look import LookTarget

        return LookTarget(job, quality)
    return QualityTarget(job, quality)
