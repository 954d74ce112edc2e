"""Decoding the planes of a file whose model is `edges`."""

import numpy as np

from inpaintcodec.format.container import Contents
from inpaintcodec.format.edges.cracks import decode_cracks
from inpaintcodec.format.edges.pyramid import Pyramid
from inpaintcodec.format.edges.values import decode_edge_values
from inpaintcodec.format.fields import malformed
from inpaintcodec.format.steps import base_step
from inpaintcodec.runtime.limits import check_size

# Peak memory with a crack on every side. Few cracks take under half of it.
_BYTES_PER_PIXEL = 500


def decode_edge_planes(contents: Contents) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """Return each plane's points, and the planes."""
    header = contents.header
    if contents.steps:
        raise malformed("it has both stored edges and a step map")
    if any(header.prior):
        raise malformed("it has both stored edges and the prior")
    check_size(header.width, header.height, header.width * header.height, _BYTES_PER_PIXEL)
    pyramid = Pyramid(decode_cracks(contents.masks, (header.height, header.width)))
    step = base_step(header.step_code)
    values = decode_edge_values(contents.values, pyramid, step, header.layout.coded_planes)
    masks = [pyramid.points(symbols) for symbols in values.planes]
    if sum(map(len, masks)) != header.points:
        raise malformed("its header miscounts the points")
    return masks, values.render(pyramid, step)
