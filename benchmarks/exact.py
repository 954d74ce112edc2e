"""Compare exact and bounded-error files with JPEG XL at effort 9 and with lossless WebP.

python -m benchmarks.exact FOLDER [--quick]

FOLDER holds `screens`, `graphics`, `sensor-depth` and `kodak`. Every second picture of the first
three, from the first by name, trained the coder, so the rest are reported apart. `--quick`
compares effort 1 with the default instead, on those sets and on `rasters`.
"""

import argparse
import hashlib
import io
import json
import statistics
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import imagecodecs
import numpy as np
from PIL import Image

import inpaintcodec
from benchmarks.common import RESULTS, table
from benchmarks.rasters import SHARES, bands_of
from inpaintcodec.measurements.values import is_valid

BOUNDS = {"screens": [0], "graphics": [0], "sensor-depth": [0, 2, 10, 30], "kodak": [0]}
WITH_WEBP = ("screens", "graphics")
# Its samples are classes, so a bound on them means nothing.
LAND_COVER = "nlcd2011"


class Ratios(NamedTuple):
    """Our bytes over the peer's, and our processor time over that of JPEG XL's encoder."""

    size: float
    encoding: float
    decoding: float


def cache_of(samples: np.ndarray) -> Path:
    key = hashlib.sha256(
        samples.tobytes() + repr((samples.shape, imagecodecs.__version__)).encode()
    )
    return RESULTS / "exact-peers" / f"{key.hexdigest()[:16]}.json"


def peer(samples: np.ndarray, with_webp: bool) -> tuple[int, float]:
    """Return the smaller peer's bytes, and JPEG XL's seconds. Both are kept between runs."""
    path = cache_of(samples)
    if not path.exists():
        start = time.process_time()
        size = len(imagecodecs.jpegxl_encode(samples, lossless=True, effort=9, numthreads=1))
        seconds = time.process_time() - start
        if with_webp:
            options = {"lossless": True, "exact": True, "method": 6, "quality": 100}
            Image.fromarray(samples).save(webp := io.BytesIO(), "WEBP", **options)
            size = min(size, webp.tell())
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps([size, seconds]))
    return tuple(json.loads(path.read_text()))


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


def cases(folder: Path) -> Iterator[tuple[np.ndarray, dict]]:
    """Yield each picture without a bound, or each raster's band within each share of its range."""
    if folder.name != "rasters":
        for path in sorted(folder.glob("*.png")):
            with Image.open(path) as image:
                yield np.array(image), {"lossless": True}
        return
    for path in sorted(folder.iterdir()):
        for _, values, no_data in bands_of(path) if path.stem != LAND_COVER else ():
            span = float(np.ptp(values[is_valid(values, no_data)].astype(float)))
            for share in SHARES:
                yield values, {"max_error": share * span, "no_data": no_data}


def figures(samples: np.ndarray, **options: object) -> np.ndarray:
    """Return the file's bytes, and the seconds in each direction."""
    start = time.process_time()
    data = inpaintcodec.encode(samples, threads=1, **options)
    middle = time.process_time()
    inpaintcodec.decode(data, threads=1)
    return np.array([len(data), middle - start, time.process_time() - middle])


def quick_summary(folder: Path) -> list[str]:
    """Return effort 1's figures over the default's."""
    ratios = []
    for samples, options in cases(folder):
        if not ratios:  # Loads the kernels.
            figures(samples[:200, :200], **options)
            figures(samples[:200, :200], effort=1, **options)
        ratios.append(figures(samples, effort=1, **options) / figures(samples, **options))
    parts = np.transpose(ratios)
    means = (f"{statistics.geometric_mean(part):.3f} (at most {max(part):.2f})" for part in parts)
    return [f"`{folder.name}` ({len(ratios)})", *means]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--sets", nargs="+", choices=[*BOUNDS, "rasters"])
    parser.add_argument("--quick", action="store_true")
    arguments = parser.parse_args()
    if arguments.quick:
        names = arguments.sets or ["rasters", *BOUNDS]
        rows = [quick_summary(arguments.folder / name) for name in names]
        print(table(["Pictures", "Bytes", "Encoding", "Decoding"], rows))
        return
    if "rasters" in (arguments.sets or ()):
        parser.error("rasters needs --quick; benchmarks.rasters compares those with their peers")
    ours(np.arange(4096, dtype=np.uint16).reshape(64, 64), 2)  # Loads the kernels.
    rows = []
    for name in arguments.sets or BOUNDS:
        paths = sorted((arguments.folder / name).glob("*.png"))
        rows += [summary(name, bound, [measure(p, bound) for p in paths]) for bound in BOUNDS[name]]
    head = ["Pictures", "Mode", "Bytes", "Tuning half", "Held out", "Worst", "Encoding", "Decoding"]
    print(table(head, rows))


if __name__ == "__main__":
    main()
