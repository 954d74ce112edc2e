"""Time the codec beside AVIF and JPEG 2000, in one run, at 0.25 bit a pixel.

    python -m benchmarks.speed IMAGES/kodak [--every 6] [--parts peers stages ...] [--release DIR]

DIR is a checkout of release 1.0, which the parts `commands` and `large` run beside this one.
Times are medians over the pictures, and each ratio is of two runs on one picture that follow each
other. Nothing else may run meanwhile.
"""

import argparse
import io
import math
import time
from collections import defaultdict
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from statistics import geometric_mean, mean, median
from typing import NamedTuple
from unittest.mock import patch

import numpy as np
from PIL import Image

import inpaintcodec
from benchmarks.common import Rows, load, table
from benchmarks.kernels import limits
from benchmarks.timing import in_turns, timed
from benchmarks.whole_commands import BPP, commands, large
from inpaintcodec.cli.peers import AVIF, JPEG_2000
from inpaintcodec.decoder import pipeline as decoder
from inpaintcodec.metrics.ssimulacra2 import ssimulacra2
from inpaintcodec.options import DEFAULT_EFFORT, DEFAULT_QUALITY

DECODES = 9
PARTS = ("peers", "stages", "commands", "efforts", "qualities", "large", "kernels")
# The decoder's functions, each of which starts a stage.
DECODER_STAGES = {
    "unpack": "masks",
    "ValueCoder": "values and the solver's set-up",
    "fill_planes": "solve",
    "prior_changes": "prior",
    "to_pixels": "pixels",
}


class Encoding(NamedTuple):
    seconds: float
    data: bytes


def encode(pixels: np.ndarray, **options: object) -> Encoding:
    started = time.perf_counter()
    data = inpaintcodec.encode(pixels, **({} if "quality" in options else {"bpp": BPP}) | options)
    return Encoding(time.perf_counter() - started, data)


def one_against_peers(pixels: np.ndarray) -> dict[str, list[float]]:
    seconds, data = encode(pixels)
    quality = AVIF.setting_within(pixels, len(data), speed=8)
    rival = JPEG_2000.encode_within(pixels, len(data))

    def avif(speed: int) -> float:
        return timed(lambda: AVIF.encode(pixels, quality, speed=speed, max_threads=2))

    def open_rival() -> None:
        Image.open(io.BytesIO(rival)).load()

    def decoding(threads: int) -> list[float]:
        ours = partial(inpaintcodec.decode, data, threads=threads)
        # Its second call in a row is the one that counts, so that its caches are warm.
        return in_turns([ours, open_rival, open_rival], DECODES)[::2]

    return {
        "Encode, against AVIF at speed 0": [seconds, avif(0)],
        "Encode at effort 1, against AVIF at speed 4": [encode(pixels, effort=1).seconds, avif(4)],
        "Decode, against JPEG 2000": decoding(2),
        "Decode on one thread, against JPEG 2000": decoding(1),
    }


def peers(pictures: list[np.ndarray]) -> Rows:
    yield ["Task", "Ours, s", "Peer, s", "Ratio", "Least and greatest ratio"]
    results = [one_against_peers(pixels) for pixels in pictures]
    for task in results[0]:
        ours, theirs = np.transpose([result[task] for result in results])
        ratios = ours / theirs
        times = [f"{median(ours):.3f}", f"{median(theirs):.3f}", f"{median(ratios):.2f}"]
        yield [task, *times, f"{min(ratios):.2f} to {max(ratios):.2f}"]


