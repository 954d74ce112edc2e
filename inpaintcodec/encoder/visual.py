"""The distortion for the eye: squared error, weighted by place and by frequency.

The constants were chosen at equal size on crops of the training pictures. Where a gain in
SSIMULACRA2 failed the checks, Butteraugli and PSNR, it was given up.
"""

import math
from collections.abc import Sequence

import numpy as np

from inpaintcodec.encoder.distortion import TYPICAL_EIGENVALUE, SquaredError, reduced_weights
from inpaintcodec.format.pixels import samples_matrix
from inpaintcodec.format.prior.filter import Box
from inpaintcodec.geometry.blur import blurred
from inpaintcodec.metrics.ssimulacra2 import Judge, ssimulacra2, xyb
from inpaintcodec.model import Model
from inpaintcodec.optimize.gvo import Kernels
from inpaintcodec.picture import Layout
from inpaintcodec.solvers.green import Green
from inpaintcodec.solvers.krylov import inner

# Masking: importance = (2 variance + floor)^−power, of the lightness under a Gaussian. A higher
# power or a lower floor moves bytes from edges to faint texture.
_MASKING_SIGMA, _MASKING_FLOOR, _MASKING_POWER = 3.0, 0.0015, 0.46
# The variance counts as at most so many squared mean deviations, or a star would mask itself.
_PEAKEDNESS = 4.0
# It is multiplied by (mean lightness + lift)^−power, which moves bytes to the shadows.
_SHADOW_LIFT, _SHADOW_POWER = 0.1, 0.2
# S = (L + 1) / (L + pole). Lower favours coarse errors more, and lets fine lines soften.
_POLE = 0.15
_STEP_PER_ROOT = 2.25
# On the training pictures: the masking where the points are, and a low distortion for a score.
# Low, as a mask is better thinned than grown.
_USUAL_SCALE, _AT_UNIT_SCORE_ERROR = 14.0, 120.0
# The share of a descent that follows the score's own gradient. More scores better and looks worse.
_SCORE_SHARE = 0.6
# That gradient piles up on a few spots, so it is scaled to the error's size under this Gaussian.
_LEVELLING_SIGMA = 4.0


class VisualError(SquaredError):
    """Σ importance · r · S r over the planes. r is the error, and S favours its coarse part.

    Planes that were reduced by a ``factor`` are judged as their enlargement will be seen.
    """

    for_the_eye = True
    weights = 1
    # The score's gradient is noisy from one aim to the next, and is better averaged.
    inertia = 0.4
    score_power = 1.0

    def __init__(
        self,
        planes: Sequence[np.ndarray],
        visible: np.ndarray | None,
        focus: np.ndarray | None,
        layout: Layout,
        step_scale: float = 1.0,
        factor: float = 1.0,
    ) -> None:
        self._layout, self._focus, self._octaves = layout, focus, int(math.log2(1.35 * factor))
        self._pole = min(_POLE * factor**2, 1.0)
        matrix = samples_matrix(layout) * np.float32(255 / layout.peak)
        self._to_rgb = np.broadcast_to(matrix, (3, layout.colour_planes))
        self._black = layout.low * 255 / layout.peak
        masking = _masking(xyb(self._rgb(planes))[1])
        super().__init__(planes, visible, masking if focus is None else masking * focus)
        self._masking = self.importance if focus is None else masking / np.float32(self.scale)
        self._step_scale, weight = step_scale, self.frequency_weight(TYPICAL_EIGENVALUE)
        self._step_per_root = step_scale * _STEP_PER_ROOT / weight**0.5
        stretch = layout.sample_scale * 255 / layout.peak
        self.sensitivity = self.scale * stretch**2 / _USUAL_SCALE
        self.at_unit_score_error = _AT_UNIT_SCORE_ERROR / self.scale / stretch**2

    def reduced(self, planes: Sequence[np.ndarray], visible: np.ndarray | None) -> SquaredError:
        focus = reduced_weights(self._focus, planes[0].shape)
        factor = (self.planes[0].size / planes[0].size) ** 0.5
        return VisualError(planes, visible, focus, self._layout, self._step_scale, factor)

    def frequency_weight(self, eigenvalue: float) -> float:
        return (eigenvalue + 1) / (eigenvalue + self._pole)

    def kernels(self, model: Model) -> Kernels:
        return Kernels(model, self.planes[0].shape, self.importance, self._pole)

    def descent(self, box: Box, planes: np.ndarray, counted: Box) -> float:
        assert self.importance is not None and self._masking is not None
        goals = np.array([goal[box] for goal in self.planes[: len(planes)]])
        if self.visible is not None:
            np.copyto(planes, goals, where=~self.visible[box])
        by_rgb = Judge(self._rgb(goals), self._octaves).gradient(self._rgb(planes))[1]
        by_score = np.einsum("cp,cyx->pyx", -self._to_rgb, by_rgb) / self._masking[box]
        error = 0.0
        for plane, miss in zip(planes, goals - planes, strict=True):
            plane[:] = _shelved(miss, 1.0, self._pole)
            error += inner((miss * self.importance[box])[counted], plane[counted])
        wanted, given = (
            blurred(np.square(one).sum(axis=0), _LEVELLING_SIGMA, truncate=2.5)
            for one in (planes, by_score)
        )
        by_score *= np.sqrt(wanted) / np.sqrt(given + (1e-6 * given.mean() + 1e-37))
        planes += _SCORE_SHARE * (by_score - planes)
        if self.visible is not None:
            planes *= self.visible[box]
        return error

    def unweighted(self, direction: np.ndarray) -> np.ndarray:
        return _shelved(direction, self._pole, 1.0)

    def strengths(self, planes: Sequence[np.ndarray], changes: Sequence[np.ndarray]) -> np.ndarray:
        # Least squares would take back the contrast that this prior was trained to restore.
        return np.ones(2)

    def judge(self, original: np.ndarray, decoded: np.ndarray) -> float:
        return ssimulacra2(original, decoded)

    def _rgb(self, planes: Sequence[np.ndarray] | np.ndarray) -> np.ndarray:
        rgb = np.einsum("cp,pyx->cyx", self._to_rgb, np.asarray(planes[: self._to_rgb.shape[1]]))
        rgb += self._black
        return rgb


def _masking(lightness: np.ndarray) -> np.ndarray:
    mean = blurred(lightness, _MASKING_SIGMA)
    variance = np.maximum(blurred(lightness**2, _MASKING_SIGMA) - mean**2, 0)
    deviation = blurred(np.abs(lightness - mean), _MASKING_SIGMA)
    np.minimum(variance, _PEAKEDNESS * deviation**2, out=variance)
    shadow = (mean + _SHADOW_LIFT) ** -_SHADOW_POWER
    return (2 * variance + _MASKING_FLOOR) ** -_MASKING_POWER * shadow


def _shelved(plane: np.ndarray, zero: float, pole: float) -> np.ndarray:
    """Apply (L + zero) / (L + pole)."""
    result = Green(plane.shape, (pole,)).apply(plane).astype(np.float32)
    result += float(plane.mean(dtype=np.float64)) / pole
    result *= zero - pole
    result += plane
    return result
