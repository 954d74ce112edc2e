"""Compiling on a second core. Numba compiles one kernel at a time in a process."""

import numpy as np

from inpaintcodec.format.prior.features import Setting
from inpaintcodec.format.prior.filter import corrections
from inpaintcodec.geometry.neighbours import points_of
from inpaintcodec.model import Model
from inpaintcodec.models.linear import LinearInpainter


def compile_late_kernels() -> None:
    """Run the last stages of a decoder, the last first, so that their kernels are on the disk."""
    mask, model = np.eye(8, dtype=np.bool_), Model("laplacian")
    corrections([np.zeros(mask.shape, np.float32)], [mask], Setting(model, step=1.0, planes=1))
    LinearInpainter(model, mask.shape, points_of(mask)).fill(np.arange(8.0))
