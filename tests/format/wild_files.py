"""Well-formed files that no encoder would write: degenerate masks and wild values."""

import random
from dataclasses import replace

import numpy as np

from inpaintcodec.format.container import Contents, Header, pack
from inpaintcodec.format.edges.cracks import encode_cracks
from inpaintcodec.format.edges.pyramid import Pyramid
from inpaintcodec.format.edges.values import (
    MOST_SHADES,
    EdgeValues,
    encode_edge_values,
)
from inpaintcodec.format.points.masks import encode_masks
from inpaintcodec.format.points.values import ValueCoder
from inpaintcodec.format.steps import LARGEST_VALUE, STEP_CODES, base_step
from inpaintcodec.model import PARAMETER_RANGES, Model
from inpaintcodec.picture import Alpha, Layout
from tests.format.edges.test_values import beside_cracks
from tests.format.edges.test_values import random_symbols as random_edge_symbols

MODELS = ("laplacian", "biharmonic", "tension", "tv", "edges")


def wild_file(rng: random.Random, header: Header) -> bytes:
    """Return a file with this header, but for its points, and with no exact alpha."""
    if header.layout.alpha is Alpha.EXACT:
        header = replace(header, layout=replace(header.layout, alpha=Alpha.LOSSY))
    arrays = np.random.default_rng(rng.getrandbits(64))
    if header.model.name != "edges":
        return pack(point_contents(arrays, header))
    crack_share, shades = rng.choice([0, 0.1, 0.5, 1]), rng.choice([0, 5, MOST_SHADES])
    return pack(edge_contents(arrays, header, crack_share, shades))


def point_contents(arrays: np.random.Generator, header: Header) -> Contents:
    shape = (header.height, header.width)
    masks = [random_points(arrays, shape) for _ in range(header.layout.coded_planes)]
    coder = ValueCoder(masks, shape)
    symbols = [random_symbols(arrays, steps) for steps in coder.steps(header.step_code)]
    values = coder.encode(symbols, header.step_code).data
    header = replace(header, points=sum(map(len, masks)))
    return Contents(header, encode_masks(masks, shape).data, values)


def edge_contents(
    arrays: np.random.Generator, header: Header, crack_share: float, shades: int
) -> Contents:
    shape, step = (header.height, header.width), base_step(header.step_code)
    cracks = arrays.random((2, *shape)) < crack_share
    cracks[0, :, -1] = cracks[1, -1] = False
    pyramid = Pyramid(cracks)
    planes = [random_edge_symbols(arrays, pyramid, step) for _ in range(header.layout.coded_planes)]
    blends = arrays.integers(0, shades + 1, shape) * beside_cracks(pyramid)
    values = encode_edge_values(EdgeValues(planes, shades, blends), pyramid, step)
    points = sum(len(pyramid.points(symbols)) for symbols in planes)
    return Contents(replace(header, prior=(0, 0), points=points), encode_cracks(cracks), values)


def random_header(rng: random.Random) -> Header:
    width, height = (rng.choice([1, 2, 3, rng.randint(4, 48), rng.randint(4, 48)]) for _ in "wh")
    if min(width, height) < 4 and rng.random() < 0.2:
        width, height = rng.sample([min(width, height), rng.randint(49, 700)], 2)
    layout = Layout(*rng.choice([(1, 1), (1, 3), (3, 3)]), rng.choice(list(Alpha)))
    if rng.random() < 0.3:
        low, high = sorted(rng.choice([0, 65535, rng.randrange(65536)]) for _ in range(2))
        layout = replace(layout, depth=16, low=low, high=high)
    name = rng.choice(MODELS)
    least, greatest = PARAMETER_RANGES.get(name, (0, 0))
    model = Model(name, rng.choice([least, greatest, (least * greatest) ** 0.5]))
    step_code = rng.choice([0, STEP_CODES - 1, *rng.sample(range(STEP_CODES), 4)])
    prior = rng.choice([(0, 0), (rng.randrange(8), rng.randrange(8))])
    return Header(
        width, height, layout, model, step_code, prior, rng.getrandbits(rng.randrange(12))
    )


def random_points(arrays: np.random.Generator, shape: tuple[int, int]) -> np.ndarray:
    """Return one point, all of them, a line, a corner, a lattice or a scatter."""
    y, x = np.indices(shape)
    scatter = arrays.random(shape) < arrays.random() ** 3
    patterns = [y < 0, y >= 0, y == 0, x == y, x + y < 6, (x % 3 == 0) & (y % 3 == 0), scatter]
    mask = patterns[arrays.integers(len(patterns))]
    mask[arrays.integers(shape[0]), arrays.integers(shape[1])] = True
    return np.ascontiguousarray(np.argwhere(mask), np.int32)


def random_symbols(arrays: np.random.Generator, steps: np.ndarray) -> np.ndarray:
    """Return values that are flat, noisy or at both extremes, up to the largest allowed."""
    count = len(steps)
    patterns = [np.ones(count), arrays.uniform(-1, 1, count), arrays.choice([-1.0, 1.0], count)]
    values = patterns[arrays.integers(3)] * arrays.choice([0, 255, LARGEST_VALUE * (1 - 1e-9)])
    return (values / steps).astype(np.int64)
