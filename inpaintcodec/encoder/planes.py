"""Pixels to the planes that are inpainted."""

import math
from dataclasses import replace

import numpy as np

from inpaintcodec.format.header import AXIS_CODES
from inpaintcodec.format.pixels import AXIS_UNIT, planes_matrix, weighted_sum
from inpaintcodec.geometry.blur import blurred
from inpaintcodec.geometry.fill import block_sums, fill_hidden
from inpaintcodec.images.channels import colour_and_alpha, peak_of
from inpaintcodec.picture import PLANE_PEAK, Alpha, Layout
from inpaintcodec.solvers.krylov import inner

# Grey levels past the clip, reached over about this distance. More is purer, and dearer.
_OVERSHOOT, _OVERSHOOT_SIGMA = 5.0, 3.0
# A difference between neighbouring sums of 2 × 2 lumas.
_STRONG_EDGE = np.float32(60)


def split(
    pixels: np.ndarray, lossy_alpha: bool = False, missing: np.ndarray | None = None
) -> tuple[Layout, list[np.ndarray], np.ndarray | None]:
    """Return the layout, the planes to inpaint, and the visible pixels unless all are.

    The planes are float32: grey, or luma and two chromas, and then lossy alpha. The colours of
    ``missing`` and fully transparent pixels are ignored.
    """
    colour, alpha = colour_and_alpha(pixels)
    layout, visible = layout_of(pixels, lossy_alpha, missing), _visible(alpha, missing)
    planes = _colour_planes(colour, layout)
    if visible is not None:
        planes = [fill_hidden(plane, visible) for plane in planes]
    if alpha is not None and layout.alpha is Alpha.LOSSY:
        planes.append(np.ascontiguousarray(alpha) / np.float32(layout.peak / PLANE_PEAK))
    return layout, planes, visible


def by_luminance(layout: Layout, planes: list[np.ndarray]) -> tuple[Layout, list[np.ndarray]]:
    """Recast orthonormal planes as luminance and chroma, turned to the principal axis."""
    if layout.colour_planes == 1:
        return layout, planes

    def recast(axis: tuple[int, int], given: list[np.ndarray]) -> list[np.ndarray]:
        matrix = planes_matrix(replace(layout, colour_axis=axis)) @ planes_matrix(layout).T
        return [weighted_sum(given, row) for row in matrix.astype(np.float32)]

    even = tuple(slice(side & -2 or 1) for side in planes[0].shape)
    halved = recast((0, 0), [block_sums(plane[even]) for plane in planes[:3]])
    changes = np.array(
        [np.concatenate([np.diff(one, axis=0), np.diff(one, axis=1)], None) for one in halved]
    )
    # Strong edges would decide a plain principal axis, and their errors show least.
    tempered = changes / np.sqrt(np.square(changes).sum(axis=0) + _STRONG_EDGE**2)
    moments = np.array([[inner(one, other) for one in tempered] for other in changes])
    moments[0, 0] += 1  # A flat picture keeps to luminance.
    principal = np.linalg.eigh(moments)[1][:, -1]
    codes = AXIS_UNIT * principal[1:] / (principal[0] + math.copysign(1, principal[0]))
    first, second = map(int, np.rint(codes).clip(AXIS_CODES[0], AXIS_CODES[-1]))
    axis = first, second
    return replace(layout, colour_axis=axis), recast(axis, planes[:3]) + planes[3:]


def past_the_clip(
    layout: Layout, pixels: np.ndarray, planes: list[np.ndarray], visible: np.ndarray | None
) -> None:
    """Move the planes beyond wide areas of pure white and black, so that small errors clip."""
    colour = colour_and_alpha(pixels)[0]
    beyond = _OVERSHOOT * planes_matrix(layout).sum(axis=1)
    for end, shifts in ((layout.peak, beyond), (0, -beyond)):
        pure = np.logical_and.reduce([channel == end for channel in np.moveaxis(colour, 2, 0)])
        if visible is not None:
            pure &= visible
        if np.count_nonzero(pure) > _OVERSHOOT_SIGMA**2:
            inside = blurred(pure, _OVERSHOOT_SIGMA, truncate=2)
            inside = pure * inside**4
            for plane, shift in zip(planes, shifts, strict=False):
                plane += np.float32(shift) * inside


def alpha_kind(alpha: np.ndarray | None, lossy: bool) -> Alpha:
    """Return how a file of points stores ``alpha``."""
    if alpha is None:
        return Alpha.NONE
    if alpha.min() == peak_of(alpha):
        return Alpha.OPAQUE
    return Alpha.LOSSY if lossy else Alpha.EXACT


def is_grey(colour: np.ndarray) -> bool:
    others = range(1, colour.shape[-1])
    return all(np.array_equal(colour[..., 0], colour[..., other]) for other in others)


def layout_of(pixels: np.ndarray, lossy_alpha: bool, missing: np.ndarray | None) -> Layout:
    """Describe the visible samples."""
    colour, alpha = colour_and_alpha(pixels)
    visible = _visible(alpha, missing)
    seen = colour if visible is None else colour[visible]
    depth = 8 * seen.itemsize
    low, high = 0, peak_of(seen)
    if depth == 16 and seen.size:
        low, high = int(seen.min()), int(seen.max())
    kind = alpha_kind(alpha, lossy_alpha)
    return Layout(1 if is_grey(seen) else 3, seen.shape[-1], kind, depth, low, high)


def _visible(alpha: np.ndarray | None, missing: np.ndarray | None) -> np.ndarray | None:
    visible = None if missing is None else ~missing
    if alpha is None or alpha.all():
        return visible
    return alpha > 0 if visible is None else visible & (alpha > 0)


def _colour_planes(colour: np.ndarray, layout: Layout) -> list[np.ndarray]:
    channels = [colour[..., index].astype(np.float32) for index in range(layout.colour_planes)]
    for channel in channels:
        channel -= layout.low
        channel /= layout.sample_scale
    if layout.colour_planes == 3:
        channels = [weighted_sum(channels, row) for row in planes_matrix(layout).astype(np.float32)]
    return [np.ascontiguousarray(channel) for channel in channels]
