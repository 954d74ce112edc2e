"""Time one batch on one core and on two.

    python -m benchmarks.batch KODAK_FOLDER [FLAGS FOR ENCODE]

Both runs are the same whole command, and differ only in the cores that they may use (Linux).
"""

import argparse
import os
import sys
import tempfile
from pathlib import Path

from benchmarks.timing import command

PHOTOGRAPH = Path(__file__).resolve().parents[1] / "examples" / "cat.png"


def encode(source: Path, cores: list[int], flags: list[str]) -> tuple[float, dict[Path, bytes]]:
    """Return the seconds that the command took, and the files that it wrote."""
    os.sched_setaffinity(0, cores)
    with tempfile.TemporaryDirectory() as folder:
        seconds = command("encode", "-r", source, "--output-dir", folder, *flags).seconds
        files = Path(folder).rglob("*.ipc")
        return seconds, {file.relative_to(folder): file.read_bytes() for file in files}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0], allow_abbrev=False)
    parser.add_argument("folder", type=Path, help="the pictures; further flags go to encode")
    arguments, flags = parser.parse_known_args()
    cores = sorted(os.sched_getaffinity(0))[:2]
    if len(cores) < 2:
        parser.error("this needs two cores")

    encode(PHOTOGRAPH, cores, flags)  # Compilation is not timed.
    one, expected = encode(arguments.folder, cores[:1], flags)
    two, files = encode(arguments.folder, cores, flags)
    if not files or files != expected:
        sys.exit("the two runs wrote different files, or none")
    print("| Pictures | One core | Two cores | Ratio |\n| --- | --- | --- | --- |")
    print(f"| {len(files)} | {one:.1f} s | {two:.1f} s | {two / one:.2f} |")


if __name__ == "__main__":
    main()
