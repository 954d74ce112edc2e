"""Measure what photographs pay for `auto`'s choice of a route, at the default settings.

    python -m benchmarks.choice FOLDER [--every N]

It counts the pictures that go on to the trial. Those are encoded, and every Nth of the rest.
"""

import argparse
import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np

import inpaintcodec
from benchmarks.common import busiest, load, table
from inpaintcodec.encoder import choose_route, exact_file
from inpaintcodec.encoder.job import Job
from inpaintcodec.encoder.routes import edges
from inpaintcodec.options import EncodeOptions
from inpaintcodec.picture import Picture

STEPS = (
    (choose_route, "has_few_colours"),
    (edges, "looks_drawn"),
    (choose_route, "promising_routes"),
    (exact_file.LosslessRival, "within"),
)


def measure(pixels: np.ndarray) -> tuple[str, float, float]:
    """Return the model, the CPU seconds of the encode, and the share that went on choosing."""
    spent: list[float] = []

    def timed(function: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any, **keywords: Any) -> Any:
            start = time.process_time()
            result = function(*arguments, **keywords)
            spent.append(time.process_time() - start)
            return result

        return call

    with ExitStack() as patches:
        for owner, name in STEPS:
            patches.enter_context(patch.object(owner, name, timed(getattr(owner, name))))
        start = time.process_time()
        data = inpaintcodec.encode(pixels, threads=1)
    seconds = time.process_time() - start
    return inpaintcodec.info(data).model, seconds, sum(spent) / seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--every", type=int, default=1, metavar="N")
    arguments = parser.parse_args()
    paths = sorted(arguments.folder.glob("*.png"))
    tried = [p for p in paths if edges.suits(Job.of(Picture(load(p)), EncodeOptions(), None))]
    print(f"{len(tried)} of {len(paths)} go on to the trial\n")
    for options in ({}, {"model": "edges"}, {"lossless": True}):  # These load the kernels.
        inpaintcodec.encode(busiest(load(paths[0]), 128, 128), **options)
    rows = []
    for path in tried + [path for path in paths if path not in tried][:: arguments.every]:
        model, seconds, share = measure(load(path))
        trial = "yes" if path in tried else "no"
        rows.append([f"`{path.stem}`", trial, model, f"{seconds:.1f} s", f"{share:.1%}"])
    print(table(["Picture", "Trial", "Model", "Encoding", "Of which choosing"], rows))


if __name__ == "__main__":
    main()
