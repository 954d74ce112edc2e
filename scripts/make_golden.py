"""Write the golden files that are missing from tests/format/golden.

    python scripts/make_golden.py [--version N] [--replace]

A released file must open forever, so --replace is only for a version that is not yet released.
"""

import argparse
import json
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

import numpy as np

from inpaintcodec.decoder.pipeline import decode_picture
from inpaintcodec.format.tiled import Tiled, unpack_any
from inpaintcodec.images.write_png import png_bytes
from inpaintcodec.options import DecodeOptions
from inpaintcodec.picture import Picture
from scripts.golden import format_1, format_2, format_3
from tests.format.golden_files import GOLDEN, decode_with_digest, listing, thinned

RECIPES = {1: format_1, 2: format_2, 3: format_3}
RELEASED = {1, 2, 3}


def add(folder: str, name: str, data: bytes, note: object, replacing: bool) -> bool:
    """Write a file and its line in the folder's list, unless the file is to stay."""
    path = GOLDEN / folder / f"{name}.ipc"
    if path.exists() and not replacing:
        return False
    path.write_bytes(data)
    notes = json.dumps(listing(folder) | {name: note}, indent=2, sort_keys=True)
    (GOLDEN / f"{folder}.json").write_text(notes + "\n")
    print(f"{folder}/{path.name}: {len(data)} bytes")
    return True


def write_expected(stem: Path, picture: Picture) -> None:
    if picture.pixels.dtype in ("uint8", "uint16"):
        Path(f"{stem}.png").write_bytes(png_bytes(picture))
    else:
        np.save(f"{stem}.npy", picture.pixels)


def add_with_picture(folder: str, name: str, data: bytes, replacing: bool) -> None:
    """Add a file that decodes, with its picture and any stored preview."""
    file = unpack_any(data, None, partial=True)
    if folder == "partial":
        picture, note = decode_picture(data, DecodeOptions(partial=True)).picture, file.lost
    else:
        picture, note = decode_with_digest(data)
    if not add(folder, name, data, note, replacing):
        return
    expected = Picture(thinned(picture.pixels)) if folder == "large" else picture
    write_expected(GOLDEN / folder / name, expected)
    if folder == "valid" and isinstance(file, Tiled) and file.preview:
        preview = Picture(decode_picture(data, DecodeOptions(preview=True)).picture.pixels)
        write_expected(GOLDEN / folder / f"{name}.preview", preview)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--version", type=int, choices=RECIPES, default=max(RECIPES))
    parser.add_argument("--replace", action="store_true", help="write that version's files anew")
    arguments = parser.parse_args()
    recipes, replacing = RECIPES[arguments.version], arguments.replace
    if replacing and arguments.version in RELEASED:
        parser.error(f"version {arguments.version} is released, so its files never change")
    for folder in ("valid", "large", "partial"):
        for name, data in getattr(recipes, f"{folder}_files", tuple)():
            add_with_picture(folder, name, data, replacing)
    for name, kind, data in recipes.invalid_files():
        add("invalid", name, data, kind, replacing)


if __name__ == "__main__":
    main()
