"""Draw one crop of a picture as all five codecs give it at one size.

python -m benchmarks.crops IMAGES/kodak/kodim23.png --size 7000 --corner 90 140
"""

import argparse
from pathlib import Path

from PIL import Image, ImageDraw, ImageFont

import inpaintcodec
from benchmarks.common import FIGURES, OURS, load
from inpaintcodec.cli.peers import PEERS, decode_like
from inpaintcodec.metrics.fidelity import psnr

WIDTH, HEIGHT, CAPTION, COLUMNS = 280, 200, 22, 3


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("picture", type=Path)
    parser.add_argument("--size", type=int, default=7000)
    parser.add_argument("--corner", type=int, nargs=2, default=(0, 0), metavar=("LEFT", "TOP"))
    arguments = parser.parse_args()
    pixels, (left, top) = load(arguments.picture), arguments.corner
    ours = inpaintcodec.encode(pixels, size=arguments.size)
    results = {OURS: (ours, inpaintcodec.decode(ours))}
    for peer in PEERS:
        data = peer.encode_within(pixels, arguments.size)
        results[peer.name] = (data, decode_like(data, pixels))
    panels = {"Original": pixels} | {
        f"{name}: {len(data):,} bytes, {psnr(pixels, decoded):.1f} dB": decoded
        for name, (data, decoded) in results.items()
    }
    sheet = Image.new("RGB", (COLUMNS * (WIDTH + 4), 2 * (HEIGHT + CAPTION)), "white")
    for index, (caption, panel) in enumerate(panels.items()):
        x, y = index % COLUMNS * (WIDTH + 4), index // COLUMNS * (HEIGHT + CAPTION)
        sheet.paste(
            Image.fromarray(panel[top : top + HEIGHT, left : left + WIDTH]), (x, y + CAPTION)
        )
        ImageDraw.Draw(sheet).text((x + 2, y + 3), caption, "black", ImageFont.load_default(14))
    sheet.save(FIGURES / "crops.png", optimize=True)


if __name__ == "__main__":
    main()
