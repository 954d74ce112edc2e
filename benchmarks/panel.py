"""Our bytes over AVIF's at an equal verdict of four judges, and our time over AVIF's.

    python -m benchmarks.panel FOLDER [--settings effort=1 "" ...] [--time]

A setting is options for `encode`, joined by commas; the empty one is the default. Verdicts are kept
under `build/`. With `--time`, both codecs have two threads, AVIF has the quality that gives our
size, and nothing else may run meanwhile.
"""

import argparse
import ast
import hashlib
import json
import math
import time
from collections.abc import Callable
from pathlib import Path
from statistics import geometric_mean
from typing import NamedTuple

import numpy as np
import PIL
from scipy.interpolate import PchipInterpolator

import inpaintcodec
from benchmarks.common import RESULTS, load, pictures_in, table
from benchmarks.judges import JUDGES, levels
from benchmarks.timing import timed
from inpaintcodec.cli.peers import AVIF_IQ

THREADS = 2
# AVIF's curve starts from these qualities, and grows by their gap until it brackets our file.
FIRST_QUALITIES = (45, 57)


class Verdict(NamedTuple):
    size: int
    levels: list[float]


class Scene:
    """One picture, with AVIF's curve on it."""

    def __init__(self, path: Path, cache: Path) -> None:
        self.name, self.pixels = path.stem, np.ascontiguousarray(load(path))
        self._folder = cache / _digest(self.pixels.tobytes())
        self._folder.mkdir(parents=True, exist_ok=True)
        self._curve = {quality: self._avif(quality) for quality in FIRST_QUALITIES}

    def judge(self, data: bytes) -> Verdict:
        return self._kept(_digest(data), lambda: (data, inpaintcodec.decode(data)))

    def over_avif(self, ours: Verdict) -> list[float]:
        """Return our bytes over AVIF's by each judge. Nothing is extrapolated."""
        ratios = []
        for judge, level in enumerate(ours.levels):
            self._extend(lambda verdict, judge=judge: verdict.levels[judge], level)
            front = sorted((one.levels[judge], math.log(one.size)) for one in self._curve.values())
            curve = PchipInterpolator(*np.transpose(front), extrapolate=False)
            ratios.append(ours.size / math.exp(curve(level)))
        return ratios

    def avif_seconds(self, size: int) -> float:
        self._extend(lambda verdict: verdict.size, size)
        qualities = sorted(self._curve)
        sizes = np.log([self._curve[quality].size for quality in qualities])
        quality = round(np.interp(math.log(size), sizes, qualities))
        return timed(lambda: AVIF_IQ.encode(self.pixels, quality, max_threads=THREADS))

    def _extend(self, measure: Callable[[Verdict], float], wanted: float) -> None:
        gap = FIRST_QUALITIES[1] - FIRST_QUALITIES[0]
        for sign, end in ((-1, min), (1, max)):
            while sign * (wanted - measure(self._curve[last := end(self._curve)])) > 0:
                if (quality := min(max(last + sign * gap, 0), 100)) == last:
                    raise SystemExit(f"AVIF does not reach our file of {self.name}")
                self._curve[quality] = self._avif(quality)

    def _avif(self, quality: int) -> Verdict:
        def round_trip() -> tuple[bytes, np.ndarray]:
            data = AVIF_IQ.encode(self.pixels, quality, max_threads=THREADS)
            return data, AVIF_IQ.decode(data, self.pixels)

        return self._kept(f"avif-{PIL.__version__}-{quality}", round_trip)

    def _kept(self, name: str, round_trip: Callable[[], tuple[bytes, np.ndarray]]) -> Verdict:
        path = self._folder / f"{name}.json"
        if not path.exists():
            data, decoded = round_trip()
            path.write_text(json.dumps([len(data), levels(self.pixels, decoded)]))
        return Verdict(*json.loads(path.read_text()))


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:16]


def options_of(setting: str) -> dict[str, object]:
    pairs = (part.split("=") for part in setting.split(",") if part)
    return {name: ast.literal_eval(value) for name, value in pairs}


def measure(scene: Scene, setting: str, with_time: bool) -> list[float]:
    """Return the judges' ratios, the size, our seconds and AVIF's."""
    seconds = [math.nan, math.nan]
    started = time.perf_counter()
    data = inpaintcodec.encode(scene.pixels, threads=THREADS, **options_of(setting))
    if with_time:
        seconds = [time.perf_counter() - started, scene.avif_seconds(len(data))]
    return [*scene.over_avif(scene.judge(data)), len(data), *seconds]


def cells(results: list[list[float]]) -> list[str]:
    *ratios, size, ours, theirs = np.exp(np.log(results).mean(axis=0))
    times = ["", ""] if math.isnan(ours) else [f"{ours:.2f}", f"{ours / theirs:.2f}"]
    return [
        *(f"{ratio:.3f}" for ratio in (*ratios, geometric_mean(ratios))),
        f"{size:,.0f}",
        *times,
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--every", type=int, default=1, help="take one picture in this many")
    parser.add_argument("--settings", nargs="*", default=[""])
    parser.add_argument("--time", action="store_true")
    parser.add_argument("--cache", type=Path, default=RESULTS / "panel", metavar="FOLDER")
    arguments = parser.parse_args()
    results = {one: [] for one in arguments.settings}
    for index, path in enumerate(pictures_in(arguments.folder, arguments.every)):
        scene = Scene(path, arguments.cache)
        if arguments.time and not index:
            inpaintcodec.encode(scene.pixels[:1100, :1100])  # Loads the kernels.
        for setting, rows in results.items():
            rows.append(measure(scene, setting, arguments.time))
            print(scene.name, setting or "default", *cells(rows[-1:]), flush=True)
    head = ["Setting", *JUDGES, "Panel", "Bytes", "Seconds", "Over AVIF's"]
    print("\n" + table(head, ([one or "default", *cells(rows)] for one, rows in results.items())))


if __name__ == "__main__":
    main()
