"""One picture or tile from its sections: masks, values, the inpainting solve, the prior, pixels."""

from collections.abc import Callable, Sequence

import numpy as np

from inpaintcodec.format.container import Contents
from inpaintcodec.format.fields import malformed
from inpaintcodec.format.header import EXACT, Header
from inpaintcodec.format.pixels import join, mark_no_data
from inpaintcodec.format.points.masks import decode_masks
from inpaintcodec.format.points.values import ValueCoder
from inpaintcodec.format.prior.features import Setting
from inpaintcodec.format.prior.filter import corrections, strengthen
from inpaintcodec.format.step_map import decode_step_map
from inpaintcodec.format.steps import base_step
from inpaintcodec.geometry.neighbours import mask_of
from inpaintcodec.geometry.resampling import moved, resampled
from inpaintcodec.models.choose import Inpainter, inpainter_maker
from inpaintcodec.models.linear import TOLERANCE
from inpaintcodec.picture import Alpha
from inpaintcodec.runtime.parallel import map_planes, thread_map, together

# Finely quantised pictures are solved more finely, down to what float64 can promise.
_TOLERANCE_PER_STEP = 0.005
_FINEST_TOLERANCE = 1e-4


def decode_contents(contents: Contents) -> tuple[np.ndarray, np.ndarray]:
    """Return the pixels, and which of them the first plane stores."""
    header, layout = contents.header, contents.header.layout
    shape = (header.height, header.width)
    if header.model == EXACT:
        channels = (layout.channels,) if layout.channels > 1 else ()
        pixels = _exact_samples(header, contents.values, shape + channels, layout.dtype)
        return pixels, np.ones(shape, np.bool_)
    alpha, missing = _decode_alpha(contents, shape), _decode_missing(contents, shape)
    masks, planes = _decode_planes(contents)
    if header.plane_shape != shape:
        planes = thread_map(lambda plane: resampled(plane, shape), planes)
        masks = [moved(masks[0], header.plane_shape, shape)]
    alpha = planes[-1] if layout.alpha is Alpha.LOSSY else alpha
    pixels = join(layout, planes[: layout.colour_planes], alpha)
    return mark_no_data(layout, pixels, missing), mask_of(masks[0], shape)


def _exact_samples(
    header: Header, section: bytes, shape: tuple[int, ...], dtype: str
) -> np.ndarray:
    from inpaintcodec.format.exact import decode_samples  # Few files need its kernels.

    return decode_samples(section, shape, dtype, quick=header.is_quick)


def _decode_alpha(contents: Contents, shape: tuple[int, int]) -> np.ndarray | None:
    layout = contents.header.layout
    if layout.alpha is not Alpha.EXACT:
        return None
    if contents.version > 1:
        return _exact_samples(contents.header, contents.alpha, shape, layout.dtype)
    from inpaintcodec.format.alpha import decode_alpha

    return decode_alpha(contents.alpha, shape, layout.dtype)


def _decode_missing(contents: Contents, shape: tuple[int, int]) -> np.ndarray | None:
    if not contents.missing:
        return None
    flags = _exact_samples(contents.header, contents.missing, shape, "uint8")
    if flags.max() > 1:
        raise malformed("its no-data mask is not of zeros and ones")
    return flags == 1


def _decode_planes(contents: Contents) -> tuple[list[np.ndarray], list[np.ndarray]]:
    header = contents.header
    if header.model.name == "edges":
        from inpaintcodec.decoder.edges import decode_edge_planes  # Photographs never need it.

        return decode_edge_planes(contents)
    shape, count = header.plane_shape, header.layout.coded_planes
    # Each stream decodes on one thread, so the solver is set up beside them.
    masks, inpainter = together(
        lambda: decode_masks(contents.masks, shape, count, header.points, header.weights),
        lambda: inpainter_for(header),
    )
    coder = ValueCoder(masks, shape, header.weights, decode_step_map(contents.steps, shape))
    values, inpainters = together(
        lambda: coder.decode(contents.values, header.step_code),
        lambda: dict(enumerate(map(inpainter, masks))),
    )
    planes = fill_planes(inpainters.pop, values, shape)
    if any(header.prior):
        strengthen(planes, prior_changes(header, masks, planes), header.prior)
    return masks, planes


def inpainter_for(header: Header) -> Callable[[np.ndarray], Inpainter]:
    """Return what sets up the inpainting system of a plane's points."""
    tolerance = _TOLERANCE_PER_STEP * base_step(header.step_code)
    tolerance = min(max(tolerance, _FINEST_TOLERANCE), TOLERANCE)
    return inpainter_maker(header.model, header.plane_shape, tolerance)


def fill_planes(
    inpainter_of: Callable[[int], Inpainter], values: Sequence[np.ndarray], shape: tuple[int, int]
) -> list[np.ndarray]:
    """Solve the systems. Each is asked for in its turn and then dropped, to spare memory."""
    return map_planes(
        lambda plane: inpainter_of(plane).fill(values[plane]).astype(np.float32),
        range(len(values)),
        shape,
    )


def prior_changes(
    header: Header, masks: Sequence[np.ndarray], planes: Sequence[np.ndarray]
) -> list[np.ndarray]:
    """Return the prior's corrections to the colour planes."""
    count = header.layout.colour_planes
    drawn = [mask_of(points, header.plane_shape) for points in masks[:count]]
    setting = Setting(header.model, base_step(header.step_code), count, header.weights)
    return corrections(planes[:count], drawn, setting)
