"""Times and memory on large photographs, at the default quality.

    python -m benchmarks.tiles IMAGES/phone [--every N] [--parts ...]

Nothing else may run meanwhile.
"""

import argparse
import resource
import tempfile
import threading
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from statistics import geometric_mean

import numpy as np
from PIL import Image

import inpaintcodec
from benchmarks.common import load, pictures_in, table
from benchmarks.timing import command, in_turns, timed

Figures = Iterator[tuple[str, float]]
# Exact coding is slow and even, so it is timed on a part of the picture.
LOSSLESS_SIDE = 1536
REGIONS = 6


def decoding(path: Path, folder: Path) -> Figures:
    pixels, coded = load(path), folder / "a.ipc"
    coded.write_bytes(data := inpaintcodec.encode(pixels))
    line = "decode", coded, "-o", folder / "a.png"
    yield "`decode` as a command, s", min(command(*line).seconds for _ in range(2))
    height, width = pixels.shape[:2]
    corners = np.random.default_rng(0).integers(0, (width - 511, height - 511), (REGIONS, 2))
    views = [{}, {"threads": 1}, {"preview": True}]
    # The centre often lies on a corner of the grid, where a region meets nine tiles and not four.
    views += [
        {"region": (x, y, 512, 512)} for x, y in [(width // 2, height // 2), *corners.tolist()]
    ]
    calls = [partial(inpaintcodec.decode, data, **{"threads": 2, **one}) for one in views]
    whole, alone, preview, centre, *regions = in_turns(calls, 3)
    yield "Decoding, two threads over one", whole / alone
    yield "A region of 512 × 512 at the centre, over the whole", centre / whole
    yield "The same, in the mean of random places", float(np.mean(regions)) / whole
    yield "The preview, over the whole", preview / whole


def threads(path: Path, folder: Path) -> Figures:
    pixels = np.ascontiguousarray(load(path))
    before, held = time.process_time(), list[bool]()
    both = timed(partial(inpaintcodec.encode, pixels, threads=2))
    yield "Share of the work beside an idle core", 2 * both / (time.process_time() - before) - 1
    probe = threading.Thread(target=_probe_the_lock, args=(held, done := threading.Event()))
    probe.start()
    yield (
        "Encoding, two threads over one",
        both / timed(partial(inpaintcodec.encode, pixels, threads=1)),
    )
    done.set()
    probe.join()
    yield "Share of the work that holds Python's lock", float(np.mean(held))
    encode = partial(inpaintcodec.encode, pixels[:LOSSLESS_SIDE, :LOSSLESS_SIDE], lossless=True)
    decode = partial(inpaintcodec.decode, encode())
    for name, call in (("encoding", encode), ("decoding", decode)):
        both, alone = in_turns([partial(call, threads=count) for count in (2, 1)], 1)
        yield f"Lossless {name}, two threads over one", both / alone


def _probe_the_lock(held: list[bool], done: threading.Event) -> None:
    """A thread that wakes while the lock is held has to sleep again, which Linux counts."""
    while not done.is_set():
        before = resource.getrusage(resource.RUSAGE_THREAD).ru_nvcsw
        time.sleep(0.002)
        held.append(resource.getrusage(resource.RUSAGE_THREAD).ru_nvcsw > before + 1)


def scale(path: Path, folder: Path) -> Figures:
    """Run the command on 12 megapixels, and on those mirrored to 100."""
    pixels, each = load(path), []
    for name, shape in (("12", (3000, 4000)), ("100", (8660, 11548))):
        pixels = pixels[: shape[0], : shape[1]]
        margins = [(0, side - now) for side, now in zip(shape, pixels.shape, strict=False)]
        pixels = np.pad(pixels, [*margins, (0, 0)], "symmetric")
        Image.fromarray(pixels).save(source := folder / "a.jpg", quality=95)
        run = command("encode", source, "-o", folder / "a.ipc", "--threads", 2)
        each.append(run.seconds / (shape[0] * shape[1]))
        yield f"`encode` of {name} megapixels, s", run.seconds
        yield f"Its peak memory at {name}, MB", run.megabytes
    yield "Time a pixel at 100, over that at 12", each[1] / each[0]


PARTS = {part.__name__: part for part in (decoding, threads, scale)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--every", type=int, default=1, help="take one picture in this many")
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=["threads"])
    arguments = parser.parse_args()
    paths, figures = pictures_in(arguments.folder, arguments.every), dict[str, list[float]]()
    inpaintcodec.decode(inpaintcodec.encode(load(paths[0])[:1100, :1100]))  # Loads the kernels.
    with tempfile.TemporaryDirectory() as folder:
        for path in paths:
            for part in arguments.parts:
                for name, figure in PARTS[part](path, Path(folder)):
                    figures.setdefault(name, []).append(figure)
                    print(path.stem, name, f"{figure:.3f}", flush=True)
    rows = [[name, f"{geometric_mean(each):,.3f}"] for name, each in figures.items()]
    print("\n" + table(["Measure", "Geometric mean"], rows))


if __name__ == "__main__":
    main()
