"""Time `--model edges` beside a photograph, or compare its PSNR with that of release 1.0.

    python -m benchmarks.edges time PHOTOGRAPH PICTURE... [--efforts 1 5]
    python -m benchmarks.edges psnr CHECKOUT_OF_1.0 PICTURE...

For `time`, each picture is cropped to its busiest part, or mirrored, to the photograph's size.
Transparent pictures are laid over white.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import inpaintcodec
from benchmarks.common import busiest, load, table
from inpaintcodec.metrics.fidelity import psnr

TARGETS = {"quality 50": {"quality": 50}, "0.25 bpp": {"bpp": 0.25}}
QUALITIES = (25, 50, 75)
# Release 1.0 has no flag for this route.
RELEASED = """
import sys, numpy
from inpaintcodec.encoder.edges import encode_with_edges
from inpaintcodec.encoder.job import Job
from inpaintcodec.encoder.targets import target_of
from inpaintcodec.options import EncodeOptions
from inpaintcodec.parallel import use_threads
from inpaintcodec.picture import Picture
for quality in sys.argv[2:]:
    job = Job.of(Picture(numpy.load(sys.argv[1])), EncodeOptions(quality=float(quality)), None)
    with use_threads(1):
        encoded = encode_with_edges(job, target_of(job))
    print(len(encoded.data), encoded.psnr)
"""


def seconds(pixels: np.ndarray, **options: Any) -> float:
    start = time.process_time()
    inpaintcodec.encode(pixels, threads=1, **options)
    return time.process_time() - start


def time_rows(photograph: np.ndarray, paths: list[Path], efforts: list[int]) -> Iterator[list]:
    pictures = [busiest(load(path), *photograph.shape[:2]) for path in paths]
    seconds(busiest(photograph, 128, 128))  # These two load the kernels.
    seconds(busiest(pictures[0], 128, 128), model="edges")
    for effort in efforts:
        for name, target in TARGETS.items():
            times = [seconds(photograph, effort=effort, **target)]
            times += [seconds(one, effort=effort, model="edges", **target) for one in pictures]
            yield [effort, name, *(f"{one:.1f} s" for one in times)]


def psnr_row(checkout: Path, path: Path) -> list[str]:
    pixels, cells = load(path), [f"`{path.stem}`"]
    with tempfile.TemporaryDirectory() as folder:
        np.save(saved := Path(folder, "pixels.npy"), pixels)
        line = [sys.executable, "-c", RELEASED, saved, *map(str, QUALITIES)]
        printed = subprocess.check_output(line, cwd=checkout, text=True)
    for size, theirs in map(str.split, printed.splitlines()):
        data = inpaintcodec.encode(pixels, model="edges", tune="psnr", size=int(size), threads=1)
        gain = psnr(pixels, inpaintcodec.decode(data)) - float(theirs)
        cells.append(f"{gain:+.2f} dB at {int(size):,} bytes")
    return cells


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("measure", choices=["time", "psnr"])
    parser.add_argument("reference", type=Path)
    parser.add_argument("pictures", nargs="+", type=Path)
    parser.add_argument("--efforts", nargs="+", type=int, default=[1, 5])
    arguments = parser.parse_args()
    reference, paths = arguments.reference, arguments.pictures
    if arguments.measure == "time":
        head = ["Effort", "Target", *(f"`{path.stem}`" for path in (reference, *paths))]
        print(table(head, time_rows(load(reference), paths, arguments.efforts)))
    else:
        head = ["Picture", *(f"Quality {quality} of 1.0" for quality in QUALITIES)]
        print(table(head, (psnr_row(reference, path) for path in paths)))


if __name__ == "__main__":
    main()
