"""Memory follows the pixels in both decoders, whatever the shape of the picture."""

import resource
import tracemalloc
from functools import partial

import numpy as np
import pytest

from inpaintcodec import decode
from inpaintcodec.format.container import pack
from inpaintcodec.format.header import Header
from inpaintcodec.model import Model
from inpaintcodec.picture import Alpha, Layout
from tests.format.golden_files import assert_agrees
from tests.format.wild_files import point_contents
from tests.web.decoders import through_ipcdec

# Each long side is prime, which is the worst case for a transform.
SHAPES = [(1, 300_007), (300_007, 1), (3, 100_003), (17_657, 17), (37, 8111), (139, 2161)]
MOST_BYTES_PER_PIXEL = 80
PROGRAM_BYTES = 8 << 20


def file_of_shape(height, width):
    rng = np.random.default_rng(1)
    points = np.ascontiguousarray(np.argwhere(rng.random((height, width)) < 0.003), np.int32)
    header = Header(width, height, Layout(1, 1, Alpha.NONE), Model("tension", 1), 600, (0, 0), 0)
    return pack(point_contents(rng, header, masks=[points]))


@pytest.mark.parametrize(("height", "width"), SHAPES)
def test_the_package_needs_few_bytes_a_pixel(height, width):
    data = file_of_shape(height, width)
    decode(data)  # Loads the kernels.
    tracemalloc.start()
    try:
        decode(data, threads=1)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < MOST_BYTES_PER_PIXEL * height * width


@pytest.mark.parametrize(("height", "width"), SHAPES)
def test_ipcdec_gives_the_same_pixels_in_as_few(ipcdec, height, width):
    data, most = file_of_shape(height, width), PROGRAM_BYTES + MOST_BYTES_PER_PIXEL * height * width
    limit = partial(resource.setrlimit, resource.RLIMIT_AS, (most, most))
    assert_agrees(data, through_ipcdec(ipcdec, data, preexec_fn=limit), decode(data))
