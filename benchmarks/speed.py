"""Time the codec beside AVIF and JPEG 2000, in one run, at 0.25 bit a pixel.

    python -m benchmarks.speed IMAGES/kodak [--every 6] [--parts peers stages ...]

Times are medians over the pictures, and each ratio is of two runs on one picture that follow each
other. Nothing else may run meanwhile.
"""

import argparse
import io
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import partial
from itertools import cycle, islice
from pathlib import Path
from statistics import mean, median
from typing import NamedTuple
from unittest.mock import patch

import numpy as np
from PIL import Image

import inpaintcodec
from benchmarks.common import load, table
from benchmarks.kernels import limits
from benchmarks.timing import command, in_turns, timed
from inpaintcodec.cli.peers import AVIF, JPEG_2000
from inpaintcodec.decoder import pipeline as decoder
from inpaintcodec.metrics.fidelity import psnr
from inpaintcodec.options import DEFAULT_EFFORT, DEFAULT_QUALITY

BPP = 0.25
DECODES = 9
# The decoder's functions, each of which starts a stage.
DECODER_STAGES = {
    "unpack": "masks",
    "ValueCoder": "values and the solver's set-up",
    "fill_planes": "solve",
    "prior_changes": "prior",
    "to_pixels": "pixels",
}

Rows = Iterator[list[str]]


class Encoding(NamedTuple):
    seconds: float
    data: bytes


def encode(pixels: np.ndarray, **options: object) -> Encoding:
    started = time.perf_counter()
    data = inpaintcodec.encode(pixels, **({} if "quality" in options else {"bpp": BPP}), **options)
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
        "Encode at effort 1, against AVIF at speed 2": [encode(pixels, effort=1).seconds, avif(2)],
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


def ladder(option: str, values: range, default: float, pictures: list[np.ndarray]) -> Rows:
    yield [option.capitalize(), "Seconds", "Over the default's", "Bits a pixel", "PSNR"]
    runs = [{value: encode(pixels, **{option: value}) for value in values} for pixels in pictures]
    for value in values:
        files = [(pixels, run[value].data) for pixels, run in zip(pictures, runs, strict=True)]
        bpp = mean(8 * len(data) / pixels[..., 0].size for pixels, data in files)
        decibels = mean(psnr(pixels, inpaintcodec.decode(data)) for pixels, data in files)
        seconds = median(run[value].seconds for run in runs)
        ratio = median(run[value].seconds / run[default].seconds for run in runs)
        yield [str(value), f"{seconds:.1f}", f"{ratio:.2f}", f"{bpp:.3f}", f"{decibels:.2f}"]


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
        for name in ("encode", "decode") * 3:
            first = command(*lines[name], NUMBA_CACHE_DIR=tempfile.mkdtemp(dir=folder))
            spent[f"First `{name}`, which compiles"].append(first)
    for name, runs in spent.items():
        seconds, megabytes, _ = zip(*runs, strict=True)
        yield [name, f"{median(seconds):.2f}", f"{max(megabytes):.0f}"]


def times_per_pixel(pictures: list[np.ndarray]) -> np.ndarray:
    """Return a row for each picture: the times to encode and to decode."""
    seconds, files = zip(*map(encode, pictures), strict=True)
    decoding = in_turns([partial(inpaintcodec.decode, data) for data in files], DECODES)
    return np.transpose([seconds, decoding]) / [[pixels.size] for pixels in pictures]


def mosaic(pictures: list[np.ndarray]) -> np.ndarray:
    """Tile 4000 × 3000 pixels with the pictures, which keeps their detail a pixel."""
    tiles = cycle(pixels if len(pixels) == 512 else pixels.swapaxes(0, 1) for pixels in pictures)
    return np.vstack([np.hstack(list(islice(tiles, 6))) for _ in range(6)])[:3000, :4000].copy()


def sizes(pictures: list[np.ndarray]) -> Rows:
    yield ["Time a pixel, over that at 768 × 512", "Encode", "Decode"]
    crops = [
        pixels[:509, :761] if len(pixels) == 512 else pixels[:761, :509] for pixels in pictures
    ]
    pairs = np.array([times_per_pixel([*pair]) for pair in zip(pictures, crops, strict=True)])
    # The small pictures run before and after the large one, so that drift hits both alike.
    mixed = times_per_pixel([*pictures, mosaic(pictures), *pictures])
    large, small = mixed[len(pictures)], np.delete(mixed, len(pictures), axis=0)
    for name, ratios in {
        "761 × 509, both prime": np.median(pairs[:, 1] / pairs[:, 0], axis=0),
        "4000 × 3000": large / np.median(small, axis=0),
    }.items():
        yield [name, *(f"{ratio:.2f}" for ratio in ratios)]


PARTS: dict[str, Callable[[list[np.ndarray]], Rows]] = {
    "peers": peers,
    "stages": stages,
    "commands": commands,
    "efforts": partial(ladder, "effort", range(1, 10), DEFAULT_EFFORT),
    "qualities": partial(ladder, "quality", range(0, 101, 25), DEFAULT_QUALITY),
    "sizes": sizes,
    "kernels": lambda pictures: limits(encode(pictures[0]).data),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--every", type=int, default=6, help="take one picture in this many")
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    arguments = parser.parse_args()
    paths = sorted(arguments.folder.glob("*.png"))[arguments.every // 2 :: arguments.every]
    pictures = [load(path) for path in paths]
    inpaintcodec.decode(encode(pictures[0]).data)  # Compiles.
    print(", ".join(path.stem for path in paths), end="\n\n")
    for part in arguments.parts:
        head, *rows = PARTS[part](pictures)
        print(table(head, rows), flush=True)


if __name__ == "__main__":
    main()
