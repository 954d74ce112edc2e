"""The panel: four independent judges of a decoded picture. It needs the ``panel`` extra.

Each verdict is turned into a *level*, against which log(bytes) is nearly a straight line. No judge
is a loss or a gradient of the search.
"""

import math
from functools import cache

import numpy as np

from benchmarks.points import butteraugli
from inpaintcodec.metrics.ssimulacra2 import ssimulacra2

JUDGES = ("SSIMULACRA2", "Butteraugli", "ColorVideoVDP", "IW-SSIM")
CROP, GRID = 288, (4, 5)


def levels(original: np.ndarray, decoded: np.ndarray) -> list[float]:
    """Return each judge's level for 8-bit RGB pictures. More is better."""
    import piq
    import torch

    torch.set_num_threads(1)
    original, decoded = mosaic(original), mosaic(decoded)
    with torch.no_grad():
        tensors = [torch.from_numpy(one / np.float32(255)) for one in (decoded, original)]
        jod = float(_color_video_vdp().predict(*tensors, dim_order="HWC")[0])
        batches = (tensor.permute(2, 0, 1)[None] for tensor in tensors)
        similarity = float(piq.information_weighted_ssim(*batches))
    gaps = 101 - ssimulacra2(original, decoded), butteraugli(original, decoded)
    return [-math.log(max(gap, 1e-6)) for gap in (*gaps, 10 - jod, 1 - similarity)]


def mosaic(pixels: np.ndarray) -> np.ndarray:
    """Return crops that are centred on an even grid, or the whole of a smaller picture."""
    if any(side < CROP * count for side, count in zip(pixels.shape, GRID, strict=False)):
        return pixels
    rows, columns = (
        np.add.outer((2 * np.arange(count) + 1) * side // (2 * count) - CROP // 2, range(CROP))
        for side, count in zip(pixels.shape, GRID, strict=False)
    )
    return pixels[np.ix_(rows.ravel(), columns.ravel())]


@cache
def _color_video_vdp():
    import pycvvdp
    import torch

    return pycvvdp.cvvdp(display_name="standard_fhd", quiet=True, device=torch.device("cpu"))
