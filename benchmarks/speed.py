"""Times on small photographs: by target and by effort, and as commands.

    python -m benchmarks.speed IMAGES/kodak [--every N] [--parts targets ...]

A ratio is the geometric mean over the pictures of two runs that follow each other, on two threads.
Nothing else may run meanwhile. `benchmarks.panel --time` has the time beside AVIF's.
"""

import argparse
import math
import tempfile
import time
from pathlib import Path
from statistics import geometric_mean, median

import numpy as np
from PIL import Image

import inpaintcodec
from benchmarks.common import Rows, load, pictures_in, table
from benchmarks.timing import command, warm_decode_seconds
from inpaintcodec.encoder.targets import log_error
from inpaintcodec.metrics.fidelity import psnr
from inpaintcodec.metrics.ssimulacra2 import ssimulacra2
from inpaintcodec.options import DEFAULT_EFFORT

THREADS = 2
# The even efforts are aliases of these.
EFFORTS = (1, 3, 5, 7, 9)
# −d log(bytes) / d log(SSIMULACRA2's error), to compare files whose scores differ a little.
BYTES_PER_ERROR = 0.85


def encode(pixels: np.ndarray, **options: object) -> tuple[bytes, float]:
    started = time.perf_counter()
    return inpaintcodec.encode(pixels, threads=THREADS, **options), time.perf_counter() - started


def targets(pictures: list[np.ndarray]) -> Rows:
    """Each target asks for what gives about the size of the default's file."""
    yield ["Target", "Seconds", "Over the default's", "Size over the default's", "Result"]
    runs = []
    for pixels in pictures:
        data, seconds = encode(pixels)
        score = ssimulacra2(pixels, inpaintcodec.decode(data))
        runs.append([(seconds, len(data), score, seconds / inpaintcodec.info(data).points)])
        plain = inpaintcodec.encode(pixels, size=len(data), tune="psnr", effort=3)
        decibels = psnr(pixels, inpaintcodec.decode(plain)) + 0.2
        for name, value in {"size": len(data), "psnr": decibels, "ssimulacra2": score}.items():
            file, seconds = encode(pixels, **{name: value})
            judge = psnr if name == "psnr" else ssimulacra2
            spare = 100 * (1 - len(file) / value)
            spare = spare if name == "size" else judge(pixels, inpaintcodec.decode(file)) - value
            runs[-1].append((seconds, len(file), spare, 0))
    runs = np.array(runs)
    names = {"Default": "score", "`--size`": "% below", "`--psnr`": "dB above"}
    for index, (name, unit) in enumerate({**names, "`--ssimulacra2`": "above"}.items()):
        seconds, _, result, _ = runs[:, index].T
        ratios = (geometric_mean(runs[:, index, part] / runs[:, 0, part]) for part in (0, 1))
        figures = (f"{figure:.2f}" for figure in (geometric_mean(seconds), *ratios))
        yield [name, *figures, f"{result.min():.2f} to {result.max():.2f} {unit}"]
    each = runs[:, 0, 3]
    yield [
        "Slowest time for each point, over the median",
        "",
        f"{max(each) / median(each):.2f}",
        "",
        "",
    ]


def efforts(pictures: list[np.ndarray]) -> Rows:
    yield [
        "Effort",
        "Over the default's time",
        "Bytes at an equal score",
        "Worst over the effort below",
    ]

    def measure(pixels: np.ndarray, effort: int) -> tuple[float, float]:
        data, seconds = encode(pixels, effort=effort)
        error = log_error(ssimulacra2(pixels, inpaintcodec.decode(data)))
        return math.log(seconds), math.log(len(data)) + BYTES_PER_ERROR * error

    default = EFFORTS.index(DEFAULT_EFFORT)
    runs = np.array([[measure(pixels, effort) for effort in EFFORTS] for pixels in pictures])
    for index, (seconds, size) in enumerate(np.exp((runs - runs[:, [default]]).mean(0))):
        worst = math.exp(max(runs[:, index, 1] - runs[:, index - 1, 1]))
        yield [EFFORTS[index], f"{seconds:.2f}", f"{size:.3f}", f"{worst:.3f}" if index else ""]


def commands(pictures: list[np.ndarray]) -> Rows:
    yield ["Task", "Seconds"]
    with tempfile.TemporaryDirectory() as folder:
        source, coded, back = (Path(folder, name) for name in ("a.png", "a.ipc", "b.png"))

        def run(pixels: np.ndarray, **environment: str) -> list[float]:
            Image.fromarray(pixels).save(source)
            steps = ("encode", source, "-o", coded), ("decode", coded, "-o", back)
            seconds = [command(*step, **environment).seconds for step in steps]
            return [*seconds, warm_decode_seconds(coded)]

        run(pictures[0])  # This compiles.
        usual = np.exp(np.log([run(pixels) for pixels in pictures]).mean(axis=0))
        first = run(pictures[-1], NUMBA_CACHE_DIR=tempfile.mkdtemp(dir=folder))[0]
    names = "`encode`", "`decode`", "Decoding in a warm process", "First `encode`, which compiles"
    for name, seconds in zip(names, [*usual, first], strict=True):
        yield [name, f"{seconds:.2f}"]


PARTS = {part.__name__: part for part in (targets, efforts, commands)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--every", type=int, default=1, help="take one picture in this many")
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=["targets", "efforts"])
    arguments = parser.parse_args()
    pictures = [
        np.ascontiguousarray(load(p)) for p in pictures_in(arguments.folder, arguments.every)
    ]
    for options in ({}, {"psnr": 30}):  # These load the kernels.
        inpaintcodec.decode(encode(pictures[0], **options)[0])
    for name in arguments.parts:
        head, *rows = PARTS[name](pictures)
        print(table(head, rows), end="\n\n", flush=True)


if __name__ == "__main__":
    main()
