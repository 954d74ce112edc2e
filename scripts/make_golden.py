"""Write the golden files that are missing from tests/format/golden.

    python scripts/make_golden.py [--version N] [--replace]

A released file must open forever, so --replace is only for a version that is not yet released.
"""

import argparse
import json
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from inpaintcodec.images.write_png import png_bytes
from inpaintcodec.picture import Picture
from scripts.golden import format_1, format_2
from tests.format.golden_files import GOLDEN, decode_with_digest, listing, thinned

RECIPES = {1: format_1, 2: format_2}
RELEASED = {1, 2}


def add(folder: str, name: str, data: bytes, note: str, replacing: bool) -> bool:
    """Write a file and its line in the folder's list, unless the file is to stay."""
    path = GOLDEN / folder / f"{name}.ipc"
    if path.exists() and not replacing:
        return False
    path.write_bytes(data)
    notes = json.dumps(listing(folder) | {name: note}, indent=2, sort_keys=True)
    (GOLDEN / f"{folder}.json").write_text(notes + "\n")
    print(f"{folder}/{path.name}: {len(data)} bytes")
    return True


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--version", type=int, choices=RECIPES, default=max(RECIPES))
    parser.add_argument("--replace", action="store_true", help="write that version's files anew")
    arguments = parser.parse_args()
    recipes, replacing = RECIPES[arguments.version], arguments.replace
    if replacing and arguments.version in RELEASED:
        parser.error(f"version {arguments.version} is released, so its files never change")
    for folder, files in (("valid", recipes.valid_files()), ("large", recipes.large_files())):
        for name, data in files:
            picture, digest = decode_with_digest(data)
            if add(folder, name, data, digest, replacing):
                expected = picture if folder == "valid" else Picture(thinned(picture.pixels))
                (GOLDEN / folder / f"{name}.png").write_bytes(png_bytes(expected))
    for name, kind, data in recipes.invalid_files():
        add("invalid", name, data, kind, replacing)


if __name__ == "__main__":
    main()
