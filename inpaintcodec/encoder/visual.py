"""The distortion for the eye: squared error, weighted by place and by frequency.

The constants were chosen at equal size on crops of the training pictures. Where a gain in
SSIMULACRA2 failed the checks, Butteraugli and PSNR, it was given up.
"""

from collections.abc import Sequence

import numpy as np

from inpaintcodec.encoder.distortion import TYPICAL_EIGENVALUE, Eigenvalues, SquaredError
from inpaintcodec.format.pixels import samples_matrix
from inpaintcodec.geometry.blur import blurred
from inpaintcodec.geometry.resampling import reduced_weights
from inpaintcodec.metrics.ssimulacra2 import xyb
from inpaintcodec.model import Model
from inpaintcodec.optimize.gvo import Kernels
from inpaintcodec.picture import Layout
from inpaintcodec.solvers.green import Green

# Masking: importance = (2 variance + floor)^−power, of the lightness under a Gaussian. A higher
# power or a lower floor moves bytes from edges to faint texture.
_MASKING_SIGMA, _MASKING_FLOOR, _MASKING_POWER = 3.0, 0.0015, 0.46
# The variance counts as at most so many squared mean deviations, or a star would mask itself.
_PEAKEDNESS = 4.0
# It is multiplied by (mean lightness + lift)^−power, which moves bytes to the shadows.
_SHADOW_LIFT, _SHADOW_POWER = 0.1, 0.2
# S = (L + 1) / (L + pole). Lower favours coarse errors more, and lets fine lines soften.
_POLE = 0.15
# Where samples are not sRGB, their transfer curve's slope counts as at least this.
_LEAST_SLOPE = 0.25
# How far an error spreads from an edge, in pixels.
_SPREAD_SIGMA = 1.5
# The chroma price of such samples, low so that a bright area does not tint the shadow beside it.
_CURVED_CHROMA_PRICE = 0.4
_STEP_PER_ROOT = 2.65


class VisualError(SquaredError):
    """Σ importance · r · S r over the planes. r is the error, and S favours its coarse part.

    Planes that were reduced by a ``factor`` are judged as their enlargement will be seen.
    """

    for_the_eye = True
    weights = 1
    area_power, chroma_price = 1.5, 1.4

    def __init__(
        self,
        planes: Sequence[np.ndarray],
        visible: np.ndarray | None,
        focus: np.ndarray | None,
        layout: Layout,
        factor: float = 1.0,
        curve: np.ndarray | None = None,
    ) -> None:
        self._layout, self._focus, self._curve = layout, focus, curve
        self._pole = min(_POLE * factor**2, 1.0)
        matrix = samples_matrix(layout) * np.float32(255 / layout.peak)
        to_rgb = np.broadcast_to(matrix, (3, layout.colour_planes))
        rgb = np.einsum("cp,pyx->cyx", to_rgb, np.asarray(planes[: layout.colour_planes]))
        rgb += layout.low * 255 / layout.peak
        if curve is None:
            masking = _masking(xyb(rgb)[1])
        else:
            masking, self.chroma_price = _displayed_masking(rgb, curve), _CURVED_CHROMA_PRICE
        super().__init__(planes, visible, masking if focus is None else masking * focus)
        self._step_per_root = _STEP_PER_ROOT / self.frequency_weight(TYPICAL_EIGENVALUE) ** 0.5

    def reduced(self, planes: Sequence[np.ndarray], visible: np.ndarray | None) -> SquaredError:
        focus = reduced_weights(self._focus, planes[0].shape)
        factor = (self.planes[0].size / planes[0].size) ** 0.5
        return VisualError(planes, visible, focus, self._layout, factor, self._curve)

    def frequency_weight(self, eigenvalue: Eigenvalues) -> Eigenvalues:
        return (eigenvalue + 1) / (eigenvalue + self._pole)

    def kernels(self, model: Model) -> Kernels:
        return Kernels(model, self.planes[0].shape, self.importance, self._pole)

    def strengths(self, planes: Sequence[np.ndarray], changes: Sequence[np.ndarray]) -> np.ndarray:
        # Least squares would take back the contrast that this prior was trained to restore.
        return np.ones(2)

    def _by_frequency(self, miss: np.ndarray) -> np.ndarray:
        # (L + 1) / (L + p) = 1 + (1 − p) / (L + p), and Green's function leaves the mean out.
        smooth = Green(miss.shape, (self._pole,)).apply(miss) + miss.mean() / self._pole
        return miss + ((1 - self._pole) * smooth).astype(np.float32)


def _displayed_masking(rgb: np.ndarray, curve: np.ndarray) -> np.ndarray:
    """Mask the picture as it is displayed. The curve's slope multiplies an error in the samples.

    That is not the slope at a pixel's own grey. Each channel has its own, and beside an edge an
    error is large enough to reach the steep part of the curve, towards black.
    """
    shown, level = curve / np.float32(257), np.arange(1 << 16)
    below, above = np.maximum(level - 257, 0), np.minimum(level + 257, 0xFFFF)
    slopes = np.maximum(257 * (shown[above] - shown[below]) / (above - below), _LEAST_SLOPE)

    def looked_up(table: np.ndarray, samples: np.ndarray) -> np.ndarray:
        return table[np.clip(samples * 257, 0, 0xFFFF).astype(np.uint16)]

    slope = np.zeros(rgb.shape[1:], np.float32)
    for channel in rgb:
        contrast = blurred(np.abs(channel - blurred(channel, _SPREAD_SIGMA)), _SPREAD_SIGMA)
        slope += looked_up(slopes, channel - contrast) / len(rgb)
    return _masking(xyb(looked_up(shown, rgb))[1]) * blurred(slope**2, _SPREAD_SIGMA)


def _masking(lightness: np.ndarray) -> np.ndarray:
    mean = blurred(lightness, _MASKING_SIGMA)
    variance = np.maximum(blurred(lightness**2, _MASKING_SIGMA) - mean**2, 0)
    deviation = blurred(np.abs(lightness - mean), _MASKING_SIGMA)
    np.minimum(variance, _PEAKEDNESS * deviation**2, out=variance)
    shadow = (mean + _SHADOW_LIFT) ** -_SHADOW_POWER
    return (2 * variance + _MASKING_FLOOR) ** -_MASKING_POWER * shadow
