"""Draw typical crops of pictures beside AVIF's (4:4:4, tune iq) at an equal size.

    python -m benchmarks.crops PICTURE... [--bpp 0.5] [--output FILE.png]

Nobody picks the crops. Of a picture's busier half, each is the one where our lead in SSIMULACRA2 is
the median. Our file is never larger than AVIF's.
"""

import argparse
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont

import inpaintcodec
from benchmarks.common import FIGURES, OURS, load
from inpaintcodec.cli.peers import AVIF_IQ
from inpaintcodec.metrics.ssimulacra2 import ssimulacra2

WIDTH, HEIGHT, CAPTION, GAP = 192, 128, 22, 4

Window = tuple[slice, slice]


def typical_window(original: np.ndarray, ours: np.ndarray, theirs: np.ndarray) -> Window:
    windows = [
        np.s_[top : top + HEIGHT, left : left + WIDTH]
        for top in range(0, max(original.shape[0] - HEIGHT, 0) + 1, HEIGHT // 2)
        for left in range(0, max(original.shape[1] - WIDTH, 0) + 1, WIDTH // 2)
    ]
    windows.sort(key=lambda at: np.abs(np.diff(original[at].astype(int), axis=0)).sum())
    busy = windows[len(windows) // 2 :]
    busy.sort(
        key=lambda at: ssimulacra2(original[at], ours[at]) - ssimulacra2(original[at], theirs[at])
    )
    return busy[(len(busy) - 1) // 2]


def panels(path: Path, bpp: float) -> dict[str, np.ndarray]:
    """Return one picture's crops by their captions, whose figures are of the whole picture."""
    pixels = load(path)
    theirs = AVIF_IQ.encode_within(pixels, int(bpp * pixels.shape[0] * pixels.shape[1] / 8))
    ours = inpaintcodec.encode(pixels, size=len(theirs), tune="visual")
    results = {
        (OURS, len(ours)): inpaintcodec.decode(ours),
        (AVIF_IQ.name, len(theirs)): AVIF_IQ.decode(theirs, pixels),
    }
    window = typical_window(pixels, *results.values())
    return {path.stem: pixels[window]} | {
        f"{name}: {size:,} bytes, SSIMULACRA2 {ssimulacra2(pixels, decoded):.1f}": decoded[window]
        for (name, size), decoded in results.items()
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pictures", type=Path, nargs="+")
    parser.add_argument("--bpp", type=float, default=0.5)
    parser.add_argument("--zoom", type=int, default=2)
    parser.add_argument("--output", type=Path, default=FIGURES / "crops.png")
    arguments = parser.parse_args()
    across, down = arguments.zoom * WIDTH + GAP, arguments.zoom * HEIGHT + CAPTION
    sheet = Image.new("RGB", (3 * across - GAP, len(arguments.pictures) * down), "white")
    font = ImageFont.load_default(min(14, across // 26))
    for row, path in enumerate(arguments.pictures):
        for column, (caption, crop) in enumerate(panels(path, arguments.bpp).items()):
            left, top = column * across, row * down
            enlarged = crop.repeat(arguments.zoom, 0).repeat(arguments.zoom, 1)
            sheet.paste(Image.fromarray(enlarged), (left, top + CAPTION))
            ImageDraw.Draw(sheet).text((left + 2, top + 3), caption, "black", font)
    sheet.save(arguments.output, optimize=True)


if __name__ == "__main__":
    main()
