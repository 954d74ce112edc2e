"""Generated training pictures of the kinds that a folder of photographs lacks."""

import string

import numpy as np
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage

OVERSAMPLING = 3


def flat_artwork(random: np.random.Generator, side: int) -> np.ndarray:
    """Outlined shapes and strokes in a few flat colours, with smooth edges."""
    large = side * OVERSAMPLING
    palette = [_colour(random) for _ in range(random.integers(3, 9))]
    ink = tuple(int(level) for level in random.integers(0, 50, 3))
    canvas = Image.new("RGB", (large, large), _paper(random))
    draw, outlined = ImageDraw.Draw(canvas), random.random() < 0.7
    width = int(random.integers(3, 22))
    for radius in np.sort(large * random.uniform(0.12, 0.6, random.integers(6, 30)) ** 2)[::-1]:
        path = _outline(random, random.uniform(0, large, 2), radius)
        if random.random() < 0.2:
            draw.line(path[: len(path) // 2 + 1], ink, width, joint="curve")
            continue
        draw.polygon(path, palette[random.integers(len(palette))])
        if outlined and random.random() < 0.8:
            draw.line(path + path[:2], ink, width, joint="curve")
    return np.array(canvas.reduce(OVERSAMPLING))


def text_page(random: np.random.Generator, side: int) -> np.ndarray:
    """Lines of letters, boxes and rules, as in a document or a screenshot."""
    paper = _paper(random)
    canvas = Image.new("RGB", (side, side), paper)
    draw, top = ImageDraw.Draw(canvas), 0
    letters = list(string.ascii_lowercase * 3 + string.ascii_uppercase + string.digits + " " * 20)
    while top < side:
        size = int(np.exp(random.uniform(np.log(11), np.log(64))))
        ink = _colour(random) if random.random() < 0.3 else (255 * (sum(paper) < 384),) * 3
        left, right = sorted(int(x) for x in random.integers(0, side, 2))
        if random.random() < 0.3:
            draw.rectangle((left, top, right, top + 2 * size), _colour(random), ink)
        line = "".join(random.choice(letters, random.integers(4, 40)))
        font, bold = ImageFont.load_default(size), int(size > 24 and random.random() < 0.4)
        draw.text((left // 3, top), line, ink, font, stroke_width=bold)
        top += int(size * random.uniform(1.2, 3))
    return np.array(canvas)


def depth_map(random: np.random.Generator, side: int) -> np.ndarray:
    """Slanted and curved surfaces that hide each other, with ragged edges and some holes."""
    rows, columns = np.mgrid[:side, :side] / side - 0.5
    depth = np.zeros((side, side))
    count = int(random.integers(8, 36))
    for index in range(count):
        surface = 50 + 150 * index / count + random.normal(0, 12)
        surface += random.normal(0, 35) * rows + random.normal(0, 35) * columns
        surface = surface + random.uniform(0, 4) * _noise(random, side, random.uniform(10, 40))
        radius = side * random.uniform(0.15, 0.55) ** 2
        region = _region(random, side, radius) if index else np.ones((side, side), bool)
        if random.random() < 0.25:
            # A sensor sees nothing in the shadow beside an object.
            depth[np.roll(region, -int(random.integers(1, 6)), axis=1) & (index > 0)] = 0
        depth[region] = surface[region]
    for _ in range(random.integers(0, 12)):
        depth[_region(random, side, random.uniform(1.5, 14))] = 0
    return np.rint(depth).clip(0, 255).astype(np.uint8)


def _colour(random: np.random.Generator) -> tuple[int, ...]:
    grey, saturation = random.uniform(0, 255), random.uniform(0.1, 1)
    return tuple(int(grey + saturation * (level - grey)) for level in random.uniform(0, 255, 3))


def _paper(random: np.random.Generator) -> tuple[int, ...]:
    return (255, 255, 255) if random.random() < 0.5 else _colour(random)


def _outline(
    random: np.random.Generator, centre: np.ndarray, radius: float
) -> list[tuple[float, float]]:
    """A closed path: a polygon, or an ellipse with a few waves on it."""
    corners = int(random.integers(3, 7)) if random.random() < 0.35 else 90
    angles = np.linspace(0, 2 * np.pi, corners, endpoint=False) + np.pi / 4
    waviness = random.choice([0, 0.3, 0.6])
    waves = sum(random.normal(0, waviness / k) * np.cos(k * angles + k * k) for k in range(2, 7))
    path = radius * np.exp(waves) * (np.cos(angles) + 1j * random.uniform(0.2, 1) * np.sin(angles))
    turn = np.exp(1j * random.uniform(0, 2 * np.pi)) if random.random() < 0.8 else 1
    return [(centre[0] + point.real, centre[1] + point.imag) for point in path * turn]


def _noise(random: np.random.Generator, side: int, scale: float) -> np.ndarray:
    coarse = random.standard_normal((int(side / scale) + 2,) * 2).astype(np.float32)
    return np.array(Image.fromarray(coarse).resize((side, side), Image.Resampling.BICUBIC))


def _region(random: np.random.Generator, side: int, radius: float) -> np.ndarray:
    canvas = Image.new("L", (side, side))
    ImageDraw.Draw(canvas).polygon(_outline(random, random.uniform(0, side, 2), radius), 1)
    soft = ndimage.gaussian_filter(np.array(canvas, np.float32), 1.2)
    return soft + random.uniform(0, 0.1) * _noise(random, side, 3).clip(-4, 4) > 0.5
