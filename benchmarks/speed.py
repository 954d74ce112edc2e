"""Time the codec beside AVIF and JPEG 2000, in one run, at 0.25 bit a pixel.

    python -m benchmarks.speed IMAGES/kodak [--every 6] [--parts peers stages ...]

Times are medians over the pictures. Nothing else may run meanwhile.
"""

import argparse
import io
import os
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path
from statistics import mean, median

import numpy as np
from PIL import Image

import inpaintcodec
from benchmarks.common import load, table
from inpaintcodec.images.quality import psnr
from inpaintcodec.peers import PEERS, Peer

BPP = 0.25
JPEG_2000, AVIF = PEERS[1], PEERS[3]

Rows = Iterator[list[str]]


def timed(work: Callable[[], object], repeats: int = 1) -> float:
    seconds = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        seconds.append(time.perf_counter() - started)
    return median(seconds)


# A child's peak memory starts from its parent's, so a small process stands between.
LAUNCHER = """
import resource, subprocess, sys, time
started = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, capture_output=True)
print(time.perf_counter() - started, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024)
"""


def command(*words: object, **environment: str) -> tuple[float, float]:
    """Return a whole command's seconds and peak megabytes."""
    line = [sys.executable, "-c", LAUNCHER, sys.executable, "-m", "inpaintcodec", *map(str, words)]
    seconds, megabytes = subprocess.check_output(line, env=os.environ | environment).split()
    return float(seconds), float(megabytes)


def setting_near(peer: Peer, pixels: np.ndarray, size: int, **options: object) -> int:
    low, high = 0, len(peer.settings) - 1
    while low < high:
        middle = (low + high) // 2
        fits = len(peer.encode(pixels, peer.settings[middle], **options)) < size
        low, high = (middle + 1, high) if fits else (low, middle)
    return peer.settings[low]


def encode(pixels: np.ndarray, **options: object) -> tuple[float, bytes]:
    started = time.perf_counter()
    data = inpaintcodec.encode(pixels, **({} if "quality" in options else {"bpp": BPP}), **options)
    return time.perf_counter() - started, data


def one_against_peers(pixels: np.ndarray) -> dict[str, tuple[float, float]]:
    seconds, data = encode(pixels)
    quality = setting_near(AVIF, pixels, len(data), speed=8)
    rival = JPEG_2000.encode(pixels, setting_near(JPEG_2000, pixels, len(data)))

    def avif(speed: int) -> float:
        return timed(lambda: AVIF.encode(pixels, quality, speed=speed, max_threads=2))

    return {
        "Encode, against AVIF at speed 0": (seconds, avif(0)),
        "Encode at effort 1, against AVIF at speed 2": (encode(pixels, effort=1)[0], avif(2)),
        "Decode in a warm process, against JPEG 2000": (
            timed(lambda: inpaintcodec.decode(data), 5),
            timed(lambda: Image.open(io.BytesIO(rival)).load(), 5),
        ),
    }


def peers(pictures: list[np.ndarray]) -> Rows:
    yield ["Task", "Ours, s", "Peer, s", "Ratio"]
    results = [one_against_peers(pixels) for pixels in pictures]
    for task in results[0]:
        ours, theirs = (median(result[task][side] for result in results) for side in (0, 1))
        yield [task, f"{ours:.3f}", f"{theirs:.3f}", f"{ours / theirs:.2f}"]


def stages(pictures: list[np.ndarray]) -> Rows:
    yield ["Stage", "Seconds"]
    spent = defaultdict(list)
    for pixels in pictures:
        marks: dict[str, float] = {}
        encode(
            pixels, progress=lambda stage, _, at=marks: at.setdefault(stage, time.perf_counter())
        )
        for stage, seconds in zip(marks, np.diff(list(marks.values())), strict=False):
            spent[stage].append(seconds)
    yield from ([stage, f"{median(seconds):.2f}"] for stage, seconds in spent.items())


def ladder(pictures: list[np.ndarray], option: str, values: tuple[int, ...]) -> Rows:
    yield [option.capitalize(), "Seconds", "Bits a pixel", "PSNR"]
    for value in values:
        runs = [(pixels, *encode(pixels, **{option: value})) for pixels in pictures]
        bpp = mean(8 * len(data) / pixels[..., 0].size for pixels, _, data in runs)
        decibels = mean(psnr(pixels, inpaintcodec.decode(data)) for pixels, _, data in runs)
        yield [str(value), f"{median(run[1] for run in runs):.1f}", f"{bpp:.3f}", f"{decibels:.2f}"]


def commands(pictures: list[np.ndarray]) -> Rows:
    yield ["Command", "Seconds", "Peak memory, MB"]
    spent = defaultdict(list)
    with tempfile.TemporaryDirectory() as folder:
        source, coded, back = (Path(folder, name) for name in ("a.png", "a.ipc", "b.png"))
        lines = {
            "encode": ("encode", source, "--bpp", BPP, "-o", coded),
            "decode": ("decode", coded, "-o", back),
            "info": ("info", coded),
            "--help": ("--help",),
        }
        for pixels in pictures:
            Image.fromarray(pixels).save(source)
            for name, words in lines.items():
                spent[f"`{name}`"].append(command(*words))
        for name in ("encode", "decode"):
            first = command(*lines[name], NUMBA_CACHE_DIR=str(Path(folder, name)))
            spent[f"First `{name}`, which compiles"].append(first)
    for name, runs in spent.items():
        yield [name, f"{median(run[0] for run in runs):.2f}", f"{max(run[1] for run in runs):.0f}"]


def primes(pictures: list[np.ndarray]) -> Rows:
    yield ["Task", "Time a pixel at 761 × 509, over that at 768 × 512"]
    costs = []
    for pixels in pictures:
        cropped = pixels[:509, :761] if len(pixels) == 512 else pixels[:761, :509]
        for picture in (pixels, np.ascontiguousarray(cropped)):
            seconds, data = encode(picture)
            decoding = timed(lambda data=data: inpaintcodec.decode(data), 5)
            costs.append(np.array([seconds, decoding]) / picture.size)
    ratios = np.median(np.divide(costs[1::2], costs[::2]), axis=0)
    yield from (
        [task, f"{ratio:.2f}"] for task, ratio in zip(("Encode", "Decode"), ratios, strict=True)
    )


PARTS: dict[str, Callable[[list[np.ndarray]], Rows]] = {
    "peers": peers,
    "stages": stages,
    "commands": commands,
    "efforts": lambda pictures: ladder(pictures, "effort", tuple(range(1, 10))),
    "qualities": lambda pictures: ladder(pictures, "quality", (0, 25, 50, 75, 100)),
    "primes": primes,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--every", type=int, default=6, help="take one picture in this many")
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    arguments = parser.parse_args()
    paths = sorted(arguments.folder.glob("*.png"))[arguments.every // 2 :: arguments.every]
    pictures = [load(path) for path in paths]
    inpaintcodec.decode(encode(pictures[0][:96, :96])[1])  # Compiles.
    print(", ".join(path.stem for path in paths), end="\n\n")
    for part in arguments.parts:
        head, *rows = PARTS[part](pictures)
        print(table(head, rows), flush=True)


if __name__ == "__main__":
    main()
