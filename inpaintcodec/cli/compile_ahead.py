"""Compiling on a second core. Numba compiles one kernel at a time in a process.

Each function runs the later half of a command's stages, so that their kernels are on the disk by
the time that the command comes to them.
"""

import numpy as np

from inpaintcodec.format.prior.features import Setting
from inpaintcodec.format.prior.filter import corrections
from inpaintcodec.geometry.neighbours import points_of
from inpaintcodec.model import Model
from inpaintcodec.models.linear import LinearInpainter


def for_decoding() -> None:
    """Run the prior, and then the solver."""
    mask, model = np.eye(40, dtype=np.bool_), Model("laplacian")
    corrections([np.zeros(mask.shape, np.float32)], [mask], Setting(model, step=1.0, planes=1))
    LinearInpainter(model, mask.shape, points_of(mask)).fill(np.arange(40.0))


def for_encoding() -> None:
    """Run the entropy coders, the rounding, the decoder and the score."""
    from inpaintcodec.encoder.job import Job
    from inpaintcodec.encoder.points.draft import PointDraft
    from inpaintcodec.format.points.masks import encode_masks
    from inpaintcodec.options import EncodeOptions
    from inpaintcodec.picture import Picture

    pixels = np.random.default_rng(0).integers(0, 256, (64, 64, 3), np.uint8)
    mask = pixels[..., 0] < 16
    encode_masks([points_of(mask)], mask.shape)  # Meanwhile the command compiles what a job needs.
    job, model = Job.of(Picture(pixels), EncodeOptions(), None), Model("tension", 1.0)
    planes = [points_of(mask)] * 3, [plane[mask].astype(np.float64) for plane in job.planes]
    _ = PointDraft(job, model, planes, step_code=600, needs_prior=True).natural.score
