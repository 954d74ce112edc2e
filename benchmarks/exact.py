"""Compare exact and bounded-error files with JPEG XL at effort 9 and with lossless WebP.

python -m benchmarks.exact FOLDER

FOLDER holds `screens`, `graphics`, `sensor-depth` and `kodak`. Every second picture of the first
three, from the first by name, trained the coder, so the rest are reported apart.
"""

import argparse
import io
import statistics
import time
from pathlib import Path
from typing import NamedTuple

import imagecodecs
import numpy as np
from PIL import Image

import inpaintcodec
from benchmarks.common import table

BOUNDS = {"screens": [0], "graphics": [0], "sensor-depth": [0, 2, 10, 30], "kodak": [0]}
WITH_WEBP = ("screens", "graphics")


class Ratios(NamedTuple):
    """Our bytes over the peer's, and our processor time over that of JPEG XL's encoder."""

    size: float
    encoding: float
    decoding: float


def peer(samples: np.ndarray, with_webp: bool) -> tuple[int, float]:
    """Return the smaller peer's bytes, and JPEG XL's seconds."""
    start = time.process_time()
    size = len(imagecodecs.jpegxl_encode(samples, lossless=True, effort=9, numthreads=1))
    seconds = time.process_time() - start
    if with_webp:
        options = {"lossless": True, "exact": True, "method": 6, "quality": 100}
        Image.fromarray(samples).save(webp := io.BytesIO(), "WEBP", **options)
        size = min(size, webp.tell())
    return size, seconds


def ours(samples: np.ndarray, bound: int) -> tuple[int, float, float]:
    """Return the file's bytes, and the seconds in each direction."""
    start = time.process_time()
    data = inpaintcodec.encode(samples, max_error=bound, threads=1)
    middle = time.process_time()
    decoded = inpaintcodec.decode(data, threads=1)
    end = time.process_time()
    if np.abs(decoded.astype(int) - samples).max() > bound:
        raise AssertionError("a sample came back beyond its bound")
    return len(data), middle - start, end - middle


def quantised(samples: np.ndarray, bound: int) -> np.ndarray:
    return ((samples.astype(int) + bound) // (2 * bound + 1)).astype(samples.dtype)


def measure(path: Path, bound: int) -> Ratios:
    with Image.open(path) as image:
        samples = np.array(image)
    their_size, their_seconds = peer(quantised(samples, bound), path.parent.name in WITH_WEBP)
    size, encoding, decoding = ours(samples, bound)
    seconds = f"{encoding:.2f} s and {decoding:.2f} s against {their_seconds:.2f} s"
    print(f"{path.stem} within {bound}: {size} bytes against {their_size}, {seconds}", flush=True)
    return Ratios(size / their_size, encoding / their_seconds, decoding / their_seconds)


def summary(name: str, bound: int, ratios: list[Ratios]) -> list[str]:
    sizes, *times = zip(*ratios, strict=True)
    halves = ((), sizes) if name == "kodak" else (sizes[::2], sizes[1::2])
    return [
        f"`{name}` ({len(sizes)})",
        f"within {bound}" if bound else "lossless",
        *(f"{statistics.geometric_mean(part):.3f}" if part else "-" for part in (sizes, *halves)),
        f"{max(sizes):.2f}",
        *(f"{statistics.geometric_mean(part):.2f} (at most {max(part):.2f})" for part in times),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--sets", nargs="+", choices=BOUNDS)
    arguments = parser.parse_args()
    ours(np.arange(4096, dtype=np.uint16).reshape(64, 64), 2)  # Loads the kernels.
    rows = []
    for name in arguments.sets or BOUNDS:
        paths = sorted((arguments.folder / name).glob("*.png"))
        rows += [summary(name, bound, [measure(p, bound) for p in paths]) for bound in BOUNDS[name]]
    head = ["Pictures", "Mode", "Bytes", "Tuning half", "Held out", "Worst", "Encoding", "Decoding"]
    print(table(head, rows))


if __name__ == "__main__":
    main()
