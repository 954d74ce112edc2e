"""What each stage adds in decibels and costs in seconds, at 0.25 bit a pixel.

    python -m benchmarks.ablation IMAGES/kodak [--every 6]

Each row switches one stage of the encoder off, under --tune psnr.
"""

import argparse
import time
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from pathlib import Path
from unittest.mock import patch

import numpy as np
from matplotlib import pyplot

from benchmarks.common import FIGURES, load, table
from inpaintcodec.encoder.effort import effort_at
from inpaintcodec.encoder.pipeline import encode_picture
from inpaintcodec.encoder.points.draft import PointDraft
from inpaintcodec.optimize import prices
from inpaintcodec.optimize.gvo import GreyValues
from inpaintcodec.options import DEFAULT_EFFORT, EncodeOptions
from inpaintcodec.picture import Picture


def with_effort(**changes: object) -> AbstractContextManager:
    changed = replace(effort_at(DEFAULT_EFFORT, is_visual=False), **changes)
    return patch("inpaintcodec.encoder.job.effort_at", lambda *_: changed)


def without_gvo() -> AbstractContextManager:
    return patch.object(GreyValues, "values", lambda fit: fit.plane[*fit.points.T].astype(float))


def without_prices() -> AbstractContextManager:
    even = np.full((prices.SPACINGS, prices.LEVELS), 8.0)
    return patch("inpaintcodec.encoder.routes.exchange.search.trained_prices", lambda _: even)


STAGES = {
    "iPiano, against a dithered start": (with_effort(start_iterations=0), {}),
    "Exchange, against its first four sweeps": (with_effort(sweeps=4), {}),
    "Prices in bits, against equal ones": (without_prices(), {}),
    "Tension, against the Laplacian": (nullcontext(), {"model": "laplacian"}),
    "GVO": (without_gvo(), {}),
    "Careful rounding": (patch.object(PointDraft, "quantise", PointDraft.plainly_rounded), {}),
    "The prior, aiming included": (nullcontext(), {"prior": False}),
    "Aiming through the prior": (with_effort(aims=0), {}),
}


def run(picture: Picture, **options: object) -> np.ndarray:
    """Return the PSNR and the CPU seconds."""
    started = time.process_time()
    decibels = encode_picture(
        picture, EncodeOptions(bpp=0.25, tune="psnr", **options), mse=False
    ).psnr
    return np.array([decibels, time.process_time() - started])


def with_and_without(stage: str, picture: Picture) -> list[np.ndarray]:
    """The two runs follow each other, so that the machine's drift hits them alike."""
    switch, options = STAGES[stage]
    whole = run(picture)
    with switch:
        return [whole, run(picture, **options)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--every", type=int, default=6, help="take one picture in this many")
    arguments = parser.parse_args()
    paths = sorted(arguments.folder.glob("*.png"))[arguments.every // 2 :: arguments.every]
    pictures = [Picture(load(path)) for path in paths]
    run(Picture(pictures[0].pixels[:64, :64]))  # Compiles.
    runs = np.array([[with_and_without(stage, one) for one in pictures] for stage in STAGES])
    whole = runs[:, :, 0].mean(axis=(0, 1))
    gains = dict(zip(STAGES, (runs[:, :, 0] - runs[:, :, 1]).mean(axis=1), strict=True))
    print(f"{', '.join(path.stem for path in paths)}: {whole[0]:.2f} dB in {whole[1]:.1f} CPU s\n")
    rows = [[stage, f"{gain:+.2f}", f"{cost:+.1f}"] for stage, (gain, cost) in gains.items()]
    print(table(["Stage", "Adds, dB", "Costs, CPU s"], rows))
    figure, axis = pyplot.subplots(figsize=(8, 3), layout="constrained")
    axis.barh(list(gains), [gain for gain, _ in gains.values()], color="black")
    axis.invert_yaxis()
    axis.set_xlabel("dB that the stage adds at 0.25 bit a pixel")
    figure.savefig(FIGURES / "ablation.png", dpi=90)


if __name__ == "__main__":
    main()
