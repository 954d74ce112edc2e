"""Lossy files of screenshots, drawings and depth, beside AVIF 4:4:4 and JPEG XL.

    python -m benchmarks.drawn IMAGES/screens/*.png IMAGES/sensor-depth/*.png

Each codec is brought to the same SSIMULACRA2 and the same PSNR, and a depth frame to the same RMS
error. Transparent pictures are laid over white first.
"""

import argparse
import math
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path

import imagecodecs
import numpy as np

import inpaintcodec
from benchmarks.common import load
from inpaintcodec.cli.peers import AVIF, AVIF_IQ, JPEG_XL, Peer
from inpaintcodec.images.read import read_picture
from inpaintcodec.metrics.fidelity import psnr
from inpaintcodec.metrics.ssimulacra2 import ssimulacra2

SCORE, DECIBELS, DEPTH_ERROR = 80, 40, 10
HALVINGS = 4
AVIF_PEAK = 4095

Coding = Callable[[float], tuple[bytes, np.ndarray]]
"""From a setting between 0 and 1 to a file and its picture."""


def bytes_at(coding: Coding, measure: Callable[[np.ndarray], float], level: float) -> str:
    """Bisect the settings, and interpolate the logarithm of the size between the last two."""

    @cache
    def point(setting: float) -> tuple[float, int]:
        data, decoded = coding(setting)
        return min(measure(decoded), 100), len(data)

    low, high = 0.0, 1.0
    for _ in range(HALVINGS):
        middle = (low + high) / 2
        low, high = (middle, high) if point(middle)[0] < level else (low, middle)
    levels, sizes = zip(point(low), point(high), strict=True)
    size = round(math.exp(np.interp(level, levels, np.log(sizes))))
    return f"{'over ' * (levels[1] < level)}{size:,}"


def eight_bit(peer: Peer, pixels: np.ndarray, **overrides: object) -> Coding:
    def coding(setting: float) -> tuple[bytes, np.ndarray]:
        data = peer.encode(pixels, round(setting * peer.settings[-1]), **overrides)
        return data, peer.decode(data, pixels)

    return coding


def deep_avif(pixels: np.ndarray) -> Coding:
    def coding(setting: float) -> tuple[bytes, np.ndarray]:
        settings = {"speed": 4, "bitspersample": 12, "numthreads": 1}
        data = imagecodecs.avif_encode(pixels, round(99 * setting), **settings)
        return data, imagecodecs.avif_decode(data)

    return coding


def deep_jpeg_xl(pixels: np.ndarray) -> Coding:
    gain = 65535 // int(pixels.max())  # Or the frame would be nearly black to it.

    def coding(setting: float) -> tuple[bytes, np.ndarray]:
        data = JPEG_XL.encode(pixels * np.uint16(gain), round(setting * JPEG_XL.settings[-1]))
        return data, np.rint(imagecodecs.jpegxl_decode(data) / gain).astype(np.uint16)

    return coding


def rows(pixels: np.ndarray) -> Iterator[list[str]]:
    def row(name: str, target: str, level: float, *peers: Coding | None) -> list[str]:
        data = inpaintcodec.encode(pixels, threads=1, **{target: level})
        metric = psnr if target == "psnr" else ssimulacra2
        theirs = [
            bytes_at(peer, lambda decoded: metric(pixels, decoded), level) if peer else "-"
            for peer in peers
        ]
        return [name, f"{len(data):,}", inpaintcodec.info(data).model, *theirs]

    if pixels.itemsize == 2:
        avif = deep_avif(pixels) if pixels.max() <= AVIF_PEAK else None
        level = 20 * math.log10(65535 / DEPTH_ERROR)
        yield row(f"RMS {DEPTH_ERROR}", "psnr", level, avif, deep_jpeg_xl(pixels))
        return
    full, jpeg_xl = {"subsampling": "4:4:4", "max_threads": 1}, eight_bit(JPEG_XL, pixels)
    yield row(f"Score {SCORE}", "ssimulacra2", SCORE, eight_bit(AVIF_IQ, pixels, **full), jpeg_xl)
    yield row(f"{DECIBELS} dB", "psnr", DECIBELS, eight_bit(AVIF, pixels, **full), jpeg_xl)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pictures", nargs="+", type=Path)
    print("| Picture | Level | Ours | Model | AVIF 4:4:4 | JPEG XL |\n|" + " --- |" * 6)
    for path in parser.parse_args().pictures:
        pixels = read_picture(path).pixels
        for cells in rows(pixels if pixels.itemsize == 2 else load(path)):
            print(f"| `{path.stem}` | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
