"""Train the weights with which the exact coder starts each picture.

The coder learns as it goes, so it is its own trainer: many crops are coded side by side, a few rows
at a time, with one set of weights. After each round, the change of every row of weights is rescaled
by its running size, so that rare features learn as fast as common ones.
"""

import argparse
import functools
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from PIL import Image

from inpaintcodec.encoder.near_lossless import within
from inpaintcodec.format.exact import network
from inpaintcodec.format.exact.levels import colours_of, survey
from inpaintcodec.format.exact.scan import Scan
from inpaintcodec.format.range_coder import Coder
from inpaintcodec.runtime.aligned import aligned_zeros
from scripts.train.artwork import depth_map, flat_artwork, text_page

# How many crops of each kind are coded side by side, and how many pixels of each make a round.
KINDS = {"photographs": (6, 256), "graphics": (8, 2048), "depth": (4, 1024), "generated": (3, 1024)}
CODER_RATE = 0.001
# A row's step falls from this length to nothing. A change far below the floor stays small.
FIRST_STEP = 0.04
FLOOR = 0.001
MEMORY = 0.99


def crop(random: np.random.Generator, pixels: np.ndarray, height: int, width: int) -> np.ndarray:
    top = random.integers(max(pixels.shape[0] - height, 0) + 1)
    left = random.integers(max(pixels.shape[1] - width, 0) + 1)
    pixels = np.atleast_3d(pixels)[top : top + height, left : left + width]
    return pixels[:: -1 if random.random() < 0.25 else 1, :: -1 if random.random() < 0.4 else 1]


@functools.lru_cache(maxsize=64)
def read(path: Path) -> np.ndarray:
    with Image.open(path) as image:
        return np.array(image if image.mode in ("L", "RGBA", "I;16") else image.convert("RGB"))


def photograph(random: np.random.Generator, pixels: np.ndarray) -> np.ndarray:
    """A crop as it is, or grey, with a palette, deeper, tiled, or within a bound."""
    pixels, draw = crop(random, pixels, 96, 128), random.random()
    if draw < 0.07 and pixels.shape[2] == 3:
        palette = Image.fromarray(pixels).quantize(int(random.choice([4, 16, 200])))
        return np.array(Image.fromarray(pixels).quantize(palette=palette).convert("RGB"))
    if random.random() < 0.2:
        pixels = pixels[..., :1]
    if draw > 0.92:
        return np.tile(pixels[: random.integers(8, 64), : random.integers(8, 64)], (2, 3, 1))
    if draw < 0.11:
        return (pixels * 16.0 + random.uniform(0, 16, pixels.shape)).astype(np.uint16)
    return within(pixels, int(random.choice([1, 2, 5]))) if draw < 0.26 else pixels


def graphic(random: np.random.Generator, pixels: np.ndarray) -> np.ndarray:
    """A crop with other colours, or its last channel, or that as a mask."""
    pixels, draw = crop(random, pixels, 400, 600), random.random()
    if random.random() < 0.3:
        pixels = np.iinfo(pixels.dtype).max - pixels
    if draw < 0.2:
        return pixels[..., -1:] // (128 if draw < 0.07 else 1)
    if draw < 0.6 and pixels.shape[2] > 2:
        pixels = pixels[..., [*random.permutation(3), *range(3, pixels.shape[2])]]
    return within(pixels, int(random.choice([1, 2, 5]))) if draw > 0.9 else pixels


def depth(random: np.random.Generator, pixels: np.ndarray) -> np.ndarray:
    """A crop as it is, or within a bound, or its holes."""
    pixels, draw = crop(random, pixels, 240, 320), random.random()
    if draw < 0.08:
        return (pixels > 0).astype(np.uint8)
    return within(pixels, int(random.choice([2, 10, 30])), no_data=0) if draw < 0.5 else pixels


def crops(random: np.random.Generator, kind: str, paths: list[Path]) -> Iterator[np.ndarray]:
    while kind == "generated":
        make = (flat_artwork, text_page, text_page, depth_map)[random.integers(4)]
        yield graphic(random, make(random, 256))
    vary = {"photographs": photograph, "graphics": graphic, "depth": depth}[kind]
    while True:
        yield vary(random, read(paths[random.integers(len(paths))]))


def coding(pictures: Iterator[np.ndarray], weights: np.ndarray, pixels: int) -> Iterator[None]:
    """Code one picture after another, and pause after about so many pixels."""
    for picture in pictures:
        channels = survey(picture)
        if tops := [len(channel.values) - 1 for channel in channels if channel.coded]:
            scan = Scan(picture.shape, tops, Coder.encoder(0), weights.reshape(-1))
            scan.state["rate"] = CODER_RATE
            colours, rows = colours_of(picture, channels), max(pixels // picture.shape[1], 1)
            for top in range(0, len(colours), rows):
                scan.code(colours[top : top + rows])
                yield


def untrained(random: np.random.Generator) -> np.ndarray:
    """Zeros, but for one output feature and one hidden feature of each kind of question."""
    weights = np.zeros(network.SHAPE)
    for first in (network.FLAT, network.OFFER, network.GREY_OFFER, network.SPLIT):
        weights[first] = random.normal(0, 0.25, network.SHAPE[2])
        weights[first + network.OUTPUT_FEATURES] = random.normal(0.1, 0.2, network.SHAPE[2])
    return weights


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    for kind in ("photographs", "graphics", "depth"):
        parser.add_argument(f"--{kind}", type=Path, nargs="+", required=True, metavar="PNG")
    parser.add_argument("--rounds", type=int, default=10000)
    parser.add_argument("--start", type=Path, help="weights to go on from")
    parser.add_argument("--step", type=float, default=FIRST_STEP)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--output", type=Path, default=network.WEIGHTS_FILE)
    arguments = parser.parse_args()

    random = np.random.default_rng(arguments.seed)
    weights = aligned_zeros(network.SHAPE)
    if arguments.start:
        weights[:] = np.load(arguments.start)["weights"] * network.WEIGHT_UNIT
    else:
        weights[:] = untrained(random)
    coders = [
        coding(crops(random, kind, getattr(arguments, kind, [])), weights, pixels)
        for kind, (count, pixels) in KINDS.items()
        for _ in range(count)
    ]
    power = np.zeros(network.SHAPE[:2], np.float32)
    for done in range(arguments.rounds):
        before = weights.copy()
        for coder in coders:
            next(coder)
        weights -= before
        power += (np.einsum("ijk,ijk->ij", weights, weights) - power) * max(
            1 - MEMORY, 1 / (done + 1)
        )
        gain = arguments.step * (1 - done / arguments.rounds) / (np.sqrt(power) + FLOOR)
        weights *= gain[..., None]
        weights += before
    stored = np.clip(np.rint(weights / network.WEIGHT_UNIT), -127, 127).astype(np.int8)
    np.savez_compressed(arguments.output, weights=stored)


if __name__ == "__main__":
    main()
