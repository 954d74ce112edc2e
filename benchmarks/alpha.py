"""Compare the exact coder with PNG, on the alpha channels of a folder's pictures.

python -m benchmarks.alpha FOLDER
"""

import argparse
import io
from pathlib import Path

from PIL import Image

from inpaintcodec.encoder.planes import alpha_kind
from inpaintcodec.format.exact import encode_samples
from inpaintcodec.images.channels import colour_and_alpha
from inpaintcodec.images.read import read_picture
from inpaintcodec.picture import Alpha


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    print("| Picture | Bytes | PNG | Share |\n| --- | --- | --- | --- |")
    for path in sorted(parser.parse_args().folder.glob("*.png")):
        alpha = colour_and_alpha(read_picture(path).pixels)[1]
        if alpha_kind(alpha, lossy=False) is Alpha.EXACT:
            Image.fromarray(alpha).save(png := io.BytesIO(), "PNG", optimize=True)
            ours, theirs = len(encode_samples(alpha)), png.tell()
            print(f"| {path.stem} | {ours:,} | {theirs:,} | {ours / theirs:.0%} |")


if __name__ == "__main__":
    main()
