"""The parts of ``benchmarks.speed`` that run whole commands, beside those of release 1.0."""

import tempfile
from collections import defaultdict
from itertools import cycle, islice
from pathlib import Path
from statistics import mean, median

import numpy as np
from PIL import Image

import inpaintcodec
from benchmarks.common import Rows
from benchmarks.timing import Run, command, timed
from inpaintcodec.metrics.ssimulacra2 import ssimulacra2

BPP = 0.25
FIRST_RUNS = 3


def commands(pictures: list[np.ndarray], release: Path) -> Rows:
    yield ["Command", "Seconds", "Peak memory, MB", "Release 1.0, s", "Ratio"]
    pairs: dict[str, list[list[Run]]] = defaultdict(list)
    with tempfile.TemporaryDirectory() as folder:
        source, back = Path(folder, "a.png"), Path(folder, "b.png")

        def run(name: str, checkout: Path | None, first: bool) -> Run:
            coded = Path(folder, "theirs.ipc" if checkout else "ours.ipc")
            words = {
                "encode": (source, "--bpp", BPP, "-o", coded),
                "decode": (coded, "-o", back),
                "info": (coded,),
            }
            cache = {"NUMBA_CACHE_DIR": tempfile.mkdtemp(dir=folder)} if first else {}
            return command(name, *words.get(name, ()), checkout=checkout, **cache)

        def both(name: str, first: bool = False) -> list[Run]:
            return [run(name, checkout, first) for checkout in (None, release)]

        Image.fromarray(pictures[0]).save(source)
        for name in ("encode", "decode"):  # These compile.
            both(name)
        for pixels in pictures:
            Image.fromarray(pixels).save(source)
            for name in ("encode", "decode", "decode", "info", "--help"):
                pairs[f"`{name}`"].append(both(name))
        for name in ("encode", "decode") * FIRST_RUNS:
            pairs[f"First `{name}`, which compiles"].append(both(name, first=True))
    for name, runs in pairs.items():
        ours, theirs = np.transpose([[one.seconds for one in pair] for pair in runs])
        megabytes = max(pair[0].megabytes for pair in runs)
        times = f"{median(theirs):.2f}", f"{median(ours / theirs):.2f}"
        yield [name, f"{median(ours):.2f}", f"{megabytes:.0f}", *times]


def mosaic(pictures: list[np.ndarray]) -> np.ndarray:
    """Tile 4000 × 3000 pixels with the pictures, which keeps their detail a pixel."""
    tiles = cycle(pixels if len(pixels) == 512 else pixels.swapaxes(0, 1) for pixels in pictures)
    return np.vstack([np.hstack(list(islice(tiles, 6))) for _ in range(6)])[:3000, :4000].copy()


def large(pictures: list[np.ndarray], release: Path) -> Rows:
    """The mosaic on a tight budget and at the default quality."""
    yield ["Target", "Bytes", "SSIMULACRA2", "Encode, s", "MB", "Decode, s", "MB", "Time a pixel"]
    pixels = mosaic(pictures)

    def small_pictures() -> float:
        return mean(timed(lambda one=one: inpaintcodec.encode(one)) / one.size for one in pictures)

    with tempfile.TemporaryDirectory() as folder:
        source, coded, back = (Path(folder, name) for name in ("a.png", "a.ipc", "b.png"))
        Image.fromarray(pictures[0]).save(source)
        for checkout in (None, release):  # These compile.
            command("encode", source, "--size", "2k", "-o", coded, checkout=checkout)
        Image.fromarray(pixels).save(source, compress_level=1)
        runs = {
            "`--size 50k`": (None, "--size", "50k"),
            "The same, release 1.0": (release, "--size", "50k"),
            "Default quality": (None,),
        }
        # The small pictures run before and after the large one, so that drift hits both alike.
        before, rows = small_pictures(), []
        for name, (checkout, *flags) in runs.items():
            encoding = command("encode", source, *flags, "-o", coded, checkout=checkout)
            decoding = command("decode", coded, "-o", back, checkout=checkout)
            score = ssimulacra2(pixels, np.asarray(Image.open(back)))
            row = [name, f"{coded.stat().st_size:,}", f"{score:.1f}"]
            for run in (encoding, decoding):
                row += [f"{run.seconds:.1f}", f"{run.megabytes:,.0f}"]
            rows.append((row, encoding.seconds / pixels.size))
    usual = (before + small_pictures()) / 2
    yield from ([*row, f"{seconds / usual:.2f}"] for row, seconds in rows)
