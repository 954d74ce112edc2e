"""Measure the time and peak memory of encoding and decoding, from 0.4 to 12 megapixels.

    python -m benchmarks.scale PHOTOGRAPH [--sizes 768x512 ...] [FLAGS FOR ENCODE]

The photograph is cropped or mirrored to each size. Each figure is of one whole command.
"""

import argparse
import json
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image

from benchmarks.timing import command

# The third has prime sides, which are the slowest for a DCT, and the fourth is a strip.
SIZES = ("768x512", "2000x1500", "1999x1499", "30000x100", "4000x3000")
WARM_UP_SIZE = "256x192"
COLUMNS = ("Size", "Megapixels", "Bytes", "PSNR", "Encode", "Peak memory", "Decode", "Peak memory")


def measure(photograph: np.ndarray, size: str, flags: list[str]) -> str:
    """Return a row of the table."""
    width, height = map(int, size.split("x"))
    crop = photograph[:height, :width]
    padding = (0, height - crop.shape[0]), (0, width - crop.shape[1]), (0, 0)
    with tempfile.TemporaryDirectory() as folder:
        source, packed, result = (Path(folder, name) for name in ("in.png", "out.ipc", "out.png"))
        Image.fromarray(np.pad(crop, padding, "symmetric")).save(source, compress_level=1)
        encoding = command("encode", source, "-o", packed, "--json", *flags)
        decoding = command("decode", packed, "-o", result)
    report = json.loads(encoding.output)
    figures = f"{width * height / 1e6:.1f} | {report['bytes']:,} | {report['psnr']:.1f} dB"
    costs = " | ".join(
        f"{run.seconds:.1f} s | {run.megabytes:,.0f} MB" for run in (encoding, decoding)
    )
    return f"| {width} × {height} | {figures} | {costs} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0], allow_abbrev=False)
    parser.add_argument("photograph", type=Path)
    parser.add_argument("--sizes", nargs="+", default=SIZES, metavar="WxH")
    arguments, flags = parser.parse_known_args()
    photograph = np.asarray(Image.open(arguments.photograph).convert("RGB"))
    measure(photograph, WARM_UP_SIZE, flags)  # Compilation is not timed.
    print(f"| {' | '.join(COLUMNS)} |\n|{' --- |' * len(COLUMNS)}")
    for size in arguments.sizes:
        print(measure(photograph, size, flags), flush=True)


if __name__ == "__main__":
    main()
