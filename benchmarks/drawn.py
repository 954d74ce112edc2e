"""Lossy files of screenshots, drawings and depth, beside AVIF 4:4:4 and JPEG XL.

    python -m benchmarks.drawn FOLDER... [--side 384] [--half held-out]

Each codec is brought to the same SSIMULACRA2 and the same PSNR, and a depth frame to the same RMS
error. JPEG XL's lossless mode counts where it is smaller: for depth, on samples that are first
rounded to that error. Transparent pictures are laid over white.
"""

import argparse
import math
import statistics
from collections import defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import imagecodecs
import numpy as np

import inpaintcodec
from benchmarks.common import busiest, load, table
from inpaintcodec.cli.peers import AVIF, AVIF_IQ, JPEG_XL, Peer
from inpaintcodec.images.read import read_picture
from inpaintcodec.metrics.fidelity import psnr
from inpaintcodec.metrics.ssimulacra2 import ssimulacra2

SCORE, DECIBELS, DEPTH_ERROR = 80, 40, 10
FIRST_SETTINGS, FEWEST_TRIALS = (0.3, 0.6), 3
AVIF_PEAK = 4095
HALVES = {"both": np.s_[:], "tuning": np.s_[::2], "held-out": np.s_[1::2]}

Coding = Callable[[float], tuple[bytes, np.ndarray]]
"""From a setting between 0 and 1 to a file and its picture."""


class Row(NamedTuple):
    """Bytes at one level. A peer that does not reach it has infinitely many."""

    level: str
    model: str
    ours: int
    avif: float
    jpeg_xl: float


def bytes_at(coding: Coding, measure: Callable[[np.ndarray], float], level: float) -> float:
    """Take secant steps, and interpolate log(bytes) between the nearest files on either side."""

    def point(setting: float) -> tuple[float, float, float]:
        data, decoded = coding(setting)
        return measure(decoded) - level, setting, math.log(len(data))

    points = [point(setting) for setting in FIRST_SETTINGS]
    while True:
        below = max((one for one in points if one[0] < 0), default=None)
        above = min((one for one in points if one[0] >= 0), default=None)
        if below and above:
            setting, size = (
                np.interp(0, (below[0], above[0]), pair)
                for pair in zip(below[1:], above[1:], strict=True)
            )
            if len(points) >= FEWEST_TRIALS:
                return math.exp(size)
        else:
            settings = [one[1] for one in points]
            setting = min(max(settings) + 0.15, 1) if below else max(min(settings) - 0.25, 0)
            if setting in settings:
                return math.inf if below else math.exp(min(one[2] for one in points))
        points.append(point(setting))


def eight_bit(peer: Peer, pixels: np.ndarray, **overrides: object) -> Coding:
    def coding(setting: float) -> tuple[bytes, np.ndarray]:
        data = peer.encode(pixels, round(setting * peer.settings[-1]), **overrides)
        return data, peer.decode(data, pixels)

    return coding


def scaled(pixels: np.ndarray, gain: float) -> np.ndarray:
    return np.rint(pixels * float(gain)).clip(0, 65535).astype(np.uint16)


def deep_avif(pixels: np.ndarray) -> Coding:
    gain = AVIF_PEAK / pixels.max()

    def coding(setting: float) -> tuple[bytes, np.ndarray]:
        settings = {"speed": 4, "bitspersample": 12, "numthreads": 1}
        data = imagecodecs.avif_encode(scaled(pixels, gain), round(100 * setting), **settings)
        return data, scaled(imagecodecs.avif_decode(data), 1 / gain)

    return coding


def deep_jpeg_xl(pixels: np.ndarray) -> Coding:
    gain = 65535 / pixels.max()  # Or the frame would be nearly black to it.

    def coding(setting: float) -> tuple[bytes, np.ndarray]:
        data = JPEG_XL.encode(scaled(pixels, gain), round(setting * JPEG_XL.settings[-1]))
        return data, scaled(imagecodecs.jpegxl_decode(data), 1 / gain)

    return coding


def rounded_jpeg_xl(pixels: np.ndarray) -> Coding:
    def coding(setting: float) -> tuple[bytes, np.ndarray]:
        step = 2 ** (12 * (1 - setting))
        levels = scaled(pixels, 1 / step)
        return lossless_jpeg_xl(levels), scaled(levels, step)

    return coding


def lossless_jpeg_xl(pixels: np.ndarray) -> bytes:
    return imagecodecs.jpegxl_encode(np.ascontiguousarray(pixels), lossless=True, effort=7)


def rows(pixels: np.ndarray) -> Iterator[Row]:
    def decibels(decoded: np.ndarray) -> float:
        return min(psnr(pixels, decoded), 120)

    def stretched(score: float) -> float:
        return -math.log(101 - score)

    def score(decoded: np.ndarray) -> float:
        return stretched(ssimulacra2(pixels, decoded))

    def ours(**target: float) -> tuple[str, int]:
        data = inpaintcodec.encode(pixels, threads=1, **target)
        return inpaintcodec.info(data).model, len(data)

    if pixels.itemsize == 2:
        level = 20 * math.log10(65535 / DEPTH_ERROR)
        peers = deep_avif, deep_jpeg_xl, rounded_jpeg_xl
        avif, *jpeg_xl = (bytes_at(peer(pixels), decibels, level) for peer in peers)
        yield Row(f"RMS error {DEPTH_ERROR}", *ours(psnr=level), avif, min(jpeg_xl))
        return
    lossless = len(lossless_jpeg_xl(pixels))
    for name, target, avif, goal in (
        (f"Score {SCORE}", {"ssimulacra2": SCORE}, AVIF_IQ, (score, stretched(SCORE))),
        (f"{DECIBELS} dB", {"psnr": DECIBELS}, AVIF, (decibels, DECIBELS)),
    ):
        peers = (
            eight_bit(avif, pixels, subsampling="4:4:4", max_threads=1),
            eight_bit(JPEG_XL, pixels),
        )
        sizes = [bytes_at(peer, *goal) for peer in peers]
        yield Row(name, *ours(**target), sizes[0], min(sizes[1], lossless))


def mean_ratio(found: list[Row], peer: str) -> str:
    """Our bytes over the peer's, on the pictures where it reaches the level."""
    sizes = [(row.ours, getattr(row, peer)) for row in found]
    if not (ratios := [ours / theirs for ours, theirs in sizes if theirs < math.inf]):
        return "none reach it"
    count = f"; {len(ratios)} reach it" if len(ratios) < len(found) else ""
    return f"{statistics.geometric_mean(ratios):.2f} (at most {max(ratios):.2f}{count})"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folders", nargs="+", type=Path)
    parser.add_argument("--side", type=int, default=384, help="crop to the busiest such square")
    parser.add_argument("--half", choices=HALVES, default="both")
    arguments = parser.parse_args()
    found = defaultdict(list)
    for folder in arguments.folders:
        for path in sorted(folder.glob("*.png"))[HALVES[arguments.half]]:
            pixels = read_picture(path).pixels
            shape = (min(side, arguments.side) for side in pixels.shape[:2])
            for row in rows(busiest(pixels if pixels.itemsize == 2 else load(path), *shape)):
                print(path.stem, *row[:3], *(f"{size:.0f}" for size in row[3:]), flush=True)
                found[folder.name, row.level].append(row)
    cells = [
        [f"`{name}` ({len(part)})", level, mean_ratio(part, "avif"), mean_ratio(part, "jpeg_xl")]
        for (name, level), part in found.items()
    ]
    print(table(["Pictures", "Level", "Against AVIF 4:4:4", "Against JPEG XL"], cells))


if __name__ == "__main__":
    main()
