"""Well-formed files that no encoder would write: degenerate masks and wild values."""

import random
from dataclasses import replace
from functools import partial

import numpy as np

from inpaintcodec.format.container import Contents, pack
from inpaintcodec.format.edges.cracks import encode_cracks
from inpaintcodec.format.edges.pyramid import Pyramid
from inpaintcodec.format.edges.values import (
    MOST_SHADES,
    EdgeValues,
    encode_edge_values,
)
from inpaintcodec.format.exact import encode_samples
from inpaintcodec.format.header import (
    AXIS_CODES,
    EXACT,
    REDUCTIONS,
    UNREDUCED,
    WEIGHT_SETS,
    Header,
    exact_header,
)
from inpaintcodec.format.points.masks import encode_masks
from inpaintcodec.format.points.values import ValueCoder
from inpaintcodec.format.step_map import HIGHEST_LEVEL, OCTAVES, StepMap, encode_step_map, grid_of
from inpaintcodec.format.steps import LARGEST_VALUE, STEP_CODES, base_step
from inpaintcodec.model import PARAMETER_RANGES, Model
from inpaintcodec.picture import Alpha, Layout
from tests.format.edges.test_values import beside_cracks
from tests.format.edges.test_values import random_symbols as random_edge_symbols

MODELS = ("laplacian", "biharmonic", "tension", "tv", "edges", "exact")


def wild_file(rng: random.Random, header: Header) -> bytes:
    """Return a file with this header, but for its points."""
    return pack(wild_contents(rng, header))


def wild_contents(rng: random.Random, header: Header) -> Contents:
    exactly = partial(encode_samples, quick=header.is_quick)
    arrays = np.random.default_rng(rng.getrandbits(64))
    layout, shape = header.layout, (header.height, header.width)
    if header.model == EXACT:
        samples = random_samples(arrays, (*shape, layout.channels), layout.dtype)
        return Contents(header, b"", exactly(samples))
    if header.model.name == "edges":
        crack_share, shades = rng.choice([0, 0.1, 0.5, 1]), rng.choice([0, 5, MOST_SHADES])
        contents = edge_contents(arrays, header, crack_share, shades)
    else:
        step_map = rng.choice([None, random_step_map(arrays, header.plane_shape)])
        contents = point_contents(arrays, header, step_map)
    if layout.alpha is Alpha.EXACT:
        alpha = exactly(random_samples(arrays, shape, layout.dtype))
        contents = replace(contents, alpha=alpha, least_version=2)
    if layout.no_data is not None and rng.random() < 0.8:
        missing = exactly(random_samples(arrays, shape, "uint8") % 2)
        contents = replace(contents, missing=missing)
    return contents


def point_contents(
    arrays: np.random.Generator,
    header: Header,
    step_map: StepMap | None = None,
    masks: list[np.ndarray] | None = None,
) -> Contents:
    shape = header.plane_shape
    masks = masks or [random_points(arrays, shape) for _ in range(header.layout.coded_planes)]
    coder = ValueCoder(masks, shape, header.weights, step_map)
    symbols = [random_symbols(arrays, steps) for steps in coder.steps(header.step_code)]
    values = coder.encode(symbols, header.step_code).data
    header = replace(header, points=sum(map(len, masks)))
    steps = encode_step_map(step_map) if step_map else b""
    return Contents(header, encode_masks(masks, shape, header.weights), values, steps=steps)


def edge_contents(
    arrays: np.random.Generator, header: Header, crack_share: float, shades: int
) -> Contents:
    shape, step = header.plane_shape, base_step(header.step_code)
    cracks = arrays.random((2, *shape)) < crack_share
    cracks[0, :, -1] = cracks[1, -1] = False
    pyramid = Pyramid(cracks)
    planes = [random_edge_symbols(arrays, pyramid, step) for _ in range(header.layout.coded_planes)]
    blends = arrays.integers(0, shades + 1, shape) * beside_cracks(pyramid)
    values = encode_edge_values(EdgeValues(planes, shades, blends), pyramid, step)
    points = sum(len(pyramid.points(symbols)) for symbols in planes)
    return Contents(replace(header, prior=(0, 0), points=points), encode_cracks(cracks), values)


def random_header(rng: random.Random, name: str | None = None) -> Header:
    width, height = (rng.choice([1, 2, 3, rng.randint(4, 48), rng.randint(4, 48)]) for _ in "wh")
    if min(width, height) < 4 and rng.random() < 0.2:
        width, height = rng.sample([min(width, height), rng.randint(49, 700)], 2)
    layout = Layout(*rng.choice([(1, 1), (1, 3), (3, 3)]), rng.choice(list(Alpha)))
    if rng.random() < 0.3:
        low, high = sorted(rng.choice([0, 65535, rng.randrange(65536)]) for _ in range(2))
        layout = replace(layout, depth=16, low=low, high=high)
    if layout.colour_planes == 3 and rng.random() < 0.6:
        codes = [AXIS_CODES[0], AXIS_CODES[-1], *rng.sample(AXIS_CODES, 3)]
        layout = replace(layout, colour_axis=(rng.choice(codes), rng.choice(codes)))
    if layout.colour_channels == 1 and rng.random() < 0.5:
        layout = replace(layout, no_data=rng.choice([0, layout.peak, layout.low, layout.high // 2]))
    name = name or rng.choice(MODELS)
    if name == "exact":
        return exact_header(width, height, layout.channels, layout.depth, layout.no_data)
    least, greatest = PARAMETER_RANGES.get(name, (0, 0))
    model = Model(name, rng.choice([least, greatest, (least * greatest) ** 0.5]))
    step_code = rng.choice([0, STEP_CODES - 1, *rng.sample(range(STEP_CODES), 4)])
    prior = rng.choice([(0, 0), (rng.randrange(8), rng.randrange(8))])
    points, weights = rng.getrandbits(rng.randrange(12)), rng.randrange(WEIGHT_SETS)
    reductions = [REDUCTIONS[0], REDUCTIONS[-1], *rng.sample(REDUCTIONS[:12], 3)]
    reduction = rng.choice(reductions) if rng.random() < 0.25 else UNREDUCED
    return Header(width, height, layout, model, step_code, prior, points, weights, reduction)


def random_step_map(arrays: np.random.Generator, shape: tuple[int, int]) -> StepMap:
    """Return levels that are calm, noisy or at both extremes."""
    octave = int(arrays.choice([OCTAVES[0], OCTAVES[0], OCTAVES[1], OCTAVES[-1]]))
    reach = arrays.choice([1, HIGHEST_LEVEL, 1000])
    levels = arrays.integers(-reach, reach + 1, grid_of(shape, octave))
    return StepMap(octave, levels.clip(-HIGHEST_LEVEL, HIGHEST_LEVEL), int(arrays.integers(-8, 8)))


def random_samples(arrays: np.random.Generator, shape: tuple[int, ...], dtype: str) -> np.ndarray:
    """Return one level, both extremes, a few levels in rows that repeat, a slope or noise."""
    peak = np.iinfo(dtype).max
    noise = arrays.integers(0, peak + 1, shape)
    repeats = noise.flat[:5][noise[np.arange(shape[0]) % 2] % min(noise.size, 5)]
    slope = np.indices(shape).sum(axis=0) * (peak // 99) + noise % 3
    patterns = [np.full(shape, noise.flat[0]), noise % 2 * peak, repeats, slope, noise]
    return patterns[arrays.integers(len(patterns))].astype(dtype)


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
