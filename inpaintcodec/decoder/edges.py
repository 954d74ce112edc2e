"""Decoding the planes of a file whose model is `edges`."""

import numpy as np

from inpaintcodec.format.container import Contents
from inpaintcodec.format.edges.cracks import decode_cracks
from inpaintcodec.format.edges.pyramid import Pyramid
from inpaintcodec.format.edges.values import decode_edge_values
from inpaintcodec.format.fields import malformed
from inpaintcodec.format.steps import base_step
from inpaintcodec.runtime.limits import check_size

# Peak memory without cracks, and what a crack on every side adds.
_BYTES_PER_PIXEL, _BYTES_IF_ALL_CRACKED = 150, 350


def decode_edge_planes(contents: Contents) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """Return each plane's points, and the planes."""
    header = contents.header
    if contents.steps:
        raise malformed("it has both stored edges and a step map")
    if any(header.prior):
        raise malformed("it has both stored edges and the prior")
    cracks = decode_cracks(contents.masks, header.plane_shape)
    needed = _BYTES_PER_PIXEL + _BYTES_IF_ALL_CRACKED * np.count_nonzero(cracks) / cracks.size
    check_size(*header.plane_shape[::-1], cracks.size, float(needed))
    pyramid = Pyramid(cracks)
    step = base_step(header.step_code)
    values = decode_edge_values(contents.values, pyramid, step, header.layout.coded_planes)
    masks = [pyramid.points(symbols) for symbols in values.planes]
    if sum(map(len, masks)) != header.points:
        raise malformed("its header miscounts the points")
    return masks, values.render(pyramid, step)