def stages(pictures: list[np.ndarray]) -> Rows:
    yield ["Stage", "Seconds"]
    spent, marks = defaultdict(list), {}

    def mark(stage: str) -> None:
        marks.setdefault(stage, time.perf_counter())

    def marking(stage: str, function: Callable) -> Callable:
        return lambda *arguments: (mark(f"Decode: {stage}"), function(*arguments))[1]

    for pixels in pictures:
        marks.clear()
        data = encode(pixels, progress=lambda stage, _: mark(f"Encode: {stage}")).data
        with ExitStack() as patches:
            for name, stage in DECODER_STAGES.items():
                patches.enter_context(
                    patch.object(decoder, name, marking(stage, getattr(decoder, name)))
                )
            inpaintcodec.decode(data)
        for stage, seconds in zip(
            marks, np.diff([*marks.values(), time.perf_counter()]), strict=True
        ):
            spent[stage].append(seconds)
    del spent["Encode: done"]
    yield from ([stage, f"{median(seconds):.3f}"] for stage, seconds in spent.items())


def size_and_level(pixels: np.ndarray, data: bytes) -> np.ndarray:
    """Return log(bytes), and a form of SSIMULACRA2 that is nearly linear in it."""
    score = ssimulacra2(pixels, inpaintcodec.decode(data))
    return np.array([math.log(len(data)), -math.log(101 - score)])


def one_by_effort(pixels: np.ndarray, values: list[int]) -> dict[int, tuple[float, float]]:
    """Return each effort's seconds, and its bytes over the default's at an equal score."""
    runs = {effort: encode(pixels, effort=effort) for effort in {*values, DEFAULT_EFFORT}}
    points = {effort: size_and_level(pixels, run.data) for effort, run in runs.items()}
    default = points[DEFAULT_EFFORT]
    sizes, levels = default - size_and_level(pixels, encode(pixels, bpp=0.75 * BPP).data)
    return {
        effort: (runs[effort].seconds, math.exp((point - default) @ [1, -sizes / levels]))
        for effort, point in points.items()
    }


def efforts(pictures: list[np.ndarray], values: list[int]) -> Rows:
    yield ["Effort", "Seconds", "Over the default's", "Bytes at an equal SSIMULACRA2"]
    runs = [one_by_effort(pixels, values) for pixels in pictures]
    for effort in values:
        seconds, sizes = zip(*(run[effort] for run in runs), strict=True)
        ratio = median(run[effort][0] / run[DEFAULT_EFFORT][0] for run in runs)
        more = geometric_mean(sizes) - 1
        yield [str(effort), f"{median(seconds):.1f}", f"{ratio:.2f}", f"{more:+.1%}"]


def qualities(pictures: list[np.ndarray]) -> Rows:
    yield ["Quality", "Seconds", "Over the default's", "Bits a pixel"]
    values = range(0, 101, 25)
    runs = [{value: encode(pixels, quality=value) for value in values} for pixels in pictures]
    for value in values:
        pairs = zip(pictures, runs, strict=True)
        bpp = mean(8 * len(run[value].data) / pixels[..., 0].size for pixels, run in pairs)
        seconds = median(run[value].seconds for run in runs)
        ratio = median(run[value].seconds / run[DEFAULT_QUALITY].seconds for run in runs)
        yield [str(value), f"{seconds:.1f}", f"{ratio:.2f}", f"{bpp:.3f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--every", type=int, default=6, help="take one picture in this many")
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--efforts", nargs="+", type=int, default=list(range(1, 10)))
    parser.add_argument("--release", type=Path, metavar="DIR")
    arguments = parser.parse_args()
    if not arguments.release and {"commands", "large"} & set(arguments.parts):
        parser.error("the parts commands and large need --release")
    paths = sorted(arguments.folder.glob("*.png"))[arguments.every // 2 :: arguments.every]
    pictures = [load(path) for path in paths]
    inpaintcodec.decode(sample := encode(pictures[0]).data)  # Compiles.
    parts = {
        "peers": peers(pictures),
        "stages": stages(pictures),
        "commands": commands(pictures, arguments.release),
        "efforts": efforts(pictures, arguments.efforts),
        "qualities": qualities(pictures),
        "large": large(pictures, arguments.release),
        "kernels": limits(sample),
    }
    print(", ".join(path.stem for path in paths), end="\n\n")
    for part in arguments.parts:
        head, *rows = parts[part]
        print(table(head, rows), flush=True)


if __name__ == "__main__":
    main()
